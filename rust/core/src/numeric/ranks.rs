//! Mid-ranks.

use crate::numeric::order::{Item, sorted};
use crate::{Context, Result};

/// How close two computed depths must be to count as equal. Without it rounding would break the
/// ties of equal or symmetric rows by position, and a trend in position looks like a change.
#[derive(Debug, Clone, Copy)]
pub enum Tolerance {
    Exact,
    Absolute(f64),
    Relative(f64),
}

impl Tolerance {
    /// Whether an item ties with the next in order.
    #[inline(always)]
    pub fn ties(self, a: &Item, b: &Item) -> bool {
        a.0 == b.0
            || match self {
                Self::Exact => false,
                Self::Absolute(gap) => b.0 - a.0 <= gap,
                Self::Relative(gap) => b.0 - a.0 <= gap * a.0.abs(),
            }
    }

    /// Splits sorted items into runs of ties.
    pub fn runs(self, items: &[Item]) -> impl Iterator<Item = &[Item]> {
        items.chunk_by(move |a, b| self.ties(a, b))
    }
}

/// Ranks from 1 to n, with tied values sharing their mean rank.
pub fn mid_ranks(context: Context, values: &[f64], tolerance: Tolerance) -> Result<Vec<f64>> {
    of_sorted(context, &sorted(context, values)?, tolerance)
}

/// The [`mid_ranks`] of values that are sorted already.
pub fn of_sorted(context: Context, items: &[Item], tolerance: Tolerance) -> Result<Vec<f64>> {
    let mut ranks = vec![0.0; items.len()];
    let mut before = 0.0;
    for (index, run) in tolerance.runs(items).enumerate() {
        if index % (1 << 18) == 0 {
            context.check()?;
        }
        let size = f64::from(run.len() as u32);
        for item in run {
            ranks[item.1 as usize] = before + 0.5 * (size + 1.0);
        }
        before += size;
    }
    Ok(ranks)
}

/// Gives all the values in each run of ties the same value.
pub fn snap(context: Context, values: &mut [f64], tolerance: Tolerance) -> Result<()> {
    for run in tolerance.runs(&sorted(context, values)?).filter(|run| run.len() > 1) {
        for item in run {
            values[item.1 as usize] = run[run.len() / 2].0;
        }
    }
    Ok(())
}

/// Mid-ranks less their mean.
pub fn centred(ranks: &[f64]) -> impl ExactSizeIterator<Item = f64> {
    let mean = 0.5 * (ranks.len() + 1) as f64;
    ranks.iter().map(move |rank| rank - mean)
}

/// The sum of squares of the [`centred`] ranks.
pub fn squares(ranks: &[f64]) -> f64 {
    centred(ranks).map(|score| score * score).sum()
}

/// The mid-rank of each whole number, given how often each occurs.
pub fn of_counts(counts: &[u32]) -> Vec<f64> {
    let mut before = 0;
    let mid_rank = |&count: &u32| {
        before += count;
        f64::from(before) - 0.5 * (f64::from(count) - 1.0)
    };
    counts.iter().map(mid_rank).collect()
}
