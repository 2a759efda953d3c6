//! Tests for a change in the mean of scores that are serially dependent.
//!
//! The long-run variance comes from batch means *within* the part that differs and the rest. So a large
//! change cannot hide itself, and the kind of dependence need not be known.

use std::cell::LazyCell;
use std::ops::Range;

use super::calibration::Null;
use super::profile::{Contrast, PROMISING, Profile};
use super::scores::Scores;
use super::{OVERLAP, Placement};
use crate::numeric::reduce::{greater, lesser, mean, partial_sums, sum_of_pairs};
use crate::numeric::simd::{Path, vectorized};

/// Beyond about thirty batches the variance gains little precision and more bias (Schmeiser 1982).
pub const BATCHES: usize = 32;
/// Fewer tell no variance.
pub const FEWEST_SCORES: usize = BATCHES / 2;
/// A batch's length is rounded, so there may be half as many again, and they overlap.
const MOST_STARTS: usize = (BATCHES + BATCHES / 2) * OVERLAP;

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

/// The partial sums of some scores and of their squares, so that a window of them needs no pass.
#[derive(Debug, Clone)]
pub struct Totals {
    sums: Vec<f64>,
    squares: Vec<f64>,
}

impl Totals {
    pub fn new(scores: &[f64]) -> Self {
        let mean = mean(scores);
        Self {
            sums: partial_sums(scores, |x| x - mean),
            squares: partial_sums(scores, |x| (x - mean) * (x - mean)),
        }
    }

    /// The sums of the first 0, 1, ..., n scores, less their mean.
    pub fn partial(&self) -> &[f64] {
        &self.sums
    }

    fn mean(&self, window: &Range<usize>) -> f64 {
        (self.sums[window.end] - self.sums[window.start]) / window.len() as f64
    }

    /// `None` if the scores in the window are all equal.
    pub fn variance(&self, window: Range<usize>) -> Option<f64> {
        let squares = self.squares[window.end] - self.squares[window.start];
        let variance = squares / window.len() as f64 - self.mean(&window).powi(2);
        // Each addition to the running sums may leave a rounding error.
        (variance > 4.0 * f64::EPSILON * self.squares[window.end]).then_some(variance)
    }

    /// `None` if the scores in the window are all equal, or too few to tell their variance.
    pub fn window(
        &self,
        simd: Path,
        window: Range<usize>,
        min_size: usize,
    ) -> Option<Dependent<'_>> {
        if window.len() < FEWEST_SCORES.max(2 * min_size) {
            return None;
        }
        let deviation = self.variance(window.clone())?.sqrt();
        let partial = &self.sums[window.start..=window.end];
        let profile = Profile::standardised(partial, self.mean(&window), deviation.recip());
        Some(Dependent { simd, profile, deviation, min_size })
    }
}

/// Some scores, centred and with a variance of one.
pub struct Dependent<'a> {
    simd: Path,
    profile: Profile<'a>,
    deviation: f64,
    min_size: usize,
}

impl Dependent<'_> {
    fn len(&self) -> usize {
        self.profile.rows()
    }

    #[inline(always)]
    fn total(&self, part: &Range<usize>) -> f64 {
        self.profile.sum_before(part.end) - self.profile.sum_before(part.start)
    }

    /// The share of the scores' sum of squares that lies between the part and the rest.
    #[inline(always)]
    fn between(&self, part: &Range<usize>) -> f64 {
        let count = f64::from(self.len() as u32);
        let inside = f64::from(part.len() as u32);
        self.total(part).powi(2) * count / (inside * (count - inside))
    }

    /// Each of the two means takes a degree of freedom.
    fn freedom(&self) -> f64 {
        (self.len().min(BATCHES) - 2) as f64
    }

    /// The statistic of a part, given the long-run variance, and that variance as it was bounded.
    fn statistic(&self, part: &Range<usize>, long_run: f64) -> (f64, f64) {
        let count = self.len() as f64;
        let freedom = self.freedom();
        let between = self.between(part);
        let variance = long_run.max(1.0 - between / count).max(f64::EPSILON);
        (freedom * (between / (variance * freedom)).ln_1p(), variance)
    }

    /// The part must hold some of the scores, and not all.
    pub fn difference(&self, part: &Range<usize>) -> Difference {
        let count = self.len() as f64;
        let total = self.total(part);
        let outside = -total / (count - part.len() as f64);
        let rise = total / part.len() as f64 - outside;
        // Batches overlap, so that the variance moves little when a window's end does.
        let length = ((self.len() + BATCHES / 2) / BATCHES).max(1);
        let stride = length.div_ceil(OVERLAP);
        let starts = (self.len() - length) / stride + 1;
        let pairs = (self.len() - 2 * length) / stride + 1;
        let (square, product) = vectorized!(self.simd, |_s| {
            // The sums of the residuals before each batch, before the next, and after that.
            let mut ends = [[0.0; MOST_STARTS]; 3];
            let [first, last] = [part.start, part.end].map(|end| end as f64);
            for (index, ends) in ends.iter_mut().enumerate() {
                let ends = &mut ends[..if index < 2 { starts } else { pairs }];
                self.profile.sums_before(index * length, stride, ends);
                for (k, sum) in (0..).zip(ends) {
                    let end = (index * length) as f64 + f64::from(k) * stride as f64;
                    *sum -= outside * end + rise * (lesser(greater(end, first), last) - first);
                }
            }
            let [batches, nexts, afters] = &mut ends;
            for k in 0..starts {
                batches[k] = nexts[k] - batches[k];
                nexts[k] = afters[k] - nexts[k];
            }
            let mean =
                |others: &[f64]| sum_of_pairs(batches, others, |a, b| a * b) / others.len() as f64;
            (mean(&batches[..starts]), mean(&nexts[..pairs]))
        });
        // Each of the two means lowers the correlation by one batch's share.
        let lost = 2.0 * length as f64 / count;
        let correlation = (product / square + lost).max(0.0).min(1.0 - lost);
        let long_run =
            square / (length as f64 * (1.0 - lost)) * (1.0 + correlation) / (1.0 - correlation);
        let (statistic, variance) = self.statistic(part, long_run);
        Difference { rise: rise * self.deviation, statistic, variance }
    }

    /// A few ranks have a bounded statistic, and these scores have not. So the table of a long series
    /// serves.
    fn null(&self) -> Null {
        Null::of_profile(Scores::Ranks, self.len().max(BATCHES * BATCHES), self.min_size)
    }

    /// The contrast that `scan` finds, if the logarithm of its p-value is below `log_level`.
    fn evidence(
        &self,
        log_level: f64,
        scan: impl Fn(&Profile) -> Option<Contrast>,
    ) -> Option<Evidence> {
        let null = LazyCell::new(|| self.null());
        // The statistic is below the contrast's, unless the part leaves a sum of squares of under twice
        // the degrees of freedom. No penalty is half of what it then explains.
        let nearly_all = 0.5 * (self.len() as f64 - 2.0 * self.freedom());
        let needed = if nearly_all > PROMISING { null.critical_of_log(log_level) } else { 0.0 };
        let floor = needed.min(nearly_all).max(PROMISING);
        let Contrast { part, statistic } = scan(&self.profile.clone().above(floor))?;
        let penalty = self.between(&part) - statistic;
        let passing = |statistic: f64| {
            Some(null.log_pvalue(statistic - penalty)).filter(|&own| own < log_level)
        };
        passing(self.statistic(&part, 0.0).0)?;
        let log_pvalue = passing(self.difference(&part).statistic)?;
        Some(Evidence { part, log_pvalue })
    }

    /// The best split, if the logarithm of its p-value is below `log_level`.
    pub fn best_split(&self, log_level: f64) -> Option<Evidence> {
        self.evidence(log_level, |profile| profile.best_split(self.simd, self.min_size))
    }

    /// The stronger of that and the best spell.
    pub fn strongest(&self, log_level: f64) -> Option<Evidence> {
        let split = self.best_split(log_level);
        let log_level = split.as_ref().map_or(log_level, |split| split.log_pvalue);
        self.evidence(log_level, |profile| profile.best_spell(self.simd, self.min_size)).or(split)
    }

    /// Places the one change, with the variance that is left within the two sides of `split`.
    pub fn place(&self, split: usize) -> Placement {
        let count = self.len() as f64;
        let unit = 0.5 * count / self.difference(&(split..self.len())).variance;
        let mut logs = vec![0.0; self.len() + 1 - 2 * self.min_size];
        vectorized!(self.simd, |_s| {
            self.profile.sums_before(self.min_size, 1, &mut logs);
            for (k, log) in (0..).zip(&mut logs) {
                let before = self.min_size as f64 + f64::from(k);
                *log *= *log * unit / (before * (count - before));
            }
        });
        Placement::from_likelihoods(self.simd, &mut logs).shifted(self.min_size)
    }
}
