//! P-values from random permutations of the ranks.

use rand::seq::SliceRandom;

use crate::context::random;
use crate::{Context, Result};

/// Permutations in one task.
const BATCH: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Permutations {
    pub count: usize,
    pub seed: u64,
}

impl Permutations {
    pub fn work(self, rows: usize) -> f64 {
        6.0 * rows as f64 * self.count as f64
    }

    /// The share of the permutations, the given one among them, whose `statistic` reaches the one
    /// `observed`.
    pub fn pvalue(
        self,
        context: Context,
        ranks: &[f64],
        observed: f64,
        statistic: impl Fn(&[f64]) -> f64 + Sync,
    ) -> Result<f64> {
        let batch = BATCH.max(self.count / 4096);
        let counts = context.map(self.count.div_ceil(batch), |task| {
            let mut ranks = ranks.to_vec();
            let mut generator = random(self.seed, task as u64);
            let mut count = 0;
            for _ in task * batch..self.count.min((task + 1) * batch) {
                ranks.shuffle(&mut generator);
                // Permutations that tie may differ by rounding.
                count += usize::from(statistic(&ranks) >= observed - 1e-9);
                context.advance(Self { count: 1, ..self }.work(ranks.len()))?;
            }
            Ok(count)
        })?;
        Ok((1 + counts.iter().sum::<usize>()) as f64 / (1 + self.count) as f64)
    }
}
