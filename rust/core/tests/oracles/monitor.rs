//! The monitor's ranks and limits.

use depthcp_core::context::random;
use depthcp_core::monitor::{Cusums, Monitor, Options, Ranks, Rows, Test};
use depthcp_core::prepare::Missing;
use depthcp_core::prepare::season::Seasons;
use rand::RngExt;

use crate::support::*;

#[test]
fn sequential_ranks_equal_counting_and_survive_saving() {
    let mut generator = random(5, 0);
    let keys: Vec<u8> = (0..3000).map(|k| generator.random::<u8>() >> (k % 4 * 2)).collect();
    let mut ranks = Ranks::default();
    for (index, &key) in keys.iter().enumerate() {
        let below = keys[..index].iter().filter(|&&other| other < key).count() as f64;
        let equal = keys[..=index].iter().filter(|&&other| other == key).count() as f64;
        let expected = (below + 0.25 * equal) / (index + 1) as f64;
        assert_close(&[ranks.next(pulp::Scalar, key).share(0.25).into()], &[expected], 1e-6, index);
        if index % 100 == 0 {
            ranks = Vec::from(ranks).try_into().unwrap();
        }
    }
}

#[test]
fn the_limits_give_their_run_lengths_on_fresh_ranks() {
    const ALARMS: usize = 1500;
    for kind in 0..Test::KINDS.len() {
        let test = Test::new(kind);
        for run_length in [70.0, 900.0, 8000.0] {
            let limit = test.limit(run_length) as f32;
            let mut generator = random(77, kind as u64);
            let mut count = 0.0;
            for _ in 0..ALARMS {
                let mut cusums = Cusums::default();
                while cusums.highest() <= limit {
                    test.add(&mut cusums, test.score(generator.random()));
                    count += 1.0;
                }
            }
            assert_close(&[count / ALARMS as f64 / run_length], &[1.0], 0.1, (kind, run_length));
        }
    }
}

#[test]
fn tiles_give_the_alarms_of_single_rows_on_every_instruction_set() {
    let options = Options {
        run_length: 200.0,
        missing: Missing::Mask,
        seasons: Seasons::Auto,
        seed: 0,
        since: 0,
    };
    for law in LAWS {
        let data = changing(law, 9000, 3, 6);
        let start = Monitor::new(context(), data.slice(0..500).into(), &options).unwrap();
        let mut values = data.row_major(500..9000);
        values.iter_mut().step_by(7).for_each(|x| *x = f64::NAN);
        let rows = |values| Rows { values, elapsed: &[], clock: &[] };
        let mut singly = start.clone();
        let expected: Vec<_> =
            values.chunks(3).flat_map(|row| singly.update(context().simd, rows(row))).collect();
        assert!(expected.len() > 20, "{law:?}");
        for context in contexts() {
            let mut monitor = start.clone();
            assert_eq!(monitor.update(context.simd, rows(&values)), expected, "{law:?}");
            assert_eq!(monitor.statistics(), singly.statistics(), "{law:?}");
        }
    }
}
