//! The standardised partial sums that every statistic is built from.

use crate::numeric::ranks::centred;

/// Partial sums of scores with mean zero and sample variance one. All are zero if the scores are
/// all equal. For mid-ranks, using their actual variance is the Kruskal-Wallis tie correction.
#[derive(Debug, Clone)]
pub struct Sums(Vec<f64>);

impl Sums {
    pub fn of_ranks(ranks: &[f64]) -> Self {
        let len = ranks.len();
        let mut sums = vec![0.0; len + 1];
        let mut sum = 0.0;
        let mut squares = 0.0;

        for (slot, score) in sums[1..].iter_mut().zip(centred(ranks)) {
            sum += score;
            squares += score * score;

            *slot = sum;
        }
        let scale = if squares > 0.0 { ((len - 1) as f64 / squares).sqrt() } else { 0.0 };
        sums.iter_mut().for_each(|sum| *sum *= scale);
        Self(sums)
    }

    /// From scores that are already centred and on the right scale.
    pub fn of_scores(scores: impl Iterator<Item = f64>) -> Self {
        let mut sum = 0.0;
        let add = move |score| {
            sum += score;
            sum
        };
        let mut sums = Vec::with_capacity(scores.size_hint().0 + 1);
        sums.push(0.0);
        sums.extend(scores.map(add));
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
        let mut best = None;
        let mut square = 0.0;
        let mut weight = 1.0;
        for split in min_size..(rows + 1).saturating_sub(min_size) {
            let own_square = self.0[split].powi(2);
            let own_weight = f64::from(split as u32) * f64::from((rows - split) as u32);
            // Compares the two ratios of square to weight without a division.
            if own_square * weight > square * own_weight {
                best = Some(split);
                square = own_square;
                weight = own_weight;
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
