//! Puts each row of a channel in a bin. The bins are in order, and too narrow to matter to a rank.

use crate::numeric::median::Spread;
use crate::numeric::simd::{Path, mapped};

/// Keeps the round values of quantised data off the bins' edges, where rounding would decide. Any
/// factor that is not near a simple fraction would do.
const OFF_THE_EDGES: f64 = 1.017_364_9;
/// Dropping this many of a float's 52 bits of mantissa leaves sixteen bins an octave.
const DROPPED_BITS: u32 = 48;
/// Seventy-five octaves, which from [`SMALLEST_SIZE`] reach as far above one as that is below.
pub const LAST_KEY: u16 = 1200;
/// In typical deviations. Smaller sizes are rounding errors, and tie with zero.
pub const SMALLEST_SIZE: f64 = 1e-11;

#[inline(always)]
fn octave_key(size: f64, smallest: f64) -> u16 {
    let size = size * OFF_THE_EDGES;
    let size = if size > smallest { size } else { smallest };
    ((size.to_bits() - smallest.to_bits()) >> DROPPED_BITS).min(LAST_KEY.into()) as u16
}

/// Bins the odds of `share`, from 0 to 1, so that both ends keep their detail.
pub fn of_shares(simd: Path, values: &[f64], share: impl Fn(f64) -> f64 + Copy) -> Vec<u16> {
    let smallest = 0.5 / values.len() as f64;
    mapped(simd, values, move |value| octave_key(share(value) / (1.0 - share(value)), smallest))
}

/// From depth ranks. The most outlying row gets the highest key.
pub fn of_depth(simd: Path, ranks: &[f64]) -> Vec<u16> {
    let scale = ((ranks.len() + 1) as f64).recip();
    of_shares(simd, ranks, move |rank| 1.0 - rank * scale)
}

/// From the distances of a column's values from its centre.
pub fn of_sizes(simd: Path, values: &[f64], spread: Spread) -> Vec<u16> {
    mapped(simd, values, move |x| {
        octave_key((x - spread.centre).abs() / spread.scale, SMALLEST_SIZE)
    })
}
