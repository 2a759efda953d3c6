//! Page's CUSUMs for a change in variance, on chi-squared scores, and the limit that gives a run length.

use serde::{Deserialize, Serialize};

use super::table::{FIRST_LIMIT, LOG_RUN_LENGTHS};
use crate::numeric::simd::Simd;
use crate::segment::scores::{STEPS, Scores};

/// The ratios of variance that are looked for. The last two only fill a vector.
const RATIOS: [f64; 8] = [0.25, 0.5, 1.0 / 1.4, 1.4, 2.0, 4.0, 1.0, 1.0];

/// The highest log likelihood ratio for each of the [`RATIOS`], over all rows at which it could
/// have begun.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cusums(pub [f32; RATIOS.len()]);

/// How ranks become evidence.
#[derive(Debug, Clone)]
pub struct Test {
    scores: Box<[f32; STEPS]>,
    /// The log likelihood ratio of a score is a line in it, for each of the [`RATIOS`].
    slopes: [f32; RATIOS.len()],
    intercepts: [f32; RATIOS.len()],
    kind: usize,
}

impl Test {
    /// The scores that a test can have, each with its degrees of freedom.
    pub const KINDS: [(Scores, f64); 3] =
        [(Scores::ChiSquared1, 1.0), (Scores::ChiSquared2, 2.0), (Scores::ChiSquared6, 6.0)];

    /// For the distance from the centre in so many columns.
    pub fn for_columns(columns: usize) -> Self {
        let scores = Scores::for_sizes(columns, f64::INFINITY);
        Self::new(Self::KINDS.iter().position(|kind| kind.0 == scores).unwrap_or(0))
    }

    /// With one of the [`Self::KINDS`].
    pub fn new(kind: usize) -> Self {
        let (scores, freedom) = Self::KINDS[kind];
        let score = |step: usize| {
            scores.quantiles().map_or(1.0, |own| own.at((step as f64 + 0.5) / STEPS as f64)) as f32
        };
        Self {
            scores: Box::new(std::array::from_fn(score)),
            slopes: RATIOS.map(|ratio| (0.5 * freedom * (1.0 - ratio.recip())) as f32),
            intercepts: RATIOS.map(|ratio| (-0.5 * freedom * ratio.ln()) as f32),
            kind,
        }
    }

    /// The score of a rank, given as a share. Its mean is one.
    #[inline(always)]
    pub fn score(&self, share: f32) -> f32 {
        // Adding one leaves the share's leading bits at the top of the mantissa.
        let bits = (1.0 + share).to_bits().min(2f32.to_bits() - 1);
        self.scores[(bits >> (f32::MANTISSA_DIGITS - 1 - STEPS.ilog2())) as usize % STEPS]
    }

    #[inline(always)]
    pub fn add(&self, cusums: &mut Cusums, score: f32) {
        for k in 0..RATIOS.len() {
            let sum = cusums.0[k] + (self.slopes[k] * score + self.intercepts[k]);
            cusums.0[k] = if sum > 0.0 { sum } else { 0.0 };
        }
    }

    /// Adds scores in turn, and raises each row's `highest` to the CUSUMs over their limit after it. NaN
    /// is no score.
    #[inline(always)]
    pub(super) fn run<S: Simd>(
        &self,
        s: S,
        cusums: &mut Cusums,
        limit: f32,
        scores: &[f32],
        highest: &mut [Cusums],
    ) {
        let unit = s.splat_f32s(limit.recip());
        let zero = s.splat_f32s(0.0);
        for first in (0..RATIOS.len()).step_by(S::F32_LANES) {
            let lanes = first..RATIOS.len().min(first + S::F32_LANES);
            let slopes = s.partial_load_f32s(&self.slopes[lanes.clone()]);
            let intercepts = s.partial_load_f32s(&self.intercepts[lanes.clone()]);
            let mut sums = s.partial_load_f32s(&cusums.0[lanes.clone()]);
            for (&score, highest) in scores.iter().zip(&mut *highest) {
                if !score.is_nan() {
                    let step = s.add_f32s(s.mul_f32s(slopes, s.splat_f32s(score)), intercepts);
                    sums = s.max_f32s(s.add_f32s(sums, step), zero);
                }
                let tops = &mut highest.0[lanes.clone()];
                let own = s.mul_f32s(sums, unit);
                match S::as_mut_simd_f32s(tops) {
                    ([top], _) => *top = s.max_f32s(*top, own),
                    (_, part) => {
                        s.partial_store_f32s(part, s.max_f32s(s.partial_load_f32s(part), own))
                    }
                }
            }
            s.partial_store_f32s(&mut cusums.0[lanes], sums);
        }
    }

    /// Twice the log likelihood ratio for so many scores with this mean, against a mean of one.
    pub fn evidence(&self, count: f64, mean: f64) -> f64 {
        Self::KINDS[self.kind].1 * count * (mean - 1.0 - mean.ln())
    }

    /// The limit that some CUSUM passes after so many scores on average, if nothing changes. Beyond the
    /// table the run length goes on growing as in its nearest two rows.
    pub fn limit(&self, run_length: f64) -> f64 {
        let table = &LOG_RUN_LENGTHS[self.kind];
        let wanted = run_length.ln();
        let below = table.partition_point(|&own| own < wanted).clamp(1, table.len() - 1) - 1;
        FIRST_LIMIT + below as f64 + (wanted - table[below]) / (table[below + 1] - table[below])
    }
}

impl Cusums {
    #[inline(always)]
    pub fn highest(&self) -> f32 {
        let higher = |a: f32, b: f32| if a > b { a } else { b };
        let [a, b, c, d]: [f32; 4] = std::array::from_fn(|k| higher(self.0[k], self.0[k + 4]));
        higher(higher(a, c), higher(b, d))
    }
}
