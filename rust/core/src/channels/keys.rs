//! Puts each row of a channel in a bin. The bins are in order, and too narrow to matter to a rank.

use crate::numeric::median::Spread;
use crate::numeric::simd::{Path, mapped, vectorized};

/// Keeps the round values of quantised data off the bins' edges, where rounding would decide. Any
/// factor that is not near a simple fraction would do.
const OFF_THE_EDGES: f64 = 1.017_364_9;
/// Dropping this many of a float's 52 bits of mantissa leaves sixteen bins an octave.
const DROPPED_BITS: u32 = 48;
/// Seventy-five octaves, which from [`SMALLEST_SIZE`] reach as far above one as that is below.
const LAST_KEY: u16 = 1200;
/// In typical deviations. Smaller sizes are rounding errors, and tie with zero.
pub const SMALLEST_SIZE: f64 = 1e-11;

#[inline(always)]
fn octave_key(size: f64, smallest: f64) -> u16 {
    let size = size * OFF_THE_EDGES;
    let size = if size > smallest { size } else { smallest };
    ((size.to_bits() - smallest.to_bits()) >> DROPPED_BITS).min(LAST_KEY.into()) as u16
}

/// The highest of some keys or strata, or zero.
#[inline(always)]
pub fn highest<T: Ord + Copy + Default>(keys: &[T]) -> T {
    keys.iter().fold(T::default(), |highest, &key| key.max(highest))
}

/// Takes out the unused bins between zero and the lowest other key, but for half an octave. Short
/// series then have short tables.
fn closed_up(simd: Path, mut keys: Vec<u16>) -> Vec<u16> {
    vectorized!(simd, |_s| {
        let lowest = keys.iter().fold(LAST_KEY, |lowest, key| lowest.min(key.wrapping_sub(1)));
        let unused = lowest.saturating_sub(8);
        keys.iter_mut().for_each(|key| *key = key.saturating_sub(unused));
    });
    keys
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
    let key = move |x: f64| octave_key((x - spread.centre).abs() / spread.scale, SMALLEST_SIZE);
    closed_up(simd, mapped(simd, values, key))
}

/// From values that are centred and scaled. `None` if the bins would hide their moves.
pub fn of_levels(simd: Path, values: &[f64]) -> Option<Vec<u16>> {
    // Neighbours among independent normal values share a bin a quarter as often.
    const MOST_SHARED: f64 = 0.04;
    let mut keys = closed_up(simd, mapped(simd, values, |z| octave_key(z.abs(), SMALLEST_SIZE)));
    let shared = vectorized!(simd, |_s| {
        let middle = highest(&keys);
        for (key, &z) in keys.iter_mut().zip(values) {
            *key = if z < 0.0 { middle - *key } else { middle + *key };
        }
        keys.iter().zip(keys.iter().skip(1)).map(|(a, b)| u32::from(a == b)).sum::<u32>()
    });
    (f64::from(shared) < MOST_SHARED * values.len() as f64).then_some(keys)
}

/// How often each key occurs, up to the highest.
pub fn histogram(keys: &[u16]) -> Vec<u32> {
    let mut counts = vec![0; usize::from(highest(keys)) + 1];
    keys.iter().for_each(|&key| counts[usize::from(key)] += 1);
    counts
}

/// What `score` makes of the shares of the rows that lie before each key and up to it.
pub fn table(counts: &[u32], score: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let unit = f64::from(counts.iter().sum::<u32>()).recip();
    let mut before = 0;
    let of_key = |&count: &u32| {
        let low = f64::from(before) * unit;
        before += count;
        // A key that no row has is never looked up. Skipping it would take longer.
        score(low, f64::from(before) * unit)
    };
    counts.iter().map(of_key).collect()
}

/// Each key's entry in a `table`, with room for the one more that a channel adds.
pub fn look_up(keys: &[u16], table: &[f64]) -> Vec<f64> {
    let mut scores = Vec::with_capacity(keys.len() + 1);
    scores.extend(keys.iter().map(|&key| table[usize::from(key)]));
    scores
}
