//! Puts a column into a form that does not depend on its units, and that has no ties.
//!
//! Subtracting a level from tied values would break the ties by position, which looks like a
//! change. So a quantised column is spread evenly over its quantum first.

use rand::RngExt;

use crate::context::{hash_with, random};
use crate::numeric::median::{Spread, median};
use crate::numeric::order::sorted;
use crate::numeric::ranks::Tolerance;
use crate::{Context, Result};

/// A column is quantised if it has at least this many rows for each distinct value.
const ROWS_PER_LEVEL: usize = 2;
/// The widest dither, in typical deviations: it reaches one such deviation to either side.
const WIDEST: f64 = 2.0;
/// Every column gets this much dither, about the square root of the machine precision. It buries
/// the rounding errors that are all that remains of a column with no noise. Values that are closer
/// than this are equal, since other units could round them together.
const TRACE: f64 = 1e-8;
/// Values stop here, so that their squares and fourth powers cannot overflow.
const LARGEST: f64 = 1e60;

pub struct Dithered {
    /// Centred, scaled, turned so that the first move is upwards, and with seeded noise added.
    pub values: Vec<f64>,
    centre: f64,
    /// One of those units in the column's own. It is negative if the column was turned over.
    unit: f64,
}

impl Dithered {
    /// From the column as `spread` centres and scales it.
    pub fn new(context: Context, mut values: Vec<f64>, spread: Spread, seed: u64) -> Result<Self> {
        let mut moves = values.windows(2).map(|pair| pair[1] - pair[0]);
        let sign = moves.find(|rise| rise.abs() > TRACE).map_or(1.0, f64::signum);
        values.iter_mut().for_each(|z| *z = sign * z.clamp(-LARGEST, LARGEST));

        let items = sorted(context, &values)?;
        let levels: Vec<f64> =
            Tolerance::Absolute(TRACE).runs(&items).map(|run| run[0].0).collect();
        let gaps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let quantised = !gaps.is_empty() && levels.len() <= values.len() / ROWS_PER_LEVEL;
        let width = if quantised { median(context.simd, &gaps).min(WIDEST) } else { TRACE };

        // The stream follows from the column's ups and downs, so not from its units or its place.
        let rises = values.windows(2).map(|pair| u64::from(pair[1] > pair[0] + TRACE));
        let pattern = rises.fold(0u64, hash_with);
        let mut generator = random(seed, pattern);
        values.iter_mut().for_each(|z| *z += width * generator.random_range(-0.5..0.5));
        Ok(Self { values, centre: spread.centre, unit: sign * spread.scale })
    }

    /// The dithered values in the column's own units.
    pub fn levels(&self) -> impl Iterator<Item = f64> {
        self.values.iter().map(|z| self.centre + z * self.unit)
    }

    pub fn in_own_units(&self, mut residuals: Vec<f64>) -> Vec<f64> {
        residuals.iter_mut().for_each(|x| *x = (*x * self.unit).clamp(f64::MIN, f64::MAX));
        residuals
    }
}
