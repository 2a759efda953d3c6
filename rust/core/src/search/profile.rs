//! The test of one window: is there a split, or a spell, whose scores differ from the rest?
//!
//! There are far more short stretches than long ones, so each pays a penalty for its length and
//! chance favours none (Dümbgen and Spokoiny 2001). Stretches of about one length and place say the
//! same, so a grid of them is enough, and the time is linear in the rows (Walther 2010).

use std::borrow::Cow;
use std::ops::Range;

use super::sums::Sums;
use crate::channels::Scores;
use crate::numeric::simd::{Lanes, Path, vectorized};

/// Splits are tried at steps of one part in this many of their distance from the nearer end.
const SPLIT_PARTS: usize = 6;
/// A spell is from this many steps of its grid long to just under twice as many.
const SPELL_STEPS: usize = 4;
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
    /// The factor on a likelihood ratio, before its penalty.
    weight: f64,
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
        Self { sums, variance: scores.quantiles().map(|own| own.variance), weight: 1.0 }
    }

    /// Allows for dependence or ties that multiply the variance of the sums by `inflation`.
    pub fn deflated(self, inflation: f64) -> Self {
        Self { weight: inflation.recip(), ..self }
    }

    pub fn sums(&self) -> &Sums {
        &self.sums
    }

    /// Twice the log likelihood ratio for `length` scores with this sum: that of a normal mean for
    /// ranks, and that of a normal variance for chi-squared scores.
    #[inline(always)]
    fn ratio(&self, sum: f64, length: usize) -> f64 {
        let inside = length as f64;
        let outside = (self.sums.rows() - length) as f64;
        let Some(variance) = self.variance else {
            return self.weight * sum * sum * (inside + outside) / (inside * outside);
        };
        let log = |mean: f64| (1.0 + mean).max(f64::EPSILON).ln();
        -2.0 * self.weight / variance * (inside * log(sum / inside) + outside * log(-sum / outside))
    }

    fn split(&self, split: usize) -> Contrast {
        let rows = self.sums.rows();
        let balance = 4.0 * split as f64 * (rows - split) as f64 / (rows as f64).powi(2);
        let statistic = self.ratio(self.sums.partial()[split], split) + balance.ln();
        Contrast { part: split..rows, statistic }
    }

    /// The best split on the grid, improved by ever shorter steps.
    pub fn best_split(&self, min_size: usize) -> Option<Contrast> {
        let rows = self.sums.rows();
        let step = |distance: usize| (distance / SPLIT_PARTS).max(1);
        let distances = std::iter::successors(Some(min_size), |&last| Some(last + step(last)));
        let splits = distances.take_while(|&near| near <= rows / 2).flat_map(|k| [k, rows - k]);
        let mut best = splits.map(|split| self.split(split)).reduce(stronger)?;
        let mut reach = step(best.part.start.min(best.part.len()));
        while reach > 1 {
            reach = reach.div_ceil(2);
            let near = [best.part.start - reach, best.part.start + reach].into_iter();
            let fitting = near.filter(|split| (min_size..=rows - min_size).contains(split));
            best = fitting.map(|split| self.split(split)).fold(best, stronger);
        }
        Some(best)
    }

    /// The best spell on the grids, with at least `min_size` readings in it and to either side.
    pub fn best_spell(&self, simd: Path, min_size: usize) -> Option<Contrast> {
        let rows = self.sums.rows();
        let inner = self.sums.partial().get(min_size..=rows.checked_sub(min_size)?)?;
        let mut grid = Cow::Borrowed(inner);
        let mut step = 1;
        let mut best: Option<Spell> = None;
        while grid.len() > 1 {
            let fewest =
                if step == 1 { min_size } else { min_size.div_ceil(step).max(SPELL_STEPS) };
            for steps in fewest..(2 * SPELL_STEPS).min(grid.len()) {
                let length = steps * step;
                let penalty = SPELL_PENALTY + 2.0 * (rows as f64 / length as f64).ln();
                // The ratio is convex in the sum, so one of the extremes has the highest.
                for sum in vectorized!(simd, |s| extreme_rises(s, &grid, &grid[steps..])) {
                    let statistic = self.ratio(sum, length) - penalty;
                    if best.is_none_or(|best| statistic > best.statistic) {
                        best = Some(Spell { step, length, sum, statistic });
                    }
                }
            }
            grid = grid.chunks(2).map(|pair| pair[0]).collect();
            step *= 2;
        }
        let Spell { step, length, sum, statistic } = best?;
        let mut starts = (0..inner.len() - length).step_by(step);
        let start = min_size + starts.find(|&k| inner[k + length] - inner[k] == sum)?;
        Some(Contrast { part: start..start + length, statistic })
    }

    /// The stronger of the best split and the best spell.
    pub fn strongest(&self, simd: Path, min_size: usize) -> Option<Contrast> {
        self.best_split(min_size)
            .into_iter()
            .chain(self.best_spell(simd, min_size))
            .reduce(stronger)
    }
}

/// A spell whose place is yet to be looked up.
#[derive(Clone, Copy)]
struct Spell {
    step: usize,
    length: usize,
    sum: f64,
    statistic: f64,
}
