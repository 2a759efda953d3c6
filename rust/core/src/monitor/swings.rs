//! A dependent column's fluctuations at longer time scales, which its residuals hardly show.
//!
//! As in `detect`, their size is that of second differences of means of k rows.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::channel::Channel;
use super::cusum::Scoring;
use super::reading::Reading;
use super::ring::Ring;

/// The values of k. At one, the residuals show as much.
const LENGTHS: [u64; 5] = [2, 4, 8, 16, 32];
/// A block holds this many means, and so two of the fluctuations that show most.
const MEANS: u64 = 4;
/// The history holds at least this many blocks. Among fewer, no rank is much evidence.
const FEWEST_BLOCKS: u64 = 12;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Swings {
    /// The rows in a mean.
    length: u64,
    pub channel: Channel,
}

impl Swings {
    /// Those that a history of this length can show.
    pub fn all(rows: u64) -> Vec<Self> {
        let all =
            LENGTHS.map(|length| Self { length, channel: Channel::new(Scoring::ChiSquared6) });
        all.into_iter().filter(|own| FEWEST_BLOCKS * own.block() <= rows).collect()
    }

    pub fn is_sound(&self) -> bool {
        LENGTHS.contains(&self.length)
    }

    /// The rows in a block, which are a power of two.
    #[inline(always)]
    pub fn block(&self) -> u64 {
        MEANS * self.length
    }

    /// The rows that the block before `end` rests on, if a block ends there and they begin no earlier
    /// than `since`.
    #[inline(always)]
    pub fn rows(&self, since: u64, end: u64) -> Option<Range<u64>> {
        let start = end.checked_sub(self.block() + 3 * self.length - 1)?;
        (end & (self.block() - 1) == 0 && start >= since).then_some(start..end)
    }

    /// Their mean size in those rows, unless most of the means would rest on no reading.
    pub fn size(&self, recent: &Ring<Reading>, column: usize, rows: Range<u64>) -> Option<f64> {
        let values = rows.map(|row| recent.row(row)[column].value);
        let first = values.clone().find(|x| !x.is_nan())?;
        let mut last = first;
        let mut readings = 0;
        let mut sum = 0.0;
        let mut sums = [0.0; (MEANS as usize + 3) * LENGTHS[LENGTHS.len() - 1] as usize];
        for (slot, value) in sums[1..].iter_mut().zip(values) {
            if !value.is_nan() {
                last = value;
                readings += 1;
            }
            sum += last - first;
            *slot = sum;
        }
        let length = self.length as usize;
        let bend = |k: usize| {
            (sums[k + 3 * length] - sums[k] - 3.0 * (sums[k + 2 * length] - sums[k + length])).abs()
        };
        let total: f64 = (0..self.block() as usize).map(bend).sum();
        (readings > MEANS && total.is_finite()).then(|| total / (self.block() * self.length) as f64)
    }
}
