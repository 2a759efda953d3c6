//! The autocorrelation that a column's model leaves: that of a moving average, or of a stretch
//! whose dynamics differ from the rest's. It is measured block by block, since such stretches
//! cancel in the whole.

use std::ops::Range;

use crate::numeric::lags::Lagged;
use crate::numeric::median::{CLIP, Spread};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;

/// The rows in a block. They give its excess to within a tenth.
const BLOCK: usize = 256;

/// For each block of rows, by how much the variance of a sum of sizes exceeds that of independent ones.
/// Normal values with correlation r have squares with correlation r^2, and r, unlike that of the
/// squares, does not rise with a change in scale.
#[derive(Debug, Clone, Default)]
pub struct Leftover(Vec<f64>);

/// Twice the sum of the squared autocorrelations of scaled values, less what chance gives.
fn excess(simd: Path, values: &[f64]) -> f64 {
    // The usual limit (Box and Jenkins 1970). With far fewer lags the case "a moving average" fails.
    let lags = values.len() / 4;
    let clipped = Lagged::new(values.iter().map(|x| x.clamp(-CLIP, CLIP) as f32), lags);
    let squares = Lagged::new(clipped.values().iter().map(|x| x * x), lags);
    let sums = clipped.products(simd, lags);
    // The products' own squares give each sum's variance, under any pattern of scales.
    let variances = squares.products(simd, lags);
    let beyond: f64 =
        sums.iter().zip(variances).skip(1).map(|(sum, variance)| sum * sum - variance).sum();
    // Dependence raises the variance of each sum by the very excess (Bartlett 1946).
    let bias = 1.0 + 2.0 * lags as f64 / values.len() as f64;
    if sums[0] > 0.0 { 2.0 * beyond / (bias * sums[0].powi(2)) } else { 0.0 }
}

impl Leftover {
    /// Of the residuals in these rows.
    pub fn new(simd: Path, rows: &Subset, residuals: &[f64], spread: Spread) -> Self {
        let of_block = |start: usize| {
            // The last block reaches back, so that it is as long as the others.
            let end = rows.total().min(start + BLOCK);
            let readings = rows.before(end.saturating_sub(BLOCK))..rows.before(end);
            excess(simd, &spread.scaled(simd, &residuals[readings]))
        };
        Self((0..rows.total()).step_by(BLOCK).map(of_block).collect())
    }

    /// The mean excess in some rows.
    pub fn within(&self, rows: &Range<usize>) -> f64 {
        let blocks =
            self.0.iter().enumerate().take(rows.end.div_ceil(BLOCK)).skip(rows.start / BLOCK);
        let overlap =
            |block: usize| rows.end.min((block + 1) * BLOCK) - rows.start.max(block * BLOCK);
        let total: f64 = blocks.map(|(block, excess)| excess * overlap(block) as f64).sum();
        (total / rows.len() as f64).max(0.0)
    }
}
