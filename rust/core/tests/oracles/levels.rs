//! Spikes, steps, time scales and the column model, each against a plain version or a known answer.

use depthcp_core::Matrix;
use depthcp_core::channels::Scale;
use depthcp_core::numeric::median::Spread;
use depthcp_core::numeric::subset::Subset;
use depthcp_core::prepare::spikes::running_median;
use depthcp_core::prepare::{ColumnModel, Leftover, Predictor, steps};
use depthcp_core::segment::dependent::Totals;
use depthcp_core::segment::sums::Sums;
use depthcp_core::segment::{Background, variance_ratio, varies_beyond};

use crate::stages::prepared;
use crate::support::*;

fn noise(rows: usize, seed: u64) -> Vec<f64> {
    sample(Law::Normal, rows, 1, seed).column(0).to_vec()
}

fn autoregressive(shocks: &[f64], weight: f64) -> Vec<f64> {
    let mut level = 0.0;
    let next = |shock: &f64| {
        level = weight * level + shock;
        level
    };
    shocks.iter().map(next).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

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

#[test]
fn many_steps_are_found_with_their_sizes_in_noise_and_in_a_walk() {
    for weight in [0.0, 0.9, 1.0] {
        let level = |row: usize| 20.0 * (row / 50 % 3) as f64;
        let base = autoregressive(&noise(3000, 2), weight);
        let values: Vec<f64> = (0..3000).map(|row| base[row] + level(row)).collect();
        for context in contexts() {
            let found = steps::find(context, &values, 0.01).unwrap();
            let positions: Vec<usize> = found.iter().map(|step| step.placement.position).collect();
            assert_eq!(positions, (50..3000).step_by(50).collect::<Vec<usize>>(), "{weight}");
            for (step, row) in found.iter().zip(positions) {
                assert_close(&[step.rise], &[level(row) - level(row - 1)], 6.0, (weight, row));
            }
        }
    }
}

#[test]
fn a_step_is_found_at_any_length_and_near_either_end() {
    for rows in 20..140 {
        for position in [5, rows / 2, rows - 5] {
            let mut values = noise(rows, rows as u64);
            values[position..].iter_mut().for_each(|x| *x += 1e4);
            let found = steps::find(context(), &values, 0.05).unwrap();
            assert!(
                found.iter().any(|step| step.placement.position == position),
                "{rows}, {position}"
            );
        }
    }
}

#[test]
fn a_time_scale_measures_the_hadamard_deviation() {
    let mut shocks = noise(4096, 3);
    shocks[2048..].iter_mut().for_each(|x| *x *= 3.0);
    let prepared = prepared(column(&autoregressive(&shocks, 0.8)));
    let values = &prepared.columns[0].swings.as_ref().unwrap().values;
    let scales = Scale::all(context().simd, &prepared, 0);
    assert_eq!(
        scales.iter().map(|scale| scale.span).collect::<Vec<_>>(),
        [2, 4, 8, 16, 32, 64, 128]
    );
    for scale in scales {
        let k = scale.span / 2;
        let bend = |t: usize| {
            [1.0, -2.0, 1.0]
                .iter()
                .zip(values[t..].chunks(k))
                .map(|(w, x)| w * mean(x))
                .sum::<f64>()
                .abs()
        };
        let block =
            |j: usize| mean(&(2 * k * j..2 * k * (j + 1)).map(bend).collect::<Vec<f64>>()).ln();
        let blocks = scale.blocks(context().simd, &(0..4096), 1).unwrap();
        let after = blocks.after(2048).unwrap();
        let sizes: Vec<f64> = (0..after.end).map(block).collect();
        let expected = mean(&sizes[after.clone()]) - mean(&sizes[..after.start]);
        assert_close(&[blocks.scores.difference(&after).rise], &[expected], 0.05, k);
    }
}

#[test]
fn the_test_of_dependent_scores_keeps_its_level() {
    for (rows, weight) in [(20, 0.0), (100, 0.3), (2000, 0.0), (2000, 0.9)] {
        let passes = |&seed: &u64| {
            let totals = Totals::new(&autoregressive(&noise(rows, seed), weight));
            let scores = totals.window(context().simd, 0..rows, 5).unwrap();
            scores.difference(&(rows / 3..rows)).statistic > 3.84
        };
        let rate = (0..1000).filter(passes).count() as f64 / 1000.0;
        assert!((0.015..0.08).contains(&rate), "{rows}, {weight}: {rate}");
    }
}

#[test]
fn a_window_of_dependent_scores_gives_the_statistic_of_its_own_batches() {
    let mut scores = autoregressive(&noise(3000, 6), 0.5);
    scores[..100].fill(1e3);
    let totals = Totals::new(&scores);
    assert!(totals.window(context().simd, 10..90, 5).is_none());
    for count in [16, 47, 48, 143, 144, 271, 272, 2500] {
        let own = &scores[200..200 + count];
        let split = count / 3;
        let means = [mean(&own[..split]), mean(&own[split..])];
        let rests: Vec<f64> = (0..count).map(|k| own[k] - means[usize::from(k >= split)]).collect();
        let length = (count + 16) / 32;
        let batches: Vec<f64> = rests.windows(length).map(|batch| batch.iter().sum()).collect();
        let lagged = |lag: usize| {
            let pairs = batches.iter().zip(&batches[lag..]).step_by(length.div_ceil(4));
            mean(&pairs.map(|(a, b)| a * b).collect::<Vec<f64>>())
        };
        let lost = 2.0 * length as f64 / count as f64;
        let correlation = (lagged(length) / lagged(0) + lost).clamp(0.0, 1.0 - lost);
        let long_run =
            lagged(0) / length as f64 / (1.0 - lost) * (1.0 + correlation) / (1.0 - correlation);
        let within = rests.iter().map(|x| x * x).sum::<f64>() / count as f64;
        let between =
            (means[1] - means[0]).powi(2) * (split * (count - split)) as f64 / count as f64;
        let freedom = (count.min(32) - 2) as f64;
        let expected =
            [means[1] - means[0], freedom * (between / long_run.max(within) / freedom).ln_1p()];
        for context in contexts() {
            let window = totals.window(context.simd, 200..200 + count, 5).unwrap();
            let found = window.difference(&(split..count));
            assert_close(&[found.rise, found.statistic], &expected, 1e-5, count);
        }
    }
}

#[test]
fn asking_for_a_level_keeps_the_evidence_that_reaches_it() {
    for seed in 0..1500 {
        let count = 16 + seed % 300;
        let mut scores = noise(count, seed as u64);
        scores[count / 3..count / 2].iter_mut().for_each(|x| *x += [1.0, 3.0, 30.0][seed % 3]);
        let totals = Totals::new(&scores);
        let window = totals.window(context().simd, 0..count, 5).unwrap();
        if let Some(best) = window.strongest(0.0) {
            let again = window.strongest(0.99 * best.log_pvalue).map(|own| own.part);
            assert_eq!(again, Some(best.part), "{seed}");
            assert!(window.strongest(1.01 * best.log_pvalue).is_none(), "{seed}");
        }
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
fn dependence_is_measured_where_it_is() {
    let simd = context().simd;
    let mut values = noise(40_000, 4);
    let dependent = autoregressive(&values[20_000..], 0.6);
    values[20_000..].copy_from_slice(&dependent);
    // The squared correlations add up to 0.36 / (1 - 0.36), less a little for the clipping.
    let leftover =
        Leftover::new(simd, &Subset::all(40_000), &values, Spread { centre: 0.0, scale: 1.0 });
    assert_close(
        &[0..19_000, 21_000..40_000].map(|rows| leftover.within(&rows)),
        &[0.0, 1.1],
        0.12,
        "leftover",
    );
    // The long-run variance is 1 / (1 - 0.6)^2, and half the variance of a move is 1 / 1.6.
    let sums = Sums::of_scores(dependent.into_iter());
    assert_close(&[variance_ratio(simd, &sums, 64, 0.0)], &[6.0], 0.7, "ratio");
    let ratio = variance_ratio(simd, &sums, 3, 1.0);
    assert_eq!(
        [0.999, 1.001].map(|x| varies_beyond(simd, &sums, 3, 1.0, x * ratio)),
        [true, false]
    );
    let background = Background::measured(simd, &sums);
    let inflation = background.at_least(1.0);
    assert_close(
        &[inflation.at(10, 20_000), inflation.at(512, 20_000)],
        &[1.0, 9.0],
        1.2,
        "inflation",
    );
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
