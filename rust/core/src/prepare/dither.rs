//! Spreads a quantised column evenly over its quantum.
//!
//! Subtracting a level from tied values would break the ties by position, which looks like a change.

use rand::RngExt;

use crate::context::random;
use crate::numeric::median::median;
use crate::numeric::order::sorted;
use crate::numeric::ranks::Tolerance;
use crate::{Context, Result};

/// A column is quantised if it has at least this many rows for each distinct value.
const ROWS_PER_LEVEL: usize = 2;
/// The widest dither, in typical deviations: it reaches one such deviation to either side.
const WIDEST: f64 = 2.0;
/// Every column gets this much dither, about the square root of the machine precision. It buries
/// the rounding errors that are all that remains of a column with no noise.
const TRACE: f64 = 1e-8;
/// Values stop here, so that their squares and fourth powers cannot overflow.
const LARGEST: f64 = 1e60;
/// The multiplier of the FNV-1 hash.
const FNV_PRIME: u64 = 0x100_0000_01b3;

/// A centred and scaled column with seeded uniform noise added.
pub fn dither(context: Context, scaled: &[f64], seed: u64) -> Result<Vec<f64>> {
    let items = sorted(context, scaled)?;
    let levels: Vec<f64> = Tolerance::Exact.runs(&items).map(|run| run[0].0).collect();
    let gaps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let quantised = !gaps.is_empty() && levels.len() <= scaled.len() / ROWS_PER_LEVEL;
    let width = if quantised { median(context.simd, &gaps).min(WIDEST) } else { 0.0 }.max(TRACE);
    // The stream follows from the column's ups and downs, so not from its units or its place.
    let rises = scaled.windows(2).map(|pair| u64::from(pair[1] > pair[0]));
    let pattern = rises.fold(0u64, |hash, rise| hash.wrapping_mul(FNV_PRIME) ^ rise);
    let mut generator = random(seed, pattern);
    let dithered = |z: &f64| z.clamp(-LARGEST, LARGEST) + width * generator.random_range(-0.5..0.5);
    Ok(scaled.iter().map(dithered).collect())
}
