//! The scan of a profile for its best split.

use std::hint::select_unpredictable;

use super::{Contrast, Profile};
use crate::numeric::logarithm::ln;
use crate::numeric::reduce::{greater, lesser};
use crate::numeric::simd::{MAX_LANES, Path, vectorized};

/// Splits are tried at steps of at most one part in this many of their distance from the nearer end.
const SPLIT_PARTS: usize = 4;
/// A split is improved only from this statistic. The critical values in use are far higher.
pub const PROMISING: f64 = 3.0;
/// A split that matters has at least this share of its statistic on the grid. The test
/// `a_floor_loses_hardly_any_contrast_above_it` checks it.
const ON_THE_GRID: f64 = 0.4;

impl Profile<'_> {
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
}
