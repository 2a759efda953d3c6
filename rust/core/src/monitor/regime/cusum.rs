//! Page's CUSUMs on the scores of ranks, and the limit that gives a run length.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::table::{FIRST_LIMIT, LOG_RUN_LENGTHS};
use crate::numeric::simd::Simd;
use crate::segment::scores::{STEPS, Scores};

const CHANGES: usize = 6;
/// The ratios of variance that are looked for.
const RATIOS: [f64; CHANGES] = [0.25, 0.5, 1.0 / 1.4, 1.4, 2.0, 4.0];
/// The shifts that are looked for in the sum of a cell, in its standard deviations. That is twice the
/// shift in its rows, and a smaller one could be drift.
const SHIFTS: [f64; CHANGES] = [-2.8, -1.7, -1.0, 1.0, 1.7, 2.8];

/// A number for each change that is looked for, and zeros that fill the widest vector.
type Lanes = [f32; 16];

fn lanes(changes: [f64; CHANGES], figure: impl Fn(f64) -> f64) -> Lanes {
    std::array::from_fn(|k| changes.get(k).map_or(0.0, |&own| figure(own) as f32))
}

/// The highest log likelihood ratio for each change that is looked for, over all rows at which it could
/// have begun.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[repr(align(64))]
pub struct Cusums(Lanes);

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

    /// The variance of the scores, if nothing changes.
    pub fn variance(self) -> f64 {
        self.chi_squared().map_or(1.0, |(_, freedom)| 2.0 / freedom)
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
#[repr(C, align(64))]
pub struct Test {
    scores: [f32; STEPS],
    /// The log likelihood ratio of a score is a line in it, for each change that is looked for.
    slopes: Lanes,
    intercepts: Lanes,
}

impl Test {
    /// One for each [`Scoring`].
    #[inline(always)]
    pub fn all() -> &'static [Self; Scoring::ALL.len()] {
        static TESTS: LazyLock<[Test; 4]> = LazyLock::new(|| Scoring::ALL.map(Test::new));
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
                slopes: lanes(SHIFTS, |shift| shift),
                intercepts: lanes(SHIFTS, |shift| -0.5 * shift * shift),
            };
        };
        Self {
            scores: std::array::from_fn(|step| quantile(scores, share(step)) as f32),
            slopes: lanes(RATIOS, |ratio| 0.5 * freedom * (1.0 - ratio.recip())),
            intercepts: lanes(RATIOS, |ratio| -0.5 * freedom * ratio.ln()),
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
        let [slopes, intercepts] =
            [S::as_simd_f32s(&self.slopes).0, S::as_simd_f32s(&self.intercepts).0];
        let [sums, tops] =
            [S::as_mut_simd_f32s(&mut cusums.0).0, S::as_mut_simd_f32s(&mut highest.0).0];
        for k in 0..CHANGES.div_ceil(S::F32_LANES) {
            let step = s.add_f32s(s.mul_f32s(slopes[k], s.splat_f32s(score)), intercepts[k]);
            sums[k] = s.max_f32s(s.add_f32s(sums[k], step), s.splat_f32s(0.0));
            tops[k] = s.max_f32s(tops[k], s.mul_f32s(sums[k], s.splat_f32s(unit)));
        }
    }
}

impl Cusums {
    #[inline(always)]
    pub fn highest(&self) -> f32 {
        self.0[..CHANGES].iter().fold(0.0, |high, &own| if own > high { own } else { high })
    }
}
