//! The monitor's ranks, limits, depth, blocks and models.

use depthcp_core::Matrix;
use depthcp_core::context::random;
use depthcp_core::monitor::{
    Cusums, Monitor, Options, Ranks, Reference, Rows, Scoring, Settings, Test,
};
use depthcp_core::prepare::Missing;
use depthcp_core::prepare::season::Seasons;
use rand::RngExt;

use crate::stages::prepared;
use crate::support::*;

fn monitor(history: Matrix, run_length: f64) -> Monitor {
    let settings =
        Settings { run_length, seed: 0, clustered: false, min_factor: None, direction: None };
    let options =
        Options { settings, missing: Missing::Mask, seasons: Seasons::Auto, starts: vec![0] };
    Monitor::new(context(), history.into(), &options).unwrap()
}

fn rows(values: &[f64]) -> Rows<'_> {
    Rows { values, ..Rows::default() }
}

/// An autoregression, a random walk, a season with a step, and a held column, with this noise.
fn modelled(noise: &Matrix) -> Matrix {
    let mut data = noise.clone();
    for (column, weight) in [(0, 0.7), (1, 1.0)] {
        let values = data.column_mut(column);
        (1..values.len()).for_each(|row| values[row] += weight * values[row - 1]);
    }
    for row in 0..data.rows() {
        data.column_mut(2)[row] += 6.0 * (row as f64 / 24.0 * std::f64::consts::TAU).sin()
            + if row < 700 { 0.0 } else { 9.0 };
        data.column_mut(3)[row] = noise.get(row - row % 3, 3);
    }
    data
}

#[test]
fn sequential_ranks_equal_counting_and_survive_saving() {
    let mut generator = random(5, 0);
    let keys: Vec<u8> = (0..3000).map(|k| generator.random::<u8>() >> (k % 4 * 2)).collect();
    let mut ranks = Ranks::default();
    for (index, &key) in keys.iter().enumerate() {
        let below = keys[..index].iter().filter(|&&other| other < key).count() as f64;
        let equal = keys[..=index].iter().filter(|&&other| other == key).count() as f64;
        let expected = (below + 0.25 * equal) / (index + 1) as f64;
        assert_close(&[ranks.next(pulp::Scalar, 2, key, 0.25).into()], &[expected], 1e-6, index);
        // Another stratum counts apart.
        ranks.next(pulp::Scalar, 0, !key, 0.5);
        if index % 100 == 0 {
            ranks = serde_json::from_str(&serde_json::to_string(&ranks).unwrap()).unwrap();
        }
    }
}

#[test]
fn the_limits_give_their_run_lengths_on_fresh_ranks() {
    const ALARMS: usize = 1500;
    for (kind, test) in Test::all().iter().enumerate() {
        for run_length in [70.0, 900.0, 8000.0] {
            let limit = Scoring::ALL[kind].limit(run_length) as f32;
            let mut generator = random(77, kind as u64);
            let mut count = 0.0;
            for _ in 0..ALARMS {
                let mut cusums = Cusums::default();
                while cusums.highest() <= limit {
                    let score = test.score(generator.random());
                    test.add(pulp::Scalar, &mut cusums, score, 1.0, &mut Cusums::default());
                    count += 1.0;
                }
            }
            assert_close(&[count / ALARMS as f64 / run_length], &[1.0], 0.1, (kind, run_length));
        }
    }
}

#[test]
fn blocks_give_the_alarms_of_single_rows_on_every_instruction_set() {
    let noisy = LAWS.map(|law| changing(law, 9000, 3, 6));
    for (case, data) in
        noisy.into_iter().chain([modelled(&changing(Law::Normal, 9000, 4, 6))]).enumerate()
    {
        let start = monitor(data.slice(0..1000), 200.0);
        let mut values = data.row_major(1000..9000);
        values.iter_mut().step_by(7).for_each(|x| *x = f64::NAN);
        let mut singly = start.clone();
        let expected: Vec<_> = values
            .chunks(data.columns())
            .flat_map(|row| singly.update(context().simd, rows(row)))
            .collect();
        assert!(expected.len() > 15, "{case}");
        for context in contexts() {
            let mut monitor = start.clone();
            assert_eq!(monitor.update(context.simd, rows(&values)), expected, "{case}");
            assert_eq!(monitor.statistics(), singly.statistics(), "{case}");
        }
    }
}

#[test]
fn depth_from_inner_products_is_spatial_depth() {
    for columns in [2, 3, 9, 60] {
        let data = sample(Law::Normal, 200, columns, 1);
        let single =
            |row: usize| -> Vec<f32> { (0..columns).map(|k| data.get(row, k) as f32).collect() };
        let chosen: [Vec<f32>; 8] = std::array::from_fn(single);
        let reference = Reference::new(chosen.each_ref().map(Vec::as_slice));
        let both = Matrix::from_fn(16, columns, |row, k| {
            data.get(row % 8, k) * if row < 8 { 1.0 } else { -1.0 }
        });
        let found: Vec<f64> = (0..200)
            .map(|row| 1.0 - f64::from(reference.outlyingness(&single(row))).abs().sqrt())
            .collect();
        assert_close(&found, &naive_spatial(&data, &both), 0.005, columns);
    }
}

#[test]
fn the_monitor_and_detect_prepare_the_same_rows_alike() {
    let data = modelled(&sample(Law::Normal, 3000, 4, 2));
    let whole = prepared(data.clone());
    // Half of the rows that are compared are in the history, and half come later.
    let mut monitor = monitor(data.slice(0..2500), 1e9);
    assert_eq!(monitor.update(context().simd, rows(&data.row_major(2500..3000))), []);
    for column in 0..4 {
        let own = monitor.deviations(column);
        let theirs = &whole.values().column(column)[3000 - own.len()..];
        assert!(own.iter().map(|x| x.is_nan()).eq(theirs.iter().map(|x| x.is_nan())), "{column}");
        let pairs = || own.iter().zip(theirs).filter(|pair| !pair.0.is_nan());
        let [products, first, second]: [f64; 3] = [
            pairs().map(|(a, b)| a * b).sum(),
            pairs().map(|(a, _)| a * a).sum(),
            pairs().map(|(_, b)| b * b).sum(),
        ];
        let correlation = products / (first * second).sqrt();
        assert!(correlation > 0.99, "{column}: {correlation}");
    }
}
