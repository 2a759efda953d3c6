//! The test of one window: is there a split, or a spell, whose scores differ from the rest?
//!
//! There are far more short stretches than long ones, so each pays a penalty for its length and
//! chance favours none (Dümbgen and Spokoiny 2001). Stretches of about one length and place say the
//! same, so a grid of them is enough, and the time is linear in the rows (Walther 2010).

mod spells;
mod splits;

use std::borrow::Cow;
use std::ops::Range;

pub use self::splits::PROMISING;
use super::sums::Sums;
use super::{Inflation, Scores};
use crate::numeric::logarithm::ln;
use crate::numeric::reduce::{greater, lesser};
use crate::numeric::simd::Path;

/// Some readings that differ from the rest. For a split they run to the end.
#[derive(Debug, Clone, PartialEq)]
pub struct Contrast {
    pub part: Range<usize>,
    /// Twice the log likelihood ratio, less the penalty.
    pub statistic: f64,
}

/// The partial sums of a window's scores.
#[derive(Clone)]
pub struct Profile<'a> {
    partial: Cow<'a, [f64]>,
    /// What is subtracted from each score, and the factor on what is left.
    mean: f64,
    unit: f64,
    /// The variance of chi-squared scores, or `None` for standardised ranks.
    variance: Option<f64>,
    /// It divides a likelihood ratio, before its penalty.
    inflation: Inflation<'a>,
    /// No contrast with this statistic or less is wanted.
    floor: f64,
}

fn stronger(a: Contrast, b: Contrast) -> Contrast {
    if b.statistic > a.statistic { b } else { a }
}

impl<'a> Profile<'a> {
    /// Of centred scores.
    pub fn new(sums: Sums, scores: Scores) -> Self {
        Self {
            partial: Cow::Owned(sums.into_partial()),
            variance: scores.quantiles().map(|own| own.variance),
            ..Self::standardised(&[], 0.0, 1.0)
        }
    }

    /// Of scores that have a variance of one, once their `mean` is subtracted and they are multiplied
    /// by `unit`. The sums need not start at zero.
    pub fn standardised(partial: &'a [f64], mean: f64, unit: f64) -> Self {
        let inflation = Inflation::uniform(1.0);
        Self {
            partial: Cow::Borrowed(partial),
            mean,
            unit,
            variance: None,
            inflation,
            floor: f64::NEG_INFINITY,
        }
    }

    /// Allows for dependence or ties that multiply the variance of the sums by `inflation`.
    pub fn deflated(self, inflation: Inflation<'a>) -> Self {
        Self { inflation, ..self }
    }

    /// Makes the scans pass over what cannot have a statistic above `floor`.
    pub fn above(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    pub fn rows(&self) -> usize {
        self.partial.len() - 1
    }

    /// The sum of the standardised scores before `end`.
    #[inline(always)]
    pub fn sum_before(&self, end: usize) -> f64 {
        (self.partial[end] - self.partial[0] - self.mean * f64::from(end as u32)) * self.unit
    }

    /// Fills `sums` with those before `first`, `first + stride`, and so on.
    #[inline(always)]
    pub fn sums_before(&self, first: usize, stride: usize, sums: &mut [f64]) {
        let partial = &self.partial[first..];
        if stride == 1 {
            sums.copy_from_slice(&partial[..sums.len()]);
        } else {
            sums.iter_mut().zip(partial.chunks(stride)).for_each(|(sum, own)| *sum = own[0]);
        }
        let origin = self.partial[0] + self.mean * first as f64;
        for (k, sum) in (0..).zip(sums) {
            *sum = (*sum - origin - self.mean * stride as f64 * f64::from(k)) * self.unit;
        }
    }

    /// Twice the log likelihood ratio of stretches whose partial sums rise by so much, plus
    /// `credit(length)`. The ratio is that of a normal mean for ranks, and that of a normal variance
    /// for chi-squared scores.
    #[inline(always)]
    fn rate<const N: usize>(
        &self,
        rises: [f64; N],
        lengths: [usize; N],
        credit: impl Fn(f64) -> f64,
    ) -> [f64; N] {
        let rows = self.rows() as f64;
        let mut inflations = [0.0; N];
        let mut insides = [0.0; N];
        for k in 0..N {
            inflations[k] = self.inflation.at(lengths[k], self.rows());
            insides[k] = f64::from(lengths[k] as u32);
        }
        let mut statistics = [0.0; N];
        let sum = |k: usize| (rises[k] - self.mean * insides[k]) * self.unit;
        let Some(variance) = self.variance else {
            for k in 0..N {
                let spread = inflations[k] * insides[k] * (rows - insides[k]);
                statistics[k] = sum(k) * sum(k) * rows / spread + credit(insides[k]);
            }
            return statistics;
        };
        for k in 0..N {
            let inside = insides[k];
            let outside = rows - inside;
            let unit = sum(k) / (inside * outside);
            let logs = inside * log_of_mean(unit * outside) + outside * log_of_mean(-unit * inside);
            statistics[k] = -2.0 * logs / (variance * inflations[k]) + credit(inside);
        }
        statistics
    }

    /// Whether any of the stretches could have a ratio above `limit`. This takes no logarithm, and mostly
    /// spares them: u - ln(1 + u) is at most u^2 / 2, or that over 1 + u if u is negative.
    #[inline(always)]
    fn may_pass<const N: usize>(&self, rises: &[f64; N], lengths: &[usize; N], limit: f64) -> bool {
        let rows = self.rows() as f64;
        let limit = limit * self.inflation.least() * self.variance.unwrap_or(1.0) / rows;
        let curvature = f64::from(self.variance.is_some());
        let mut any = false;
        for k in 0..N {
            let inside = f64::from(lengths[k] as i32);
            let sum = (rises[k] - self.mean * inside) * self.unit;
            let lowered = (inside + curvature * lesser(0.0, sum))
                * (rows - inside - curvature * greater(0.0, sum));
            any |= (sum * sum > limit * lowered) & rises[k].is_finite();
        }
        any || limit <= 0.0
    }

    /// The stronger of the best split and the best spell.
    pub fn strongest(&self, simd: Path, min_size: usize) -> Option<Contrast> {
        self.best_split(simd, min_size)
            .into_iter()
            .chain(self.best_spell(simd, min_size))
            .reduce(stronger)
    }
}

/// The logarithm of the mean of scores whose centred values have this mean.
#[inline(always)]
fn log_of_mean(centred: f64) -> f64 {
    ln(greater(f64::EPSILON, 1.0 + centred))
}
