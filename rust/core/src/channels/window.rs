//! Ranks a stretch of a channel afresh.

use crate::search::calibration::Moments;
use crate::search::sums::Sums;

/// A channel's rows in one window, ranked among themselves.
pub struct Window<'a> {
    keys: &'a [u16],
    /// Each bin's mid-rank, scaled to lie between -1/2 and 1/2.
    pub scores: Vec<f64>,
    /// One over the scores' standard deviation with an allowance for ties, or zero if all are tied.
    scale: f64,
}

impl<'a> Window<'a> {
    pub(super) fn new(keys: &'a [u16], bins: usize) -> Self {
        let mut counts = vec![0u32; bins];
        keys.iter().for_each(|&key| counts[key as usize] += 1);
        let scale = (keys.len() as f64).recip();
        let mut before = 0;
        let mut moments = Moments::default();
        let score = |&count: &u32| {
            let score = 0.5 * f64::from(2 * before + count) * scale - 0.5;
            before += count;
            moments.add(score, f64::from(count));
            score
        };
        let scores = counts.iter().map(score).collect();
        let squares = moments.squares * moments.inflation();
        let scale = if squares > 1e-20 { ((keys.len() - 1) as f64 / squares).sqrt() } else { 0.0 };
        Self { keys, scores, scale }
    }

    pub fn rows(&self) -> usize {
        self.keys.len()
    }

    /// Adds `table[bin]` to each row's total.
    pub fn add_to(&self, totals: &mut [f64], table: &[f64]) {
        totals.iter_mut().zip(self.keys).for_each(|(total, &key)| *total += table[key as usize]);
    }

    fn sum(&self, keys: &[u16]) -> f64 {
        keys.iter().map(|&key| self.scores[key as usize]).sum()
    }

    /// The standardised sums of whole blocks of rows. Searching blocks tries fewer segmentations
    /// than the table allows for, so it is quicker and errs on the safe side.
    pub fn sums(&self, block: usize) -> Sums {
        let count = self.keys.len() / block;
        let mut partial = vec![0.0; count + 1];
        let mut sum = 0.0;
        let mean = -self.sum(&self.keys[count * block..]) / count as f64;
        let scale = self.scale / (block as f64).sqrt();
        if block == 1 {
            for (slot, &key) in partial[1..].iter_mut().zip(self.keys) {
                sum += self.scores[key as usize];
                *slot = sum * scale;
            }
        } else {
            for (slot, keys) in partial[1..].iter_mut().zip(self.keys.chunks_exact(block)) {
                sum += self.sum(keys) - mean;
                *slot = sum * scale;
            }
        }
        Sums::from_partial(partial)
    }

    /// The rank-sum statistic for a split, as a standard normal score that is positive for a rise.
    pub fn shift(&self, split: usize) -> f64 {
        let (before, after) = self.keys.split_at(split);
        let sum = if before.len() < after.len() { -self.sum(before) } else { self.sum(after) };
        sum * self.scale
            * (self.keys.len() as f64 / (before.len() as f64 * after.len() as f64)).sqrt()
    }
}
