//! Places a step by generalised least squares, in noise that is a first-order autoregression.
//!
//! Without persistence that is the usual split of means, and in a walk it is the largest move.

use std::ops::Range;

use crate::numeric::linalg::sum;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::segment::Placement;

/// The rise of the mean at `split`, and the lag-one correlation of the values about the two means.
fn rise_and_persistence(values: &[f64], split: usize) -> (f64, f64) {
    let sides = [&values[..split], &values[split..]];
    let means = sides.map(|side| sum(side) / side.len() as f64);
    let mut squares = f64::MIN_POSITIVE;
    let mut moves = 0.0;
    for (side, mean) in sides.into_iter().zip(means) {
        squares += side.iter().map(|x| (x - mean).powi(2)).sum::<f64>();
        moves += side.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>();
    }
    (means[1] - means[0], (1.0 - 0.5 * moves / squares).max(0.0))
}

fn fitted_at(values: &[f64], split: usize) -> Placement {
    let (rise, persistence) = rise_and_persistence(values, split);
    let mut rests: Vec<f64> =
        values.windows(2).map(|pair| pair[1] - persistence * pair[0]).collect();
    let count = rests.len() as f64;
    let mean = sum(&rests) / count;
    rests.iter_mut().for_each(|rest| *rest -= mean);
    let total: f64 = rests.iter().map(|rest| rest * rest).sum();
    // A step adds one to its own row's residual, and this much to each later one.
    let lasting = 1.0 - persistence;
    let mut earlier = 0.0;
    let explained = |(index, &rest): (usize, &f64)| {
        earlier += rest;
        let later = count - 1.0 - index as f64;
        let product = rest - lasting * earlier;
        let squares = 1.0 + lasting * lasting * later - (1.0 + lasting * later).powi(2) / count;
        if product * rise > 0.0 { product * product / squares } else { 0.0 }
    };
    let mut gains: Vec<f64> = rests.iter().enumerate().map(explained).collect();
    let gains = &mut gains[SHORTEST_LEVEL - 1..values.len() - SHORTEST_LEVEL];
    let best = gains.iter().copied().fold(0.0, f64::max);
    let variance = (total - best).max(f64::EPSILON * total).max(f64::MIN_POSITIVE) / count;
    gains.iter_mut().for_each(|gain| *gain = 0.5 * (*gain - best) / variance);
    Placement::from_likelihoods(gains).shifted(SHORTEST_LEVEL)
}

/// Refines the position of a step in a window that holds two levels.
pub fn place(values: &[f64], window: Range<usize>, position: usize) -> Placement {
    let values = &values[window.clone()];
    // A position that is far off makes the noise look more persistent than it is.
    let first = fitted_at(values, position - window.start);
    let moved = first.position + window.start != position;
    (if moved { fitted_at(values, first.position) } else { first }).shifted(window.start)
}
