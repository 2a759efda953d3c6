//! The robust scale and correlation of a segment. A change's factors follow from the first.

use std::ops::Range;

use crate::Matrix;
use crate::numeric::median::{CLIP, NORMAL_CAPPED_MEAN, Spread};
use crate::numeric::simd::{Path, vectorized};

/// A robust estimate of the standard deviation, from the mean absolute deviation about the median
/// with each deviation capped. Unlike a median deviation it moves smoothly for rounded values. Only
/// finite values count, and with none it is NaN.
pub fn standard_deviation(simd: Path, values: &[f64]) -> f64 {
    if !vectorized!(simd, |_s| values.iter().fold(true, |all, x| all & x.is_finite())) {
        let finite: Vec<f64> = values.iter().copied().filter(|x| x.is_finite()).collect();
        return standard_deviation(simd, &finite);
    }
    if values.is_empty() {
        return f64::NAN;
    }
    let spread = Spread::of(simd, values);
    let capped = spread.scaled(simd, values).into_iter().map(|z| z.abs().min(CLIP));
    (capped.sum::<f64>() / values.len() as f64 / NORMAL_CAPPED_MEAN * spread.scale).min(f64::MAX)
}

/// The [`standard_deviation`] of each column in these rows.
pub fn of_columns(simd: Path, data: &Matrix, rows: Range<usize>) -> Vec<f64> {
    (0..data.columns()).map(|k| standard_deviation(simd, &data.column(k)[rows.clone()])).collect()
}

/// One factor for several: their geometric mean or, if they are `mixed`, the farthest from one.
/// A column that was or became constant has no factor to weigh, and counts only if all are such.
pub fn overall_factor(factors: &[f64], mixed: bool) -> f64 {
    let finite: Vec<f64> = factors.iter().copied().filter(|x| x.ln().is_finite()).collect();
    let farthest = |factors: &[f64]| {
        factors.iter().copied().max_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs())).unwrap_or(1.0)
    };
    match finite.len() {
        0 => farthest(factors),
        count if count == 1 || mixed => farthest(&finite),
        count => (finite.iter().map(|x| x.ln()).sum::<f64>() / count as f64).exp(),
    }
}

/// The mean correlation of the pairs of columns, from values that are clipped at four normal standard
/// deviations. Each comes with a sign, and of more than two those with a negative one are turned over.
pub fn mean_correlation(simd: Path, columns: &[(f64, &[f64])]) -> f64 {
    let mut totals = vec![0.0; columns.first().map_or(0, |own| own.1.len())];
    let mut moving = 0.0;
    for &(sign, values) in columns {
        let present: Vec<f64> = values.iter().copied().filter(|x| !x.is_nan()).collect();
        let spread = Spread::of(simd, &present);
        if spread.scale > 0.0 {
            let score = |&x: &f64| {
                if x.is_nan() { 0.0 } else { spread.score(x).clamp(-2.0 * CLIP, 2.0 * CLIP) }
            };
            let length = values.iter().map(|x| score(x).powi(2)).sum::<f64>().sqrt();
            let weight = if columns.len() > 2 { sign } else { 1.0 } / length;
            totals.iter_mut().zip(values).for_each(|(total, x)| *total += weight * score(x));
            moving += 1.0;
        }
    }
    let cosines = totals.iter().map(|x| x * x).sum::<f64>() - moving;
    if moving > 1.0 { (cosines / (moving * (moving - 1.0))).clamp(-1.0, 1.0) } else { 0.0 }
}
