//! Tells a price, whose steps grow with its level, from any other random walk.

use super::level::{change_penalty, despike, noise};
use crate::numeric::median::Spread;
use crate::search::pelt;
use crate::search::sums::Sums;
use crate::{Context, Result};

/// Steps whose sizes are averaged, so that the logarithm of the mean is nearly normal.
const BLOCK: usize = 8;
/// A column this many typical deviations above zero hardly moves in proportion to its level.
const FARTHEST_FROM_ZERO: f64 = 1e4;
/// The least noise that the log sizes of the blocks are taken to have.
const LEAST_NOISE: f64 = 0.1;
/// Where the data cannot tell, a positive walk is taken for a price. This is the benefit of the
/// doubt, in penalties for a change.
const DOUBT_ALONE: f64 = 0.05;
/// The same among prices.
const DOUBT_AMONG_PRICES: f64 = 0.25;
/// More doubt among prices if the plain steps change in size. Markets grow wilder as they fall,
/// which makes plain steps look steadier than relative ones.
const DOUBT_WITH_SPELLS: f64 = 2.75;

/// The log of the mean size of the steps in each block of rows.
fn log_sizes(values: &[f64]) -> Vec<f64> {
    let sizes: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    sizes.chunks_exact(BLOCK).map(|block| (block.iter().sum::<f64>() + 1e-300).ln()).collect()
}

/// A description of sizes as constant between changes.
struct Description {
    /// The squared error, in penalties for a change.
    error: f64,
    changes: f64,
}

impl Description {
    fn new(context: Context, sizes: &[f64], noise: f64) -> Result<Self> {
        let mut partial = vec![0.0];
        let mut squares = 0.0;
        for size in sizes.iter().map(|size| (size - sizes[0]) / noise) {
            partial.push(partial[partial.len() - 1] + size);
            squares += size * size;
        }
        let sums = Sums::from_partial(partial);
        let penalty = change_penalty(sizes.len());
        let changes = pelt::solve(context, &sums, penalty, 1)?;
        let error = (squares - sums.kruskal_wallis(&changes)) / penalty;
        Ok(Self { error, changes: changes.len() as f64 })
    }

    fn length(&self) -> f64 {
        self.error + self.changes
    }
}

/// How simply the steps of a positive column are described, and those of its logarithms.
pub struct Comparison {
    pub logarithms: Vec<f64>,
    plain: Description,
    relative: Description,
}

impl Comparison {
    /// `values` is `raw` after scaling by `spread` and dithering. `None` if it cannot be a price.
    pub fn new(
        context: Context,
        raw: &[f64],
        values: &[f64],
        spread: Spread,
    ) -> Result<Option<Self>> {
        let offset = spread.centre / spread.scale;
        if offset > FARTHEST_FROM_ZERO || raw.iter().any(|&x| x <= 0.0) {
            return Ok(None);
        }
        // Dither must not take a small price to zero, so it may halve one at most.
        let level = |(x, z): (&f64, &f64)| (z + offset).max(0.5 * x / spread.scale);
        let levels = raw.iter().zip(values).map(level);
        let logarithms: Vec<f64> = levels.map(|x| x.max(f64::MIN_POSITIVE).ln()).collect();
        let plain = log_sizes(&despike(context, values)?);
        let relative = log_sizes(&despike(context, &logarithms)?);
        let noise = noise(context, &plain).max(LEAST_NOISE);
        Ok(Some(Self {
            logarithms,
            plain: Description::new(context, &plain, noise)?,
            relative: Description::new(context, &relative, noise)?,
        }))
    }

    fn is_price(&self, doubt: f64) -> bool {
        let margin = doubt + (self.plain.changes - 1.0).max(0.0);
        self.relative.length() < self.plain.length() + margin
    }

    pub fn is_price_alone(&self) -> bool {
        self.is_price(DOUBT_ALONE)
    }

    pub fn is_price_among_prices(&self) -> bool {
        self.is_price(DOUBT_AMONG_PRICES + DOUBT_WITH_SPELLS * self.plain.changes.min(1.0))
    }
}
