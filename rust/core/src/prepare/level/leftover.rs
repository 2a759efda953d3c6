//! Allows for the autocorrelation that a column's model leaves, as that of a moving average does.
//! Without it the case "a moving average" fails.

use crate::numeric::linalg::dot;
use crate::numeric::median::CLIP;
use crate::numeric::simd::{Path, vectorized};

/// The lags that are looked at. They reach well past those of the autoregression.
const LAGS: usize = 128;
/// The first rows, up to this many, give each correlation to within 0.015.
const ENOUGH_ROWS: usize = 5000;
/// A correlation counts from this many standard errors. Chance gives one in about 1% of columns.
const SIGNIFICANT: f64 = 4.0;

/// The factor on the variance of a sum of sizes. Normal values with correlation r have squares
/// with correlation r^2, and r, unlike that of the squares, does not rise with a change in scale.
pub fn inflation(simd: Path, mut scaled: Vec<f64>) -> f64 {
    scaled.truncate(ENOUGH_ROWS);
    scaled.iter_mut().for_each(|x| *x = x.clamp(-CLIP, CLIP));
    let mean = scaled.iter().sum::<f64>() / scaled.len() as f64;
    scaled.iter_mut().for_each(|x| *x -= mean);
    let squares: Vec<f64> = scaled.iter().map(|x| x * x).collect();
    let mut inflation = 1.0;
    vectorized!(simd, |s| {
        let total = dot(s, &scaled, &scaled);
        for lag in 1..=LAGS.min(scaled.len() / 4) {
            let sum = dot(s, &scaled[lag..], &scaled);
            if sum * sum > SIGNIFICANT.powi(2) * dot(s, &squares[lag..], &squares) {
                inflation += 2.0 * (sum / total).powi(2);
            }
        }
    });
    inflation
}
