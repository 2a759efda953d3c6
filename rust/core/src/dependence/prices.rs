//! Tells a price, whose steps grow with its level, from any other random walk.

use super::level::{despike, noise};
use crate::median::Spread;
use crate::ranks::Sums;
use crate::{Context, Result, pelt};

const BLOCK: usize = 8;

/// The log of the mean size of the steps in each block of rows.
fn log_sizes(values: &[f64]) -> Vec<f64> {
    let sizes: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    sizes.chunks_exact(BLOCK).map(|block| (block.iter().sum::<f64>() + 1e-300).ln()).collect()
}

/// The squared error of describing `sizes` as constant between changes, in units of a change's
/// penalty, and the number of those changes.
fn describe(context: Context, sizes: &[f64], noise: f64) -> Result<(f64, f64)> {
    let (mut partial, mut squares) = (vec![0.0], 0.0);
    for size in sizes.iter().map(|size| (size - sizes[0]) / noise) {
        partial.push(partial[partial.len() - 1] + size);
        squares += size * size;
    }
    let (sums, penalty) = (Sums::from_partial(partial), 3.0 * (sizes.len() as f64).ln());
    let changes = pelt::solve(context, &sums, penalty, 1)?;
    Ok(((squares - sums.kruskal_wallis(&changes)) / penalty, changes.len() as f64))
}

/// The logarithms of a positive column, if their steps are the simpler to describe. `values` is
/// `raw` after scaling by `spread` and dithering.
pub fn logarithms(
    context: Context,
    raw: &[f64],
    values: &[f64],
    spread: Spread,
    among_prices: bool,
) -> Result<Option<Vec<f64>>> {
    let offset = spread.centre / spread.scale;
    // Beyond this the level hardly moves, and logarithms would only lose digits.
    if offset > 1e4 || raw.iter().any(|&x| x <= 0.0) {
        return Ok(None);
    }
    let level =
        |(x, z): (&f64, &f64)| (z + offset).max(0.5 * x / spread.scale).max(f64::MIN_POSITIVE).ln();
    let logarithms: Vec<f64> = raw.iter().zip(values).map(level).collect();
    let (plain, relative) =
        (log_sizes(&despike(context, values)?), log_sizes(&despike(context, &logarithms)?));
    let noise = noise(context, &plain).max(0.1);
    let (plain, relative) =
        (describe(context, &plain, noise)?, describe(context, &relative, noise)?);
    // Where the data cannot tell, a positive random walk is more often a price than not, and more
    // so among prices. Markets grow wilder as they fall, which flatters plain steps by more the
    // more spells there are.
    let doubt = if among_prices { 0.25 + 2.75 * plain.1.min(1.0) } else { 0.05 };
    let margin = doubt + (plain.1 - 1.0).max(0.0);
    Ok((relative.0 + relative.1 < plain.0 + plain.1 + margin).then_some(logarithms))
}
