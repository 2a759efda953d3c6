//! Takes the spikes out of a series whose level and scale may both move.

use crate::numeric::network::{BLOCK, block_medians};
use crate::numeric::simd::{Path, vectorized};

/// Fewer rows at a level of their own are a spike. A running median of nine keeps this many.
pub const SHORTEST_LEVEL: usize = 5;
/// So few are enough if they lie flat between two large moves, as when a change is reverted.
pub const SHORTEST_PLATEAU: usize = 3;
/// A spike is this many typical moves from the running median, which in normal noise is about as many
/// standard deviations. Far lower, the case "no change, prices" fails.
pub const SPIKE: f64 = 5.0;

/// The rows whose running medians are taken at once.
const TILE: usize = 128;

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

/// The median of the nine values about each, or of the nine at its end.
pub fn running_median(simd: Path, values: &[f64]) -> Vec<f64> {
    let reach = SHORTEST_LEVEL - 1;
    if values.len() <= 2 * reach {
        return values.to_vec();
    }
    let mut medians = vec![0.0; values.len()];
    let mut threes = [[0.0; TILE + 6]; 3];
    vectorized!(simd, |_s| for (index, medians) in
        medians[reach..values.len() - reach].chunks_mut(TILE).enumerate()
    {
        let values = &values[index * TILE..][..medians.len() + 2 * reach];
        let [lows, middles, highs] = &mut threes;
        for k in 0..(values.len() - 2).min(TILE + 6) {
            [lows[k], middles[k], highs[k]] = sorted(values[k], values[k + 1], values[k + 2]);
        }
        // With each three sorted, it is the middle of the highest low, the middle middle and the
        // lowest high.
        for (k, median) in (0..TILE).zip(medians) {
            let across = |own: &[f64; TILE + 6]| sorted(own[k], own[k + 3], own[k + 6]);
            *median = sorted(across(lows)[2], across(middles)[1], across(highs)[0])[1];
        }
    });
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
    let moves: Vec<f64> =
        values.iter().zip(values.iter().skip(1)).map(|(a, b)| (b - a).abs()).collect();
    // A block gives the typical move to within a sixth.
    let typical = block_medians(simd, &moves);
    drop(moves);
    let mut clean = running_median(simd, values);
    for (block, (clean, values)) in clean.chunks_mut(BLOCK).zip(values.chunks(BLOCK)).enumerate() {
        // The most variable of three blocks counts, so that the start of a volatile stretch is not
        // taken for spikes.
        let near = &typical[block.saturating_sub(1)..typical.len().min(block + 2)];
        let unit = near.iter().copied().fold(0.0, f64::max);
        vectorized!(simd, |_s| for (middle, &value) in clean.iter_mut().zip(values) {
            let rest = value - *middle;
            let kept = ordered(ordered(rest, -clip * unit)[1], clip * unit)[0];
            *middle += if rest.abs() <= SPIKE * unit { kept } else { 0.0 };
        });
    }
    clean
}
