//! The robust scale and correlation of a segment. A change's factors follow from the first.

use std::borrow::Cow;
use std::ops::Range;

use crate::Matrix;
use crate::numeric::median::{CLIP, NORMAL_CAPPED_MEAN, Spread, median};
use crate::numeric::reduce::{lesser, squares_about};
use crate::numeric::simd::{Path, mapped, vectorized};

/// A median moves by leaps if this share of the values tie with it.
const TIED: f64 = 0.1;

/// A robust estimate of the standard deviation, from the mean absolute deviation about the median
/// with each deviation capped. Unlike a median deviation it moves smoothly for rounded values. Only
/// finite values count, and with none it is NaN.
pub fn standard_deviation(simd: Path, values: &[f64]) -> f64 {
    median_and_deviation(simd, values).1
}

fn finite(simd: Path, values: &[f64]) -> Cow<'_, [f64]> {
    if vectorized!(simd, |_s| values.iter().fold(true, |all, x| all & x.is_finite())) {
        return Cow::Borrowed(values);
    }
    let mut finite = values.to_vec();
    let mut count = 0;
    for &value in values {
        finite[count] = value;
        count += usize::from(value.is_finite());
    }
    finite.truncate(count);
    Cow::Owned(finite)
}

/// The median of the finite values, or NaN if there are none.
pub fn finite_median(simd: Path, values: &[f64]) -> f64 {
    let values = finite(simd, values);
    if values.is_empty() { f64::NAN } else { median(simd, &values) }
}

/// The values' [`finite_median`], which is given. That of tied or seasonal values may stay while
/// they all change, so their mean is taken.
pub fn typical_level(simd: Path, values: &[f64], median: f64, is_seasonal: bool) -> f64 {
    let ties = vectorized!(simd, |_s| values.iter().filter(|&&x| x == median).count());
    if ties == values.len() || !(is_seasonal || ties as f64 > 1.0 + TIED * values.len() as f64) {
        return median;
    }
    let count = values.iter().filter(|x| x.is_finite()).count() as f64;
    values.iter().filter(|x| x.is_finite()).map(|x| x / count).sum()
}

/// The [`finite_median`] and the [`standard_deviation`].
pub fn median_and_deviation(simd: Path, values: &[f64]) -> (f64, f64) {
    let values = finite(simd, values);
    let centre = finite_median(simd, &values);
    (centre, deviation_about(simd, &values, centre))
}

/// The [`standard_deviation`] of values with this [`finite_median`].
pub fn deviation_about(simd: Path, values: &[f64], centre: f64) -> f64 {
    let values = finite(simd, values);
    let scale = Spread::about(simd, &values, centre).scale;
    let capped = mapped(simd, &values, move |x| lesser(CLIP, (x - centre).abs() / scale));
    // In order, so that a scale equals to the bit the one in a result that was saved earlier.
    let total: f64 = capped.iter().sum();
    lesser(total / values.len() as f64 / NORMAL_CAPPED_MEAN * scale, f64::MAX)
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

/// The mean correlation of the pairs of columns, from values that are clipped at four normal
/// standard deviations. Each comes with a sign, and of more than two those with a negative one are
/// negated.
pub fn mean_correlation(simd: Path, columns: &[(f64, &[f64])]) -> f64 {
    let mut totals = vec![0.0; columns.first().map_or(0, |own| own.1.len())];
    let mut moving = 0.0;
    for &(sign, values) in columns {
        let spread = Spread::of(simd, &finite(simd, values));
        if spread.scale > 0.0 {
            let mut scores = spread.scaled(simd, values);
            vectorized!(simd, |_s| {
                for z in &mut scores {
                    *z = if z.is_nan() { 0.0 } else { z.clamp(-2.0 * CLIP, 2.0 * CLIP) };
                }
                let length = squares_about(&scores, 0.0).sqrt();
                let weight = if columns.len() > 2 { sign } else { 1.0 } / length;
                totals.iter_mut().zip(&scores).for_each(|(total, z)| *total += weight * z);
            });
            moving += 1.0;
        }
    }
    let cosines = squares_about(&totals, 0.0) - moving;
    if moving > 1.0 { (cosines / (moving * (moving - 1.0))).clamp(-1.0, 1.0) } else { 0.0 }
}
