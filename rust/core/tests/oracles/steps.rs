//! The test of one step, against generalised least squares in double precision.

use std::f64::consts::PI;

use depthcp_core::prepare::steps::Contrast;

use crate::support::*;

/// The sums of squares without the step and with it, and its rise, under each spectrum.
fn naive_fits(means: &[f64], split: usize) -> Vec<[f64; 3]> {
    let angles: Vec<f64> = (1..means.len()).map(|k| PI * k as f64 / means.len() as f64).collect();
    let cosines = |values: &[f64]| -> Vec<f64> {
        let term =
            |angle: f64, row: usize| (values[row] - values[0]) * (angle * (row as f64 + 0.5)).cos();
        angles.iter().map(|&angle| (0..values.len()).map(|row| term(angle, row)).sum()).collect()
    };
    let values = cosines(means);
    let step = cosines(&(0..means.len()).map(|row| f64::from(row >= split)).collect::<Vec<f64>>());
    let gains: Vec<f64> = angles.iter().map(|angle| 2.0 - 2.0 * angle.cos()).collect();
    let octaves = (0..).map(|power| gains[0] * 4f64.powi(power)).take_while(|&gain| gain < 4.0);
    let poles: Vec<f64> = [0.0].into_iter().chain(octaves).collect();
    let mut spectra = vec![vec![1.0; gains.len()]];
    for (index, pole) in poles.iter().enumerate() {
        spectra.push(gains.iter().map(|gain| gain + pole).collect());
        for zero in &poles[index + 1..] {
            spectra.push(gains.iter().map(|gain| (gain + pole) / (gain + zero)).collect());
        }
    }
    let fit = |weights: &Vec<f64>| {
        let unit = (weights.iter().map(|x| x.ln()).sum::<f64>() / weights.len() as f64).exp();
        let total = |term: &dyn Fn(usize) -> f64| {
            (0..weights.len()).map(|k| weights[k] * term(k)).sum::<f64>() / unit
        };
        let rise = total(&|k| values[k] * step[k]) / total(&|k| step[k].powi(2));
        [total(&|k| values[k].powi(2)), total(&|k| (values[k] - rise * step[k]).powi(2)), rise]
    };
    spectra.iter().map(fit).collect()
}

#[test]
fn a_contrast_is_that_of_the_best_spectra() {
    let sizes = (5..=32).map(|half| (half, 1)).chain([2, 3, 15, 16, 40].map(|batch| (32, batch)));
    for ((half, batch), rise) in sizes.flat_map(|size| [0.0, 3.0, 1e6].map(|rise| (size, rise))) {
        let split = half * batch;
        let noise = sample(Law::Normal, 2 * split, 1, 1);
        let drift = 0.3 * (half % 3) as f64 / batch as f64;
        let value =
            |row: usize| noise.get(row, 0) + drift * row as f64 + rise * f64::from(row >= split);
        let values: Vec<f64> = (0..2 * split).map(value).collect();
        let means: Vec<f64> =
            values.chunks(batch).map(|rows| rows.iter().sum::<f64>() / batch as f64).collect();
        let fits = naive_fits(&means, half);
        let [_, with, expected] = *fits.iter().min_by(|a, b| a[1].total_cmp(&b[1])).unwrap();
        let without = fits.iter().map(|fit| fit[0]).fold(f64::INFINITY, f64::min);
        let statistics =
            [without, fits[1][1]].map(|other| (2 * half - 3) as f64 * (other / with).ln());
        for context in contexts() {
            let found = Contrast::new(context.simd, &values, split);
            let case = (half, batch, rise);
            assert_close(&[found.statistic, found.against_walk], &statistics, 1e-3, case);
            assert_close(&[found.rise], &[expected], 1e-4, case);
        }
    }
}
