//! How simply the sizes of a column's moves can be described.
//!
//! Of two ways to measure the moves, the right one leaves sizes that are constant between few
//! changes. A true change costs both the same, so it does not decide between them.

use std::f64::consts::{FRAC_PI_2, SQRT_2};

use crate::numeric::logarithm::ln;
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::segment::pelt;
use crate::segment::sums::Sums;
use crate::{Context, Result};

/// Moves whose sizes are averaged, so that the logarithm of the mean is nearly normal.
pub const BLOCK: usize = 8;
/// The most places at which a change is tried. Those are every block in sixty years of trading days.
const PLACES: usize = 2048;

/// The log of the total size of the moves in each block.
pub fn log_sizes(moves: &[f64]) -> Vec<f64> {
    let total = |block: &[f64]| block.iter().map(|x| x.abs()).sum::<f64>();
    moves.chunks_exact(BLOCK).map(|block| ln((total(block) + 1e-300).min(f64::MAX))).collect()
}

/// The standard deviation of log sizes between their changes.
pub fn size_noise(context: Context, sizes: &[f64]) -> f64 {
    let moves = Spread::roughly(context.simd, sizes.len() - 1, |k| sizes[k + 1] - sizes[k]);
    let of_normal_moves = ((FRAC_PI_2 - 1.0) / BLOCK as f64).sqrt();
    (MAD_TO_SD * moves.scale / SQRT_2).max(of_normal_moves)
}

/// Log sizes described as constant between changes.
pub struct Description {
    pub changes: Vec<usize>,
    /// Minus the log likelihood, with a penalty for each change.
    pub length: f64,
    /// How much shorter that is than with no change.
    pub gain: f64,
}

impl Description {
    pub fn new(context: Context, sizes: &[f64], noise: f64) -> Result<Self> {
        let stride = sizes.len().div_ceil(PLACES).max(1);
        let sizes = &sizes[..sizes.len() / stride * stride];
        let mut partial = vec![0.0];
        let mut squares = 0.0;
        for size in sizes.iter().map(|size| (size - sizes[0]) / noise) {
            partial.push(partial[partial.len() - 1] + size);
            squares += size * size;
        }
        let unit = (stride as f64).sqrt().recip();
        let sums =
            Sums::from_partial(partial.iter().step_by(stride).map(|sum| sum * unit).collect());
        // The penalty of the modified Schwarz criterion (Zhang and Siegmund 2007).
        let penalty = 3.0 * (sizes.len() as f64).ln();
        let changes = pelt::solve(context, &sums, penalty, 1)?;
        let length = |changes: &[usize]| {
            0.5 * (squares - sums.kruskal_wallis(changes) + penalty * changes.len() as f64)
        };
        let [length, steady] = [length(&changes), length(&[])];
        let changes = changes.into_iter().map(|place| place * stride).collect();
        Ok(Self { length, gain: steady - length, changes })
    }
}
