//! The monitor's ranks and limits.

use depthcp_core::context::random;
use depthcp_core::monitor::{Cusums, Ranks, Test};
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
        assert_close(&[ranks.next(key, 0.25).into()], &[expected], 1e-6, index);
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
