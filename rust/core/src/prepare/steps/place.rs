//! Places a step by generalised least squares, in noise that is a first-order autoregression.
//!
//! Without persistence that is the usual split of means, and in a random walk it is the largest
//! move.

use std::ops::Range;

use crate::numeric::reduce::{greater, highest, mean, partial_sums, squares_about, sum_of_pairs};
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::segment::Placement;

/// The rise of the mean at `split`, and the lag-one correlation of the values about the two means.
#[inline(always)]
fn rise_and_persistence(values: &[f64], split: usize) -> (f64, f64) {
    let (before, after) = values.split_at(split);
    let means = [mean(before), mean(after)];
    let squares = squares_about(before, means[0]) + squares_about(after, means[1]);
    let square = |earlier: f64, later: f64| (later - earlier) * (later - earlier);
    let moves =
        sum_of_pairs(before, &before[1..], square) + sum_of_pairs(after, &after[1..], square);
    (means[1] - means[0], (1.0 - 0.5 * moves / (squares + f64::MIN_POSITIVE)).max(0.0))
}

/// The log likelihood of each position that leaves a level on both sides.
#[inline(always)]
fn log_likelihoods(values: &[f64], split: usize) -> Vec<f64> {
    let (rise, persistence) = rise_and_persistence(values, split);
    let mut rests = values[1..].to_vec();
    rests.iter_mut().zip(values).for_each(|(rest, earlier)| *rest -= persistence * earlier);
    let count = rests.len() as f64;
    let mean = mean(&rests);
    let total = squares_about(&rests, mean);
    let sums = partial_sums(&rests, |rest| rest - mean);
    // A step adds one to its own row's residual, and this much to each later one.
    let lasting = 1.0 - persistence;
    let share = count.recip();
    let mut gains = rests;
    gains.truncate(values.len() - SHORTEST_LEVEL);
    for (index, (gain, earlier)) in (0..).zip(gains.iter_mut().zip(&sums[1..])) {
        let later = count - 1.0 - f64::from(index);
        let product = *gain - mean - lasting * earlier;
        let squares = 1.0 + lasting * lasting * later - (1.0 + lasting * later).powi(2) * share;
        *gain = if product * rise > 0.0 { product * product / squares } else { 0.0 };
    }
    gains.drain(..SHORTEST_LEVEL - 1);
    let best = greater(0.0, highest(&gains));
    let variance = (total - best).max(f64::EPSILON * total).max(f64::MIN_POSITIVE) / count;
    gains.iter_mut().for_each(|gain| *gain = 0.5 * (*gain - best) / variance);
    gains
}

fn fitted_at(simd: Path, values: &[f64], split: usize) -> Placement {
    let mut logs = vectorized!(simd, |_s| log_likelihoods(values, split));
    Placement::from_likelihoods(simd, &mut logs).shifted(SHORTEST_LEVEL)
}

/// Refines the position of a step in a window that holds two levels.
pub fn place(simd: Path, values: &[f64], window: Range<usize>, position: usize) -> Placement {
    let values = &values[window.clone()];
    // A position that is far off makes the noise look more persistent than it is.
    let first = fitted_at(simd, values, position - window.start);
    let moved = first.position + window.start != position;
    (if moved { fitted_at(simd, values, first.position) } else { first }).shifted(window.start)
}
