//! The test of one window: is there a split, or a spell, whose scores differ from the rest?
//!
//! There are far more short stretches than long ones, so each pays a penalty for its length and
//! chance favours none (Dümbgen and Spokoiny 2001). Stretches of about one length and place say the
//! same, so a grid of them is enough, and the time is linear in the rows (Walther 2010).

use std::borrow::Cow;
use std::f64::consts::LN_2;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::sums::Sums;
use super::{Inflation, Scores};
use crate::numeric::logarithm::ln;
use crate::numeric::reduce::{greater, lesser};
use crate::numeric::simd::{Lanes, MAX_LANES, Path, vectorized};

/// Splits are tried at steps of at most one part in this many of their distance from the nearer end.
const SPLIT_PARTS: usize = 4;
/// A spell is from this many steps of its grid long to just under twice as many.
const SPELL_STEPS: usize = 4;
/// A split is improved only from this statistic. The critical values in use are far higher.
pub const PROMISING: f64 = 3.0;
/// A split that matters has at least this share of its statistic on the grid. The test
/// `a_floor_loses_hardly_any_contrast_above_it` checks it.
const ON_THE_GRID: f64 = 0.4;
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

/// The least and the greatest rise over each number of steps that a spell can have. The grid's `len`
/// points are followed by NaN, which no comparison passes.
#[inline(always)]
fn extreme_rises<S: Lanes>(s: S, grid: &[f64], len: usize) -> [[f64; 2]; SPELL_STEPS] {
    let mut least = [s.splat_f64s(f64::INFINITY); SPELL_STEPS];
    let mut most = [s.splat_f64s(f64::NEG_INFINITY); SPELL_STEPS];
    let starts = (len - SPELL_STEPS).next_multiple_of(S::F64_LANES);
    let mut rest = &grid[..starts + 2 * SPELL_STEPS];
    while let Some(near) = rest.get(..2 * SPELL_STEPS + S::F64_LANES) {
        for k in 0..SPELL_STEPS {
            let rise = s.sub_f64s(s.load(near, SPELL_STEPS + k), s.load(near, 0));
            least[k] = s.lesser(least[k], rise);
            most[k] = s.greater(most[k], rise);
        }
        rest = &rest[S::F64_LANES..];
    }
    let mut extremes = [[0.0; 2]; SPELL_STEPS];
    for k in 0..SPELL_STEPS {
        extremes[k] = [s.reduce_min_f64s(least[k]), s.reduce_max_f64s(most[k])];
    }
    extremes
}

/// A spell whose start has yet to be looked up.
#[derive(Clone, Copy)]
struct Spell {
    statistic: f64,
    length: usize,
    rise: f64,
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

    /// Makes the first of the highest of these splits the `best`, if it is higher.
    #[inline(always)]
    fn try_splits<const N: usize>(&self, splits: [usize; N], best: &mut Contrast) {
        let rows = self.rows() as f64;
        let scale = 4.0 / (rows * rows);
        let mut rises = [0.0; N];
        for k in 0..N {
            rises[k] = self.partial[splits[k]] - self.partial[0];
        }
        if N > 2 && !self.may_pass(&rises, &splits, best.statistic) {
            return;
        }
        let statistics = self.rate(
            rises,
            splits,
            #[inline(always)]
            |length| ln(scale * length * (rows - length)),
        );
        for (split, statistic) in splits.into_iter().zip(statistics) {
            let is_higher = statistic > best.statistic;
            best.part.start = select_unpredictable(is_higher, split, best.part.start);
            best.statistic = greater(best.statistic, statistic);
        }
    }

    /// The best split on the grid, improved by ever shorter steps, if its statistic is above the `floor`.
    pub fn best_split(&self, simd: Path, min_size: usize) -> Option<Contrast> {
        let rows = self.rows();
        let last = rows.checked_sub(min_size).filter(|&last| last >= min_size)?;
        let step = |split: usize| 1 << ((split.min(rows - split) / SPLIT_PARTS) | 1).ilog2();
        let mut best =
            Contrast { part: 0..rows, statistic: lesser(self.floor, ON_THE_GRID * self.floor) };
        vectorized!(simd, |_s| {
            let mut splits = [0; MAX_LANES];
            let mut next = min_size;
            while splits[MAX_LANES - 1] < last {
                for split in &mut splits {
                    *split = next;
                    // The grid is counted from the first row, so that it stays where it is as a
                    // series grows.
                    next = last.min((next | (step(next) - 1)) + 1);
                }
                self.try_splits(splits, &mut best);
            }
            let mut reach: usize = step(best.part.start);
            while reach > 1 && best.statistic > PROMISING {
                reach /= 2;
                let split = best.part.start;
                let fitting = |near| if (min_size..=last).contains(&near) { near } else { split };
                self.try_splits([fitting(split - reach), fitting(split + reach)], &mut best);
            }
        });
        (best.statistic > self.floor).then_some(best)
    }

    /// Makes the first of the highest spells the `best`, if it is higher. Each length has the extreme
    /// rises, or infinite ones if it does not count. The ratio is convex in the rise, so one of
    /// the extremes has the highest.
    #[inline(always)]
    fn try_spells(
        &self,
        lengths: [usize; SPELL_STEPS],
        extremes: [[f64; 2]; SPELL_STEPS],
        best: &mut Spell,
    ) {
        let rises: [f64; 2 * SPELL_STEPS] = bytemuck::cast(extremes);
        let lengths: [usize; 2 * SPELL_STEPS] =
            std::array::from_fn(|k| lengths[k / 2].min(self.rows() - 1));
        let unit = (self.rows() as f64).recip();
        let doublings =
            f64::from(lengths[2 * SPELL_STEPS - 1].ilog2() + 1) - f64::from(self.rows().ilog2());
        if !self.may_pass(&rises, &lengths, best.statistic + SPELL_PENALTY - 2.0 * LN_2 * doublings)
        {
            return;
        }
        let statistics = self.rate(
            rises,
            lengths,
            #[inline(always)]
            |length| 2.0 * ln(length * unit) - SPELL_PENALTY,
        );
        for (k, statistic) in statistics.into_iter().enumerate() {
            if statistic > best.statistic && rises[k].is_finite() {
                *best = Spell { statistic, length: lengths[k], rise: rises[k] };
            }
        }
    }

    /// The best spell on the grids, with at least `min_size` readings in it and to either side.
    pub fn best_spell(&self, simd: Path, min_size: usize) -> Option<Contrast> {
        const PADDING: usize = 2 * SPELL_STEPS + MAX_LANES;
        const NONE: [f64; 2] = [f64::INFINITY; 2];
        let inner = self.partial.get(min_size..=self.rows().checked_sub(min_size)?)?;
        if inner.len() <= min_size {
            return None;
        }
        // The finest grid that has a spell of `min_size`.
        let mut step = min_size.div_ceil(2 * SPELL_STEPS - 1).next_power_of_two();
        let mut len = inner.len().div_ceil(step);
        let mut grid = Vec::with_capacity(len + PADDING);
        match step {
            1 => grid.extend_from_slice(inner),
            // That of the default `min_size`, for which the compiler can use vectors.
            2 => grid.extend(
                inner
                    .as_chunks::<2>()
                    .0
                    .iter()
                    .map(|pair| pair[0])
                    .chain(inner.as_chunks::<2>().1.first().copied()),
            ),
            _ => grid.extend(inner.iter().step_by(step)),
        }
        let mut best = Spell { statistic: self.floor, length: 0, rise: 0.0 };
        vectorized!(simd, |s| {
            if min_size < SPELL_STEPS {
                // Single rows are the finest grid of all, so it has the shortest spells too.
                let mut extremes = [NONE; SPELL_STEPS];
                for length in min_size..SPELL_STEPS.min(len) {
                    let rises = grid.iter().zip(&grid[length..]).map(|(first, last)| last - first);
                    let widen = |[least, most]: [f64; 2], rise| [least.min(rise), most.max(rise)];
                    extremes[length] = rises.fold([f64::INFINITY, f64::NEG_INFINITY], widen);
                }
                self.try_spells(std::array::from_fn(|length| length), extremes, &mut best);
            }
            while len > SPELL_STEPS {
                grid.truncate(len);
                grid.extend([f64::NAN; PADDING]);
                let lengths = std::array::from_fn(|k| (SPELL_STEPS + k) * step);
                let mut extremes = extreme_rises(s, &grid, len);
                let too_short = lengths.iter().filter(|&&length| length < min_size).count();
                extremes[..too_short].fill(NONE);
                self.try_spells(lengths, extremes, &mut best);
                len = len.div_ceil(2);
                keep_even(&mut grid, len);
                step *= 2;
            }
        });
        let Spell { statistic, length, rise } = Some(best).filter(|best| best.length > 0)?;
        let step = 1 << (length / SPELL_STEPS).max(1).ilog2();
        let mut starts = (0..inner.len() - length).step_by(step);
        let start = min_size + starts.find(|&k| inner[k + length] - inner[k] == rise)?;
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

/// Moves the first `count` even entries to the front. It reads up to six entries beyond those.
#[inline(always)]
fn keep_even(values: &mut [f64], count: usize) {
    for first in (0..count.div_ceil(4)).map(|four| 4 * four) {
        let eight = &values[2 * first..2 * first + 8];
        let four = [eight[0], eight[2], eight[4], eight[6]];
        values[first..first + 4].copy_from_slice(&four);
    }
}

/// The logarithm of the mean of scores whose centred values have this mean.
#[inline(always)]
fn log_of_mean(centred: f64) -> f64 {
    ln(greater(f64::EPSILON, 1.0 + centred))
}
