//! How strongly each value of a score speaks for the later side of a change.
//!
//! The log odds are fitted as a parabola in the score, by logistic regression. A straight line would
//! do only if the score had the same spread on both sides.
//!
//! `STEPS` and the two priors matter little: no accuracy case got worse at a quarter or at four
//! times the value.

use crate::numeric::linalg::cholesky;

/// The scores are gathered into this many bins first, so that the fit costs nothing for each row.
const BINS: usize = 32;
/// Newton's steps. Sides that overlap need five, and for sides that separate it bounds the odds.
const STEPS: usize = 8;
/// The prior standard deviations of the slope and of the bend, for a score of unit variance. The
/// first only keeps the fit finite. The second keeps a short side from bending it at will.
const SLOPE_PRIOR: f64 = 10.0;
const BEND_PRIOR: f64 = 1.0;

#[derive(Debug, Clone, Copy, Default)]
struct Bin {
    sum: f64,
    /// Its rows before the split, and after it.
    counts: [f64; 2],
}

fn bins(scores: &[f64], split: usize) -> Vec<Bin> {
    let lowest = scores.iter().fold(f64::INFINITY, |low, &x| if x < low { x } else { low });
    let highest = scores.iter().fold(lowest, |high, &x| if x > high { x } else { high });
    let scale = BINS as f64 / (highest - lowest);
    let mut bins = [Bin::default(); BINS];
    // The row on either side of the split is left out. One that is on the wrong side would
    // otherwise teach the fit to keep it there.
    let doubtful = usize::from(split.min(scores.len() - split) > 1);
    for (side, part) in
        [&scores[..split - doubtful], &scores[split + doubtful..]].into_iter().enumerate()
    {
        for &score in part {
            let bin = &mut bins[(((score - lowest) * scale) as u32 as usize).min(BINS - 1)];
            bin.sum += score;
            bin.counts[side] += 1.0;
        }
    }
    bins.into_iter().filter(|bin| bin.counts != [0.0; 2]).collect()
}

/// The log odds of a row's being after the split rather than before it.
pub struct Odds([f64; 3]);

impl Odds {
    /// The scores have about mean zero and variance one. The odds leave out the sizes of the
    /// sides, so they are a likelihood ratio.
    pub fn fit(scores: &[f64], split: usize) -> Self {
        let bins = bins(scores, split);
        let prior_odds = (scores.len() - split) as f64 / split as f64;
        let precisions = [1e-9, SLOPE_PRIOR.powi(-2), BEND_PRIOR.powi(-2)];
        let mut odds = Self([0.0; 3]);
        for step in 1..=STEPS {
            // Newton's method overshoots if one side is far shorter, so the longer side starts with the
            // shorter one's weight and gains its own step by step.
            let imbalance =
                prior_odds.powf((2.0 * step as f64 / STEPS as f64 - 0.5).clamp(0.0, 1.0));
            let weights = [(prior_odds / imbalance).min(1.0), (imbalance / prior_odds).min(1.0)];
            let mut gradient: [f64; 3] = std::array::from_fn(|k| -precisions[k] * odds.0[k]);
            // The curvature's entries are the weighted sums of the score's first five powers.
            let mut powers = [0.0; 5];
            for bin in &bins {
                let [earlier, later] = [0, 1].map(|side| weights[side] * bin.counts[side]);
                let score = bin.sum / (bin.counts[0] + bin.counts[1]);
                let chance = imbalance / (imbalance + (-odds.at(score)).exp());
                let miss = later - chance * (earlier + later);
                let weight = chance * (1.0 - chance) * (earlier + later);
                let square = score * score;
                let terms = [1.0, score, square, square * score, square * square];
                (0..3).for_each(|k| gradient[k] += miss * terms[k]);
                (0..5).for_each(|k| powers[k] += weight * terms[k]);
            }
            let mut curvature: [f64; 9] = std::array::from_fn(|k| powers[k / 3 + k % 3]);
            (0..3).for_each(|k| curvature[4 * k] += precisions[k]);
            let Some(root) = cholesky(&curvature, 3, f64::INFINITY) else { break };
            for row in (0..3).map(|k| root.row(k)) {
                let along: f64 = row.iter().zip(gradient).map(|(w, g)| w * g).sum();
                odds.0.iter_mut().zip(row).for_each(|(weight, w)| *weight += along * w);
            }
        }
        odds
    }

    #[inline(always)]
    pub fn at(&self, score: f64) -> f64 {
        self.0[0] + score * (self.0[1] + score * self.0[2])
    }
}
