//! Spikes, steps, time scales and the column model, each against a plain version or a known answer.

use depthcp_core::Matrix;
use depthcp_core::channels::Kind;
use depthcp_core::prepare::spikes::running_median;
use depthcp_core::prepare::{ColumnModel, Predictor};
use depthcp_core::search;

use crate::stages::{channels, prepared};
use crate::support::*;

fn column(values: &[f64]) -> Matrix {
    Matrix::from_fn(values.len(), 1, |row, _| values[row])
}

#[test]
fn the_running_median_is_that_of_sorting() {
    for rows in [9, 10, 17, 135, 136, 137, 300] {
        let values: Vec<f64> = noise(rows, 1).iter().map(|x| (3.0 * x).round()).collect();
        let naive = |row: usize| {
            let mut near = values[row.saturating_sub(4).min(rows - 9)..][..9].to_vec();
            near.sort_by(f64::total_cmp);
            near[4]
        };
        let expected: Vec<f64> = (0..rows).map(naive).collect();
        for context in contexts() {
            assert_eq!(running_median(context.simd, &values), expected);
        }
    }
}

#[track_caller]
fn assert_many_steps_are_found(weight: f64) {
    let level = |row: usize| 20.0 * (row / 50 % 3) as f64;
    let base = autoregressive(&noise(3000, 2), weight);
    let values: Vec<f64> = (0..3000).map(|row| base[row] + level(row)).collect();
    for context in contexts() {
        let found = search::steps(context, &values, &[], 0.01).unwrap();
        let positions: Vec<usize> = found.iter().map(|step| step.position).collect();
        assert_eq!(positions, (50..3000).step_by(50).collect::<Vec<usize>>(), "{weight}");
        for (step, row) in found.iter().zip(positions) {
            assert_close(&[step.rise], &[level(row) - level(row - 1)], 6.0, (weight, row));
        }
    }
}

#[test]
fn many_steps_are_found_with_their_sizes_in_noise_and_in_an_autoregression() {
    assert_many_steps_are_found(0.0);
    assert_many_steps_are_found(0.9);
}

#[test]
#[ignore = "the search misses about a tenth of these steps, which are twenty times the walk's moves"]
fn many_steps_are_found_with_their_sizes_in_a_walk() {
    assert_many_steps_are_found(1.0);
}

#[test]
fn a_step_is_found_at_any_length_and_near_either_end() {
    for rows in 20..140 {
        for position in [5, rows / 2, rows - 5] {
            let mut values = noise(rows, rows as u64);
            values[position..].iter_mut().for_each(|x| *x += 1e4);
            let found = search::steps(context(), &values, &[], 0.05).unwrap();
            assert!(found.iter().any(|step| step.position == position), "{rows}, {position}");
        }
    }
}

#[test]
fn a_time_scale_measures_the_hadamard_deviation() {
    let mut shocks = noise(4096, 3);
    shocks[2048..].iter_mut().for_each(|x| *x *= 3.0);
    let prepared = prepared(column(&autoregressive(&shocks, 0.8)));
    let values = &prepared.columns[0].swings.as_ref().unwrap().values;
    let channels = channels(&prepared, false);
    for k in [1, 2, 4, 8, 16, 32, 64] {
        let index = channels.index_of(Kind::Swings { column: 0, span: 2 * k }).unwrap();
        let channel = &channels.list[index];
        let bend = |t: usize| {
            [1.0, -2.0, 1.0]
                .iter()
                .zip(values[t..].chunks(k))
                .map(|(w, x)| w * mean(x))
                .sum::<f64>()
                .abs()
        };
        let block = |j: usize| {
            mean(
                &(2 * k * j..2 * k * (j + 1))
                    .step_by(k.div_ceil(4))
                    .map(bend)
                    .collect::<Vec<f64>>(),
            )
        };
        let split = channel.before(2048);
        let sizes: Vec<f64> = (0..channel.cells()).map(block).collect();
        let mut sorted = sizes.clone();
        sorted.sort_by(f64::total_cmp);
        let small = 0.01 * sorted[sorted.len() / 2];
        let sizes: Vec<f64> = sizes.iter().map(|size| (size + small).ln()).collect();
        let expected = mean(&sizes[split..]) - mean(&sizes[..split]);
        assert_close(&[channel.step([0, split, sizes.len()]).rise], &[expected], 0.005, k);
    }
}

#[test]
fn innovations_in_bulk_are_those_of_one_reading_at_a_time() {
    let mut values = autoregressive(&noise(700, 7), 0.8);
    (0..700).step_by(37).for_each(|row| values[row] += [50.0, -1e12][row % 2]);
    for weights in [&[][..], &[0.8], &[0.1, -0.2, 0.05, 0.8]] {
        let mut single = Predictor::new(weights);
        let expected: Vec<f64> =
            values.iter().filter_map(|&x| single.innovation(x, 0.1, 1.0)).collect();
        for (context, length) in contexts().flat_map(|own| [1, 3, 128, 129, 700].map(|k| (own, k)))
        {
            let mut bulk = Predictor::new(weights);
            let each =
                values.chunks(length).map(|part| bulk.innovations(context.simd, part, 0.1, 1.0));
            assert_close(&each.collect::<Vec<_>>().concat(), &expected, 1e-9, (weights, length));
        }
    }
}

#[test]
fn a_saved_model_recovers_the_shocks_of_later_rows() {
    let shocks = noise(4800, 5);
    let walk = autoregressive(&shocks, 1.0);
    let stationary = autoregressive(&shocks, 0.7);
    let shapes: [(&dyn Fn(usize) -> f64, f64); 4] = [
        (&|row| 50.0 - 3.0 * walk[row], -3.0),
        (&|row| (0.002 * row as f64 + 0.01 * walk[row]).exp(), 0.01),
        (&|row| stationary[row] + 0.01 * row as f64 + if row < 900 { 0.0 } else { 15.0 }, 1.0),
        (&|row| stationary[row] + if row % 12 < 4 { 8.0 } else { 0.0 }, 1.0),
    ];
    for (index, (value, unit)) in shapes.into_iter().enumerate() {
        let prepared = prepared(Matrix::from_fn(4000, 1, |row, _| value(row)));
        let saved = serde_json::to_string(prepared.columns[0].model.as_ref().unwrap()).unwrap();
        let mut model: ColumnModel = serde_json::from_str(&saved).unwrap();
        let error = |row: usize| {
            let phases: Vec<usize> =
                prepared.seasons.iter().map(|own| own.phase_grid().phase(row as f64)).collect();
            (model.apply(value(row), &phases, || 0.5).unwrap().residual / unit - shocks[row]).abs()
        };
        let errors: Vec<f64> = (4000..4800).map(error).collect();
        assert!(mean(&errors) < 0.12, "{index}: {}", mean(&errors));
    }
}
