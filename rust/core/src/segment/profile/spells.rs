//! The scan of a profile for its best spell.

use std::f64::consts::LN_2;

use super::{Contrast, Profile};
use crate::numeric::logarithm::ln;
use crate::numeric::simd::{Lanes, MAX_LANES, Path, vectorized};

/// A spell is from this many steps of its grid long to just under twice as many.
const SPELL_STEPS: usize = 4;
/// What a spell pays beyond a split, which leaves spells about a third of the false alarms. With
/// far less, the cases "a weak change" fail, and with far more "a burst" does.
const SPELL_PENALTY: f64 = 4.5;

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

/// Moves the first `count` even entries to the front. It reads up to six entries beyond those.
#[inline(always)]
fn keep_even(values: &mut [f64], count: usize) {
    for first in (0..count.div_ceil(4)).map(|four| 4 * four) {
        let eight = &values[2 * first..2 * first + 8];
        let four = [eight[0], eight[2], eight[4], eight[6]];
        values[first..first + 4].copy_from_slice(&four);
    }
}

impl Profile<'_> {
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
}
