//! Robust scales of a segment.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use crate::Matrix;
use crate::numeric::median::{MAD_TO_SD, Spread, capped_mean, median};
use crate::numeric::simd::Path;

/// A robust estimate of the standard deviation: from the median absolute deviation or, where most
/// values are equal and that is zero, from the mean absolute deviation. Only finite values count, and
/// with none it is NaN.
pub fn standard_deviation(simd: Path, values: &[f64]) -> f64 {
    let values: Vec<f64> = values.iter().copied().filter(|x| x.is_finite()).collect();
    if values.is_empty() {
        return f64::NAN;
    }
    let centre = median(simd, &values);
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

/// The capped mean deviation of the values that are not NaN, in units of the whole column's `spread`.
pub fn relative(simd: Path, values: &[f64], spread: Spread) -> f64 {
    if spread.scale == 0.0 {
        return 0.0;
    }
    let mut sizes: Vec<f64> = values.iter().map(|&x| spread.score(x).abs()).collect();
    sizes.retain(|size| !size.is_nan());
    capped_mean(simd, &sizes)
}
