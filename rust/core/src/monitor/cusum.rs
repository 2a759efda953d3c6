//! Page's CUSUMs on the scores of ranks, and the limit that gives a run length.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::table::{FIRST_LIMIT, LOG_RUN_LENGTHS};
use crate::numeric::simd::Simd;
use crate::segment::scores::{STEPS, Scores};

/// The ratios of variance that are looked for. The last two only fill a vector.
const RATIOS: [f64; 8] = [0.25, 0.5, 1.0 / 1.4, 1.4, 2.0, 4.0, 1.0, 1.0];
/// The same for shifts in the sum of a cell, in its standard deviations. That is twice the shift in its
/// rows, and a smaller one could be drift.
const SHIFTS: [f64; 8] = [-2.8, -1.7, -1.0, 1.0, 1.7, 2.8, 0.0, 0.0];

/// The highest log likelihood ratio for each change that is looked for, over all rows at which it could
/// have begun.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cusums(pub [f32; RATIOS.len()]);

/// The scores that ranks can have. Chi-squared ones show a change in variance, and normal ones a shift.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scoring {
    ChiSquared1,
    ChiSquared2,
    ChiSquared6,
    Normal,
}

impl Scoring {
    pub const ALL: [Self; 4] =
        [Self::ChiSquared1, Self::ChiSquared2, Self::ChiSquared6, Self::Normal];

    /// For the distance from the centre in the given number of columns.
    pub fn for_columns(columns: usize) -> Self {
        let scores = Scores::for_sizes(columns, f64::INFINITY);
        let is_same = |own: &Self| own.chi_squared().is_some_and(|own| own.0 == scores);
        Self::ALL.into_iter().find(is_same).unwrap_or(Self::ChiSquared1)
    }

    /// With the degrees of freedom.
    fn chi_squared(self) -> Option<(Scores, f64)> {
        match self {
            Self::ChiSquared1 => Some((Scores::ChiSquared1, 1.0)),
            Self::ChiSquared2 => Some((Scores::ChiSquared2, 2.0)),
            Self::ChiSquared6 => Some((Scores::ChiSquared6, 6.0)),
            Self::Normal => None,
        }
    }

    /// The mean and the variance of the scores, if nothing changes.
    pub fn moments(self) -> (f64, f64) {
        self.chi_squared().map_or((0.0, 1.0), |(_, freedom)| (1.0, 2.0 / freedom))
    }

    /// Twice the log likelihood ratio for a number of scores with this mean.
    pub fn evidence(self, count: f64, mean: f64) -> f64 {
        let of_variance = |(_, freedom)| freedom * (mean - 1.0 - mean.max(f64::MIN_POSITIVE).ln());
        count * self.chi_squared().map_or(mean * mean, of_variance)
    }

    /// The control limit that gives this in-control average run length, counted in scores. Beyond
    /// the table the run length goes on growing as in its nearest two rows.
    pub fn limit(self, run_length: f64) -> f64 {
        let table = &LOG_RUN_LENGTHS[self as usize];
        let wanted = run_length.ln();
        let below = table.partition_point(|&own| own < wanted).clamp(1, table.len() - 1) - 1;
        FIRST_LIMIT + below as f64 + (wanted - table[below]) / (table[below + 1] - table[below])
    }
}

/// How ranks become evidence.
#[derive(Debug, Clone)]
pub struct Test {
    scores: [f32; STEPS],
    /// The log likelihood ratio of a score is a line in it, for each change that is looked for.
    slopes: [f32; RATIOS.len()],
    intercepts: [f32; RATIOS.len()],
}

/// Up to a vector of values. A whole one needs no mask.
#[inline(always)]
fn load<S: Simd>(s: S, values: &[f32]) -> S::f32s {
    match S::as_simd_f32s(values) {
        ([whole], _) => *whole,
        (_, part) => s.partial_load_f32s(part),
    }
}

#[inline(always)]
fn store<S: Simd>(s: S, values: &mut [f32], vector: S::f32s) {
    match S::as_mut_simd_f32s(values) {
        ([whole], _) => *whole = vector,
        (_, part) => s.partial_store_f32s(part, vector),
    }
}

/// One for each [`Scoring`].
type Tests = [Test; Scoring::ALL.len()];

impl Test {
    #[inline(always)]
    pub fn all() -> &'static Tests {
        static TESTS: LazyLock<Tests> = LazyLock::new(|| Scoring::ALL.map(Test::new));
        &TESTS
    }

    fn new(scoring: Scoring) -> Self {
        let share = |step: usize| (step as f64 + 0.5) / STEPS as f64;
        let quantile =
            |scores: Scores, share: f64| scores.quantiles().map_or(1.0, |own| own.at(share));
        let Some((scores, freedom)) = scoring.chi_squared() else {
            let normal =
                |side: f64| quantile(Scores::ChiSquared1, side.abs()).sqrt().copysign(side);
            return Self {
                scores: std::array::from_fn(|step| normal(2.0 * share(step) - 1.0) as f32),
                slopes: SHIFTS.map(|shift| shift as f32),
                intercepts: SHIFTS.map(|shift| (-0.5 * shift * shift) as f32),
            };
        };
        Self {
            scores: std::array::from_fn(|step| quantile(scores, share(step)) as f32),
            slopes: RATIOS.map(|ratio| (0.5 * freedom * (1.0 - ratio.recip())) as f32),
            intercepts: RATIOS.map(|ratio| (-0.5 * freedom * ratio.ln()) as f32),
        }
    }

    /// The score of a rank, given as a share.
    #[inline(always)]
    pub fn score(&self, share: f32) -> f32 {
        // Adding one leaves the share's leading bits at the top of the mantissa.
        let bits = (1.0 + share).to_bits().min(2f32.to_bits() - 1);
        self.scores[(bits >> (f32::MANTISSA_DIGITS - 1 - STEPS.ilog2())) as usize % STEPS]
    }

    /// Adds a score to the `cusums`, and raises each of the `highest` to its own times `unit`.
    #[inline(always)]
    pub fn add<S: Simd>(
        &self,
        s: S,
        cusums: &mut Cusums,
        score: f32,
        unit: f32,
        highest: &mut Cusums,
    ) {
        for first in (0..RATIOS.len()).step_by(S::F32_LANES) {
            let lanes = first..RATIOS.len().min(first + S::F32_LANES);
            let rise = s.mul_f32s(load(s, &self.slopes[lanes.clone()]), s.splat_f32s(score));
            let step = s.add_f32s(rise, load(s, &self.intercepts[lanes.clone()]));
            let sums =
                s.max_f32s(s.add_f32s(load(s, &cusums.0[lanes.clone()]), step), s.splat_f32s(0.0));
            store(s, &mut cusums.0[lanes.clone()], sums);
            let tops = s
                .max_f32s(load(s, &highest.0[lanes.clone()]), s.mul_f32s(sums, s.splat_f32s(unit)));
            store(s, &mut highest.0[lanes], tops);
        }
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
