//! Whether the tails of a column are light enough for chi-squared scores.

use super::keys::histogram;
use crate::segment::Scores;

/// Sizes are moved by this many keys either way, about a seventh, to see how the scores respond.
const NUDGE: usize = 3;
/// If a larger share of the sizes tie, the tails are too coarse to add anything.
const MOST_TIED: f64 = 0.2;

/// How much farther a small change of scale moves chi-squared scores than ranks, each in its own
/// standard deviations. It is 1.28 for normal data and 0.9 for Student's t with three degrees of
/// freedom. The keys are those of [`super::keys::of_sizes`].
pub fn tail_gain(keys: &[u16]) -> f64 {
    let counts = [&[0; NUDGE], &histogram(keys)[..], &[0; NUDGE]].concat();
    let total = keys.len() as f64;
    if f64::from(counts.iter().fold(0, |most, &count| most.max(count))) >= MOST_TIED * total {
        return 0.0;
    }
    let scale = 0.5 / total;
    let mut before = 0;
    let mid_share = |&count: &u32| {
        before += count;
        (f64::from(before) + f64::from(before - count)) * scale
    };
    let shares: Vec<f64> = counts.iter().map(mid_share).collect();
    let Some(quantiles) = Scores::ChiSquared1.quantiles() else { return 0.0 };
    let mut of_ranks = 0.0;
    let mut of_scores = 0.0;
    for (near, &count) in shares.windows(2 * NUDGE + 1).zip(&counts[NUDGE..]) {
        if count > 0 {
            let [low, high] = [near[0], near[2 * NUDGE]];
            of_ranks += f64::from(count) * (high - low);
            of_scores += f64::from(count) * (quantiles.at(high) - quantiles.at(low));
        }
    }
    // Uniform shares have a variance of one twelfth.
    of_scores / of_ranks / (12.0 * quantiles.variance).sqrt()
}
