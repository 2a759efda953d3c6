//! The test of one window: is there a split, or a spell, whose scores differ from the rest?
//!
//! There are far more short stretches than long ones, so each pays a penalty for its length and
//! chance favours none (Dümbgen and Spokoiny 2001). Stretches of about one length and place say the
//! same, so a grid of them is enough, and the time is linear in the rows (Walther 2010).

use std::ops::Range;

use super::sums::Sums;
use super::{Inflation, Scores};
use crate::numeric::logarithm::ln;
use crate::numeric::simd::{Lanes, Path, vectorized};

/// Splits are tried at steps of at most one part in this many of their distance from the nearer end.
const SPLIT_PARTS: usize = 4;
/// A spell is from this many steps of its grid long to just under twice as many.
const SPELL_STEPS: usize = 4;
/// A split is improved only from this statistic. The critical values in use are far higher.
pub const PROMISING: f64 = 3.0;
/// What a spell pays beyond a split, which leaves spells about a third of the false alarms. With
/// far less, the cases "a weak change" fail, and with far more "a burst" does.
const SPELL_PENALTY: f64 = 4.5;

/// Some readings that differ from the rest. For a split they run to the end.
#[derive(Debug, Clone, PartialEq)]
pub struct Contrast {
    pub part: Range<usize>,
    /// Twice the log likelihood ratio, less the penalty.
    pub statistic: f64,
}

/// The partial sums of a window's centred scores.
pub struct Profile {
    sums: Sums,
    /// The variance of chi-squared scores, or `None` for standardised ranks.
    variance: Option<f64>,
    /// It divides a likelihood ratio, before its penalty.
    inflation: Inflation,
}

fn stronger(a: Contrast, b: Contrast) -> Contrast {
    if b.statistic > a.statistic { b } else { a }
}

/// The least and the greatest of `later[k] - earlier[k]`.
#[inline(always)]
fn extreme_rises<S: Lanes>(s: S, earlier: &[f64], later: &[f64]) -> [f64; 2] {
    let (earlier, earlier_tail) = S::as_simd_f64s(&earlier[..later.len()]);
    let (later, later_tail) = S::as_simd_f64s(later);
    let mut least = s.splat_f64s(f64::INFINITY);
    let mut most = s.splat_f64s(f64::NEG_INFINITY);
    for (&earlier, &later) in earlier.iter().zip(later) {
        let rise = s.sub_f64s(later, earlier);
        least = s.min_f64s(least, rise);
        most = s.max_f64s(most, rise);
    }
    let rises = earlier_tail.iter().zip(later_tail).map(|(earlier, later)| later - earlier);
    let start = [s.reduce_min_f64s(least), s.reduce_max_f64s(most)];
    rises.fold(start, |[least, most], rise| [least.min(rise), most.max(rise)])
}

impl Profile {
    pub fn new(sums: Sums, scores: Scores) -> Self {
        Self {
            sums,
            variance: scores.quantiles().map(|own| own.variance),
            inflation: Inflation::uniform(1.0),
        }
    }

    /// Allows for dependence or ties that multiply the variance of the sums by `inflation`.
    pub fn deflated(self, inflation: Inflation) -> Self {
        Self { inflation, ..self }
    }

    pub fn sums(&self) -> &Sums {
        &self.sums
    }

    /// Turns each stretch's sum into twice its log likelihood ratio, and adds `credit(length)`. The
    /// ratio is that of a normal mean for ranks, and that of a normal variance for chi-squared scores.
    #[inline(always)]
    fn rate(&self, sums: &mut [f64], lengths: &[f64], credit: impl Fn(f64) -> f64) {
        let rows = self.sums.rows() as f64;
        let inflation = |&length: &f64| self.inflation.at(length as usize, self.sums.rows());
        let inflations: Vec<f64> = lengths.iter().map(inflation).collect();
        let stretches = sums.iter_mut().zip(lengths).zip(inflations);
        let Some(variance) = self.variance else {
            for ((sum, &inside), inflation) in stretches {
                *sum = *sum * *sum * rows / (inflation * inside * (rows - inside)) + credit(inside);
            }
            return;
        };
        for ((sum, &inside), inflation) in stretches {
            let outside = rows - inside;
            let unit = *sum / (inside * outside);
            let logs = inside * log_of_mean(unit * outside) + outside * log_of_mean(-unit * inside);
            *sum = -2.0 * logs / (variance * inflation) + credit(inside);
        }
    }

    /// The statistic of each of these splits.
    fn rate_splits(&self, simd: Path, splits: &[usize]) -> Vec<f64> {
        let rows = self.sums.rows() as f64;
        let lengths: Vec<f64> = splits.iter().map(|&split| f64::from(split as u32)).collect();
        let mut sums: Vec<f64> = splits.iter().map(|&split| self.sums.partial()[split]).collect();
        let scale = 4.0 / (rows * rows);
        vectorized!(simd, |_s| self.rate(
            &mut sums,
            &lengths,
            #[inline(always)]
            |length| ln(scale * length * (rows - length))
        ));
        sums
    }

    /// The best split on the grid, improved by ever shorter steps.
    pub fn best_split(&self, simd: Path, min_size: usize) -> Option<Contrast> {
        let rows = self.sums.rows();
        let step = |split: usize| 1 << (split.min(rows - split) / SPLIT_PARTS).max(1).ilog2();
        // The grid is counted from the first row, so that it stays where it is as a series grows.
        let next =
            |&split: &usize| (split < rows).then(|| (split + 1).next_multiple_of(step(split)));
        let last = rows.checked_sub(min_size).filter(|&last| last >= min_size)?;
        let mut splits: Vec<usize> =
            std::iter::successors(Some(min_size), next).take_while(|&split| split < last).collect();
        splits.push(last);
        let (index, mut statistic) = highest(&self.rate_splits(simd, &splits))?;
        let mut split = splits[index];
        let mut reach: usize = step(split);
        while reach > 1 && statistic > PROMISING {
            reach = reach.div_ceil(2);
            let fitting = |near: usize| {
                if (min_size..=rows - min_size).contains(&near) { near } else { split }
            };
            let near = [split - reach, split + reach].map(fitting);
            let (index, own) = highest(&self.rate_splits(simd, &near))?;
            if own > statistic {
                split = near[index];
                statistic = own;
            }
        }
        Some(Contrast { part: split..rows, statistic })
    }

    /// The best spell on the grids, with at least `min_size` readings in it and to either side.
    pub fn best_spell(&self, simd: Path, min_size: usize) -> Option<Contrast> {
        let rows = self.sums.rows();
        let inner = self.sums.partial().get(min_size..=rows.checked_sub(min_size)?)?;
        // The finest grid that has a spell of `min_size`.
        let mut step = min_size.div_ceil(2 * SPELL_STEPS - 1).next_power_of_two();
        let mut grid: Vec<f64> = (0..inner.len().div_ceil(step)).map(|k| inner[k * step]).collect();
        let mut sums = Vec::with_capacity(128);
        let mut lengths = Vec::with_capacity(128);
        vectorized!(simd, |s| while grid.len() > 1 {
            let fewest =
                if step == 1 { min_size } else { min_size.div_ceil(step).max(SPELL_STEPS) };
            for steps in fewest..(2 * SPELL_STEPS).min(grid.len()) {
                // The ratio is convex in the sum, so one of the extremes has the highest.
                sums.extend(extreme_rises(s, &grid, &grid[steps..]));
                lengths.extend([(steps * step) as f64; 2]);
            }
            let half = grid.len().div_ceil(2);
            (1..half).for_each(|k| grid[k] = grid[2 * k]);
            grid.truncate(half);
            step *= 2;
        });
        let mut statistics = sums.clone();
        let unit = (rows as f64).recip();
        vectorized!(simd, |_s| self.rate(
            &mut statistics,
            &lengths,
            #[inline(always)]
            |length| 2.0 * ln(length * unit) - SPELL_PENALTY
        ));
        let (index, statistic) = highest(&statistics)?;
        let length = lengths[index] as usize;
        let step = 1 << (length / SPELL_STEPS).max(1).ilog2();
        let mut starts = (0..inner.len() - length).step_by(step);
        let start = min_size + starts.find(|&k| inner[k + length] - inner[k] == sums[index])?;
        Some(Contrast { part: start..start + length, statistic })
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
    let mean = 1.0 + centred;
    ln(if mean > f64::EPSILON { mean } else { f64::EPSILON })
}

/// The first of the highest values, and its index.
fn highest(values: &[f64]) -> Option<(usize, f64)> {
    let top = values.iter().fold(f64::NEG_INFINITY, |top, &x| if x > top { x } else { top });
    values.iter().position(|&x| x == top).map(|index| (index, top))
}
