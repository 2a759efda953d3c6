//! How strongly each value of a score speaks for the later side of a change.
//!
//! The log odds are fitted as a parabola in the score, by logistic regression. A straight line would
//! do only if the score had the same spread on both sides.
//!
//! `STEPS` and the two priors matter little: no accuracy case got worse at a quarter or at four
//! times the value.

use crate::numeric::logarithm::rough_exp;
use crate::numeric::order::TO_INTEGER;
use crate::numeric::reduce::{greater, highest, lesser, lowest, sum};

/// The scores are gathered into this many bins first, so that the fit costs nothing for each row.
const BINS: usize = 32;
/// Newton's steps. Sides that overlap need five, and for sides that separate it bounds the odds.
const STEPS: usize = 8;
/// After a step this short, the error is about its square.
const SETTLED: f64 = 0.01;
/// The prior standard deviations of the slope and of the bend, for a score of unit variance. The
/// first only keeps the fit finite. The second keeps a short side from bending it at will.
const SLOPE_PRIOR: f64 = 10.0;
const BEND_PRIOR: f64 = 1.0;

/// A value for each bin.
type Binned = [f64; BINS];

/// Each bin's mean score, and its rows before the split and after it.
#[inline(always)]
fn bins(scores: &[f64], split: usize) -> (Binned, [Binned; 2]) {
    let lowest = lowest(scores);
    let scale = BINS as f64 / (highest(scores) - lowest);
    // The row on either side of the split is left out. One that is on the wrong side would
    // otherwise teach the fit to keep it there.
    let doubtful = usize::from(split.min(scores.len() - split) > 1);
    let mut sides = [[[0.0; 2]; BINS]; 2];
    for (bins, part) in
        sides.iter_mut().zip([&scores[..split - doubtful], &scores[split + doubtful..]])
    {
        for &score in part {
            let place = lesser(greater(0.0, (score - lowest) * scale - 0.5), (BINS - 1) as f64);
            let bin = &mut bins[(place + TO_INTEGER).to_bits() as usize % BINS];
            *bin = [bin[0] + score, bin[1] + 1.0];
        }
    }
    let mut means = [0.0; BINS];
    let mut counts = [[0.0; BINS]; 2];
    for k in 0..BINS {
        let [before, after] = [sides[0][k], sides[1][k]];
        means[k] = (before[0] + after[0]) / greater(1.0, before[1] + after[1]);
        counts[0][k] = before[1];
        counts[1][k] = after[1];
    }
    (means, counts)
}

/// Solves three equations by elimination, unless their matrix is not positive definite.
#[inline(always)]
fn solve(mut matrix: [[f64; 3]; 3], mut right: [f64; 3]) -> Option<[f64; 3]> {
    for pivot in 0..3 {
        let reciprocal = (matrix[pivot][pivot] > 0.0).then(|| matrix[pivot][pivot].recip())?;
        let own = matrix[pivot].map(|x| x * reciprocal);
        right[pivot] *= reciprocal;
        for row in (0..3).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot];
            matrix[row] = std::array::from_fn(|k| matrix[row][k] - factor * own[k]);
            right[row] -= factor * right[pivot];
        }
        matrix[pivot] = own;
    }
    Some(right)
}

/// The weighted sums of the scores' first powers, from the zeroth.
#[inline(always)]
fn power_sums<const N: usize>(mut weights: Binned, scores: &Binned) -> [f64; N] {
    let mut sums = [0.0; N];
    for total in &mut sums {
        *total = sum(&weights);
        weights.iter_mut().zip(scores).for_each(|(weight, score)| *weight *= score);
    }
    sums
}

/// The log odds of a row's being after the split rather than before it.
pub struct Odds([f64; 3]);

impl Odds {
    /// The scores have about mean zero and variance one. The odds leave out the sizes of the
    /// sides, so they are a likelihood ratio.
    #[inline(always)]
    pub fn fit(scores: &[f64], split: usize) -> Self {
        let (means, counts) = bins(scores, split);
        let prior_odds = (scores.len() - split) as f64 / split as f64;
        let log_prior_odds = prior_odds.ln();
        let precisions = [1e-9, SLOPE_PRIOR.powi(-2), BEND_PRIOR.powi(-2)];
        let mut odds = Self([0.0; 3]);
        for step in 1..=STEPS {
            // Newton's method overshoots if one side is far shorter, so the longer side starts with the
            // shorter one's weight and gains its own step by step.
            let progress = (2.0 * step as f64 / STEPS as f64 - 0.5).clamp(0.0, 1.0);
            let imbalance = rough_exp(progress * log_prior_odds);
            let sides = [(prior_odds / imbalance).min(1.0), (imbalance / prior_odds).min(1.0)];
            let mut misses = [0.0; BINS];
            let mut weights = [0.0; BINS];
            for k in 0..BINS {
                let later = sides[1] * counts[1][k];
                let both = sides[0] * counts[0][k] + later;
                let chance = imbalance / (imbalance + rough_exp(-odds.at(means[k])));
                misses[k] = later - chance * both;
                weights[k] = chance * (1.0 - chance) * both;
            }
            let mut gradient = power_sums::<3>(misses, &means);
            let powers = power_sums::<5>(weights, &means);
            let mut curvature = [0, 1, 2].map(|k| [powers[k], powers[k + 1], powers[k + 2]]);
            for k in 0..3 {
                gradient[k] -= precisions[k] * odds.0[k];
                curvature[k][k] += precisions[k];
            }
            let Some(moves) = solve(curvature, gradient) else { break };
            odds.0 = std::array::from_fn(|k| odds.0[k] + moves[k]);
            if progress == 1.0 && moves.iter().all(|size| size.abs() < SETTLED) {
                break;
            }
        }
        odds
    }

    #[inline(always)]
    pub fn at(&self, score: f64) -> f64 {
        self.0[0] + score * (self.0[1] + score * self.0[2])
    }
}
