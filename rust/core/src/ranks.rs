//! Mid-ranks, and the standardised partial sums that every statistic is built from.

use crate::order::{Item, sorted};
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
    /// Splits sorted items into runs of ties.
    pub fn runs(self, items: &[Item]) -> impl Iterator<Item = &[Item]> {
        let (absolute, relative) = match self {
            Self::Exact => (0.0, 0.0),
            Self::Absolute(gap) => (gap, 0.0),
            Self::Relative(gap) => (0.0, gap),
        };
        items.chunk_by(move |a, b| a.0 == b.0 || b.0 - a.0 <= absolute + relative * a.0.abs())
    }
}

/// Ranks from 1 to n, with tied values sharing their mean rank.
pub fn mid_ranks(context: Context, values: &[f64], tolerance: Tolerance) -> Result<Vec<f64>> {
    let items = sorted(context, values)?;
    let (mut ranks, mut before) = (vec![0.0; values.len()], 0.0);
    for (index, run) in tolerance.runs(&items).enumerate() {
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

/// Partial sums of scores with mean zero and sample variance one. All are zero if the scores are
/// all equal. For mid-ranks, using their actual variance is the Kruskal-Wallis tie correction.
#[derive(Debug, Clone)]
pub struct Sums(Vec<f64>);

impl Sums {
    pub fn of_ranks(ranks: &[f64]) -> Self {
        let mean = 0.5 * (ranks.len() + 1) as f64;
        Self::of_centred(ranks.iter().map(|rank| rank - mean))
    }

    /// From scores that already have mean zero.
    pub fn of_centred(scores: impl ExactSizeIterator<Item = f64>) -> Self {
        let len = scores.len();
        let (mut sums, mut sum, mut squares) = (vec![0.0; len + 1], 0.0, 0.0);
        for (slot, score) in sums[1..].iter_mut().zip(scores) {
            sum += score;
            squares += score * score;
            *slot = sum;
        }
        let scale = if squares > 0.0 { ((len - 1) as f64 / squares).sqrt() } else { 0.0 };
        sums.iter_mut().for_each(|sum| *sum *= scale);
        Self(sums)
    }

    /// From partial sums that are already on the right scale, the first being zero.
    pub fn from_partial(sums: Vec<f64>) -> Self {
        Self(sums)
    }

    /// The number of scores.
    pub fn rows(&self) -> usize {
        self.0.len() - 1
    }

    /// The sums of the first 0, 1, ..., n scores.
    pub fn partial(&self) -> &[f64] {
        &self.0
    }

    /// A segment's share of the Kruskal-Wallis statistic.
    #[inline(always)]
    pub fn gain(&self, start: usize, stop: usize) -> f64 {
        (self.0[stop] - self.0[start]).powi(2) / (stop - start) as f64
    }

    /// The Kruskal-Wallis statistic of the segments between `changes`.
    pub fn kruskal_wallis(&self, changes: &[usize]) -> f64 {
        segments(changes, self.rows()).map(|rows| self.gain(rows.start, rows.end)).sum()
    }

    /// The single change with the largest Kruskal-Wallis statistic, and that statistic.
    pub fn best_split(&self, min_size: usize) -> Option<(usize, f64)> {
        let rows = self.rows();
        let (mut best, mut square, mut weight) = (None, 0.0, 1.0);
        for split in min_size..(rows + 1).saturating_sub(min_size) {
            let candidate =
                (self.0[split].powi(2), f64::from(split as u32) * f64::from((rows - split) as u32));
            if candidate.0 * weight > square * candidate.1 {
                (best, (square, weight)) = (Some(split), candidate);
            }
        }
        best.map(|split| (split, square * rows as f64 / weight))
    }
}

/// The segments that sorted `changes` cut `rows` rows into.
pub fn segments(changes: &[usize], rows: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let starts = std::iter::once(0).chain(changes.iter().copied());
    starts.zip(changes.iter().copied().chain([rows])).map(|(start, stop)| start..stop)
}
