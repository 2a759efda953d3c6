//! Tells a price, whose steps grow with its level, from any other random walk.

use super::level::{despike, noise};
use crate::median::Spread;
use crate::ranks::Sums;
use crate::{Context, Result, pelt};

const BLOCK: usize = 8;
/// The benefit of the doubt, about the cost of three changes, for a column among prices.
const AMONG_PRICES: f64 = 45.0;

/// The log of the mean size of the steps in each block of rows.
fn log_sizes(values: &[f64]) -> Vec<f64> {
    let sizes: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    sizes.chunks_exact(BLOCK).map(|block| (block.iter().sum::<f64>() + 1e-300).ln()).collect()
}

/// The penalised squared error of describing `sizes` as constant between changes, and the part of
/// it that pays for the changes after the first.
fn complexity(context: Context, sizes: &[f64], noise: f64) -> Result<(f64, f64)> {
    let (mut partial, mut squares) = (vec![0.0], 0.0);
    for size in sizes.iter().map(|size| (size - sizes[0]) / noise) {
        partial.push(partial[partial.len() - 1] + size);
        squares += size * size;
    }
    let (sums, penalty) = (Sums::from_partial(partial), 3.0 * (sizes.len() as f64).ln());
    let changes = pelt::solve(context, &sums, penalty, 1)?;
    let error = squares - sums.kruskal_wallis(&changes);
    Ok((error + penalty * changes.len() as f64, penalty * changes.len().saturating_sub(1) as f64))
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
    let (plain, restless) = complexity(context, &plain, noise)?;
    // Where the data cannot tell, a positive random walk is more often a price than not. Markets
    // grow wilder as they fall, which flatters plain steps by more the more spells there are.
    let margin = restless + if among_prices { AMONG_PRICES } else { 2.0 };
    Ok((complexity(context, &relative, noise)?.0 < plain + margin).then_some(logarithms))
}
