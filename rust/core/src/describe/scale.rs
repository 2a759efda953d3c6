//! Robust scales of a segment.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use crate::Matrix;
use crate::numeric::median::{MAD_TO_SD, Spread, median, typical_size};
use crate::numeric::simd::Path;

/// Deviations are capped at this many typical ones, which is two normal standard deviations.
const CAP: f64 = 3.0;

/// A robust estimate of the standard deviation: from the median absolute deviation or, where most
/// values are equal and that is zero, from the mean absolute deviation.
pub fn standard_deviation(simd: Path, values: &[f64]) -> f64 {
    let centre = median(simd, values);
    let deviations: Vec<f64> = values.iter().map(|x| (x - centre).abs()).collect();
    match median(simd, &deviations) {
        0.0 => deviations.iter().sum::<f64>() / values.len() as f64 * FRAC_PI_2.sqrt(),
        mad => mad * MAD_TO_SD,
    }
}

/// The [`standard_deviation`] of each column in these rows.
pub fn of_columns(simd: Path, data: &Matrix, rows: Range<usize>) -> Vec<f64> {
    (0..data.columns()).map(|k| standard_deviation(simd, &data.column(k)[rows.clone()])).collect()
}

/// The mean of the capped absolute deviations, in units of the whole column's `spread`. Unlike a
/// median it moves smoothly for counts and quantised values.
pub fn capped_mean(simd: Path, values: &[f64], spread: Spread) -> f64 {
    if spread.scale == 0.0 {
        return 0.0;
    }
    let deviations: Vec<f64> =
        values.iter().map(|x| ((x - spread.centre) / spread.scale).abs()).collect();
    let cap = CAP * typical_size(simd, &deviations);
    deviations.iter().map(|&x| if x < cap { x } else { cap }).sum::<f64>() / values.len() as f64
}
