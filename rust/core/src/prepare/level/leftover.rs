//! The autocorrelation that a column's model leaves, as that of a moving average does.
//! Without an allowance for it the case "a moving average" fails.

use crate::numeric::lags::Lagged;
use crate::numeric::linalg::sum;
use crate::numeric::median::{CLIP, Spread};
use crate::numeric::simd::{Path, vectorized};

/// The lags that are looked at. They reach well past those of the autoregression.
const LAGS: usize = 128;
/// The first rows, up to this many, give each correlation to within 0.015.
const ENOUGH_ROWS: usize = 5000;
/// A correlation counts from this many standard errors. Chance gives one in about 1% of columns.
const SIGNIFICANT: f64 = 4.0;

/// The first values, scaled, clipped and centred.
pub(super) fn clipped(simd: Path, values: &[f64], spread: Spread, lags: usize) -> Lagged {
    let mut scaled = spread.scaled(simd, &values[..values.len().min(ENOUGH_ROWS)]);
    vectorized!(simd, |_s| {
        scaled.iter_mut().for_each(|x| *x = x.clamp(-CLIP, CLIP));
        let mean = sum(&scaled) / scaled.len() as f64;
        Lagged::new(scaled.iter().map(|x| (x - mean) as f32), lags)
    })
}

/// The factor on the variance of a sum of sizes. Normal values with correlation r have squares
/// with correlation r^2, and r, unlike that of the squares, does not rise with a change in scale.
pub fn inflation(simd: Path, values: &[f64], spread: Spread) -> f64 {
    let clipped = clipped(simd, values, spread, LAGS);
    let rows = clipped.values().len();
    let sums = clipped.products(simd, LAGS.min(rows / 4));
    let total = sums[0];
    // The products' own squares give a sum's variance. It is all but never under half that of
    // independent values, which spares most lags the work.
    let least = 0.5 * total * total / rows as f64;
    let is_significant = |lag: usize| {
        let products = clipped.values().iter().zip(&clipped.values()[lag..]).map(|(a, b)| a * b);
        let limit = (sums[lag] / SIGNIFICANT).powi(2);
        limit > least && limit > products.map(|x| f64::from(x * x)).sum()
    };
    let lags = (1..sums.len()).filter(|&lag| is_significant(lag));
    1.0 + 2.0 * lags.map(|lag| (sums[lag] / total).powi(2)).sum::<f64>()
}
