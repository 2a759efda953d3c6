//! Takes the spikes out of a series whose level and scale may both move.

use crate::numeric::median::median;
use crate::numeric::simd::{Path, vectorized};

/// Fewer rows at a level of their own are a spike. A running median of nine keeps this many.
pub const SHORTEST_LEVEL: usize = 5;
/// A spike is this many typical moves from the running median, which in normal noise is about as many
/// standard deviations. Far lower, the case "no change, prices" fails.
pub const SPIKE: f64 = 5.0;
/// The typical move is taken in blocks of so many rows, which give it within a sixth.
const BLOCK: usize = 64;

/// Without the care for NaN that keeps `f64::min` and `f64::max` from being single instructions.
#[inline(always)]
fn ordered(a: f64, b: f64) -> [f64; 2] {
    [if a < b { a } else { b }, if a < b { b } else { a }]
}

#[inline(always)]
fn sorted(a: f64, b: f64, c: f64) -> [f64; 3] {
    let [low, high] = ordered(a, b);
    let [rest, highest] = ordered(high, c);
    let [lowest, middle] = ordered(low, rest);
    [lowest, middle, highest]
}

/// With each three sorted, it is the middle of the highest low, the middle middle and the lowest high.
#[inline(always)]
fn median_of_nine(near: &[f64]) -> f64 {
    let first = sorted(near[0], near[1], near[2]);
    let second = sorted(near[3], near[4], near[5]);
    let third = sorted(near[6], near[7], near[8]);
    let low = sorted(first[0], second[0], third[0])[2];
    let middle = sorted(first[1], second[1], third[1])[1];
    let high = sorted(first[2], second[2], third[2])[0];
    sorted(low, middle, high)[1]
}

/// The median of the nine values about each, or of the nine at its end.
pub fn running_median(simd: Path, values: &[f64]) -> Vec<f64> {
    let reach = SHORTEST_LEVEL - 1;
    if values.len() <= 2 * reach {
        return values.to_vec();
    }
    let mut medians = vec![0.0; values.len()];
    vectorized!(
        simd,
        |_s| for (slot, near) in medians[reach..].iter_mut().zip(values.windows(9)) {
            *slot = median_of_nine(near);
        }
    );
    let last = values.len() - 1;
    for row in 0..reach {
        medians[row] = medians[reach];
        medians[last - row] = medians[last - reach];
    }
    medians
}

/// Replaces each spike by the running median, and clips the other values at `clip` typical moves from
/// it. Steps survive.
pub fn despike(simd: Path, values: &[f64], clip: f64) -> Vec<f64> {
    let moves: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let typical: Vec<f64> = moves.chunks(BLOCK).map(|block| median(simd, block)).collect();
    let mut clean = running_median(simd, values);
    for (block, (clean, values)) in clean.chunks_mut(BLOCK).zip(values.chunks(BLOCK)).enumerate() {
        // The wildest of three blocks counts, so that the start of a wild stretch is not taken for
        // spikes.
        let near = &typical[block.saturating_sub(1)..typical.len().min(block + 2)];
        let unit = near.iter().copied().fold(0.0, f64::max);
        for (middle, &value) in clean.iter_mut().zip(values) {
            let rest = value - *middle;
            let kept = ordered(ordered(rest, -clip * unit)[1], clip * unit)[0];
            *middle += if rest.abs() <= SPIKE * unit { kept } else { 0.0 };
        }
    }
    clean
}
