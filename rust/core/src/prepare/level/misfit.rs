//! The likelihood by which models of the level are compared.

use crate::numeric::linalg::sum;
use crate::numeric::median::median;
use crate::numeric::simd::vectorized;
use crate::{Context, Result};

/// Rows that share a scale.
const BLOCK: usize = 50;
/// Degrees of freedom of Student's t. Four is the usual choice for a robust fit (Lange, Little and
/// Taylor 1989).
const FREEDOM: f64 = 4.0;
/// Keeps a variance positive.
const TINY: f64 = 1e-40;
/// So many terms are multiplied before a logarithm is taken. Each stops where they could overflow.
const TOGETHER: usize = 8;
const LARGEST_TERM: f64 = 1e38;

/// Minus the log likelihood under Student's t with a scale for each block, so that neither
/// outliers nor the changes we are looking for decide between models.
pub fn misfit(context: Context, residuals: &[f64], centre: f64) -> Result<f64> {
    let mut total = 0.0;
    let mut buffers = [[0.0; BLOCK]; 2];
    for block in residuals.chunks(residuals.len().div_ceil(residuals.len().div_ceil(BLOCK))) {
        let [squares, terms] = buffers.each_mut().map(|buffer| &mut buffer[..block.len()]);
        squares.iter_mut().zip(block).for_each(|(square, x)| *square = (x - centre).powi(2));
        // Two steps of the EM algorithm. The median square of such a t is about half its scale.
        let mut variance = 2.0 * median(context.simd, squares) + TINY;
        vectorized!(context.simd, |_s| {
            for _ in 0..2 {
                let unit = variance.recip();
                for (term, square) in terms.iter_mut().zip(&*squares) {
                    *term = square / (FREEDOM + square * unit);
                }
                variance = (FREEDOM + 1.0) * sum(terms) / block.len() as f64 + TINY;
            }
            let unit = (FREEDOM * variance).recip();
            for (term, square) in terms.iter_mut().zip(&*squares) {
                *term = (1.0 + square * unit).min(LARGEST_TERM);
            }
        });
        let logs = terms.chunks(TOGETHER).map(|some| some.iter().product::<f64>().ln());
        total += 0.5 * ((FREEDOM + 1.0) * logs.sum::<f64>() + block.len() as f64 * variance.ln());
        context.check()?;
    }
    Ok(total)
}
