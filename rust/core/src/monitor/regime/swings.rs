//! A dependent column's fluctuations at longer time scales, which its residuals hardly show.
//!
//! As in `detect`, their size is that of second differences of means of 2, 4, 8, ... readings.

use serde::{Deserialize, Serialize};

use super::channel::{CELL, Cells, Channel, Pass, size_key};
use super::cusum::Scoring;
use crate::numeric::simd::Simd;

/// The longest means are of 32 readings, and a ring holds eight cells of those.
pub const OCTAVES: usize = 5;
/// The history holds at least this many cells. Among fewer, no rank is much evidence.
const FEWEST_CELLS: u64 = 12;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Swings {
    /// The first half of the next mean, and the last two means.
    half: Option<f64>,
    means: [Option<f64>; 2],
    cells: Cells,
    pub channel: Channel,
}

impl Swings {
    /// One for each octave that a history of this length can show.
    pub fn all(rows: u64) -> Vec<Self> {
        let shown = (0..OCTAVES).filter(|k| (FEWEST_CELLS * u64::from(CELL)) << (k + 1) <= rows);
        shown.map(|_| Self::new(Channel::new(Scoring::ChiSquared6))).collect()
    }

    pub fn new(channel: Channel) -> Self {
        Self { half: None, means: [None; 2], cells: Cells::default(), channel }
    }

    /// Takes a mean of the octave below, and returns any that it completes.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, s: S, pass: &mut Pass, half: f64) -> Option<f64> {
        let Some(first) = self.half.take() else {
            self.half = Some(half);
            return None;
        };
        let mean = first.midpoint(half);
        if let [Some(last), Some(earlier)] = self.means
            && let Some(sum) = self.cells.add((mean - 2.0 * last + earlier).abs())
        {
            self.channel.take(s, pass, 0, size_key(sum / f64::from(CELL)));
        }
        self.means = [Some(mean), self.means[0]];
        Some(mean)
    }
}
