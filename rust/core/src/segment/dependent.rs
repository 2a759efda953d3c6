//! Tests for a change in the mean of scores that are serially dependent.
//!
//! The long-run variance comes from batch means *within* the part that differs and the rest. So a large
//! change cannot hide itself, and the kind of dependence need not be known.

use std::ops::Range;

use super::calibration::Null;
use super::profile::{Contrast, PROMISING, Profile};
use super::scores::Scores;
use super::sums::Sums;
use super::{OVERLAP, Placement};
use crate::numeric::linalg::sum;
use crate::numeric::simd::Path;

/// Beyond about thirty batches the variance gains little precision and more bias (Schmeiser 1982).
pub const BATCHES: usize = 32;

/// The difference between the mean of a part and that of the rest.
#[derive(Debug, Clone, Copy)]
pub struct Difference {
    pub rise: f64,
    /// Twice the log likelihood ratio, which is about chi-squared with one degree of freedom.
    pub statistic: f64,
    /// The long-run variance of one score.
    variance: f64,
}

/// A part that differs from the rest.
#[derive(Debug, Clone)]
pub struct Evidence {
    pub part: Range<usize>,
    /// It allows for every part that was tried.
    pub log_pvalue: f64,
}

/// Some scores, centred and with a variance of one.
pub struct Dependent {
    profile: Profile,
    deviation: f64,
    min_size: usize,
}

impl Dependent {
    /// `None` if the scores are all equal, or too few to tell their variance.
    pub fn new(scores: &[f64], min_size: usize) -> Option<Self> {
        let count = scores.len() as f64;
        let mean = sum(scores) / count;
        let deviation = (scores.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt();
        let profile = || {
            let unit = deviation.recip();
            Profile::new(Sums::of_scores(scores.iter().map(|x| (x - mean) * unit)), Scores::Ranks)
        };
        let testable = deviation > 0.0 && scores.len() >= (BATCHES / 2).max(2 * min_size);
        testable.then(|| Self { profile: profile(), deviation, min_size })
    }

    fn len(&self) -> usize {
        self.profile.sums().rows()
    }

    /// The share of the scores' sum of squares that lies between the part and the rest.
    fn between(&self, part: &Range<usize>) -> f64 {
        let gain = self.profile.sums().gain(part.start, part.end);
        gain * self.len() as f64 / (self.len() - part.len()) as f64
    }

    /// The part must hold some of the scores, and not all.
    pub fn difference(&self, part: &Range<usize>) -> Difference {
        let partial = self.profile.sums().partial();
        let count = self.len() as f64;
        let total = partial[part.end] - partial[part.start];
        let outside = -total / (count - part.len() as f64);
        let rise = total / part.len() as f64 - outside;
        let residual_sum = |end: usize| {
            let inside = end.clamp(part.start, part.end) - part.start;
            partial[end] - outside * end as f64 - rise * inside as f64
        };
        // Batches overlap, so that the variance moves little when a window's end does.
        let length = ((self.len() + BATCHES / 2) / BATCHES).max(1);
        let stride = length.div_ceil(OVERLAP);
        let starts = (0..self.len() + 1 - length).step_by(stride);
        let batch = |start: usize| residual_sum(start + length) - residual_sum(start);
        let mean = |total: f64, terms: usize| total / terms as f64;
        let square = mean(starts.clone().map(|start| batch(start).powi(2)).sum(), starts.len());
        let pairs = (0..self.len() + 1 - 2 * length).step_by(stride);
        let product = mean(
            pairs.clone().map(|start| batch(start) * batch(start + length)).sum(),
            pairs.len(),
        );
        // Each of the two means takes a degree of freedom, and lowers the correlation by one
        // batch's share.
        let batches = count / length as f64;
        let freedom = count.min(BATCHES as f64) - 2.0;
        let lost = 2.0 / batches;
        let correlation = (product / square + lost).max(0.0).min(1.0 - lost);
        let long_run =
            square / (length as f64 * (1.0 - lost)) * (1.0 + correlation) / (1.0 - correlation);
        let between = self.between(part);
        let variance = long_run.max(1.0 - between / count).max(f64::EPSILON);
        let statistic = freedom * (between / (variance * freedom)).ln_1p();
        Difference { rise: rise * self.deviation, statistic, variance }
    }

    fn evidence(&self, contrast: Contrast) -> Evidence {
        // Dependence only lowers the statistic, so one that is low already needs no variance.
        if contrast.statistic < PROMISING {
            return Evidence { part: contrast.part, log_pvalue: 0.0 };
        }
        let penalty = self.between(&contrast.part) - contrast.statistic;
        let statistic = self.difference(&contrast.part).statistic - penalty;
        // A few ranks have a bounded statistic, and these scores have not. So the table of a long
        // series serves.
        let null =
            Null::of_profile(Scores::Ranks, self.len().max(BATCHES * BATCHES), self.min_size);
        Evidence { part: contrast.part, log_pvalue: null.log_pvalue(statistic) }
    }

    pub fn best_split(&self, simd: Path) -> Option<Evidence> {
        self.profile.best_split(simd, self.min_size).map(|best| self.evidence(best))
    }

    /// The stronger of the best split and the best spell.
    pub fn strongest(&self, simd: Path) -> Option<Evidence> {
        let spell = self.profile.best_spell(simd, self.min_size).map(|best| self.evidence(best));
        let both = self.best_split(simd).into_iter().chain(spell);
        both.min_by(|a, b| a.log_pvalue.total_cmp(&b.log_pvalue))
    }

    /// Places the one change, with the variance that is left within the two sides of `split`.
    pub fn place(&self, split: usize) -> Placement {
        let unit = 0.5 / self.difference(&(split..self.len())).variance;
        let splits = self.min_size..=self.len() - self.min_size;
        let mut logs: Vec<f64> = splits.map(|end| unit * self.between(&(0..end))).collect();
        Placement::from_likelihoods(&mut logs).shifted(self.min_size)
    }
}
