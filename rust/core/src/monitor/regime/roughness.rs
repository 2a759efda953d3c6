//! How far a column moves from one reading to the next, on a scale of logarithms.
//!
//! Where sizes cluster, ranks need a high limit, and the greatest change gives no more evidence than
//! an ordinary burst does. Logarithms show how large it is.

use serde::{Deserialize, Serialize};

use super::channel::{CELL, Cells, Channel, Pass};
use super::cusum::Scoring;
use crate::monitor::source::reading::Reading;
use crate::numeric::logarithm::ln;
use crate::numeric::reduce::{mean, squares_about};
use crate::numeric::simd::Simd;

/// A cell counts up to this many standard deviations, so that an outlier's two cells raise no alarm.
const FARTHEST: f64 = 4.0;
/// The score of a column that has stopped. Two such cells pass the highest limit.
const STOPPED: f64 = -5.0 * FARTHEST;
/// A column has stopped after resting this many times as long as it ever did. Geometric rests do so
/// once in the square of their number.
const FAR_LONGER: u32 = 3;
/// Cells are under suspicion once the evidence has this share of its limit, which steady ones seldom reach.
const SUSPECT: f32 = 0.2;
/// A mean of fewer cells than this is about as far off as a burst is, and its scores count less.
const FEW_CELLS: f64 = 16.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Roughness {
    last: Option<f64>,
    cells: Cells,
    /// The mean logarithm in the regime, and the cells that it rests on.
    mean: f64,
    count: f64,
    /// The standard deviation of the logarithms in the history.
    deviation: f64,
    /// The cells in a row that have not moved, and the most of those in the history.
    resting: u32,
    longest: u32,
    pub channel: Channel,
}

impl Roughness {
    /// `None` if the history's readings are too few, or all move alike.
    pub fn new(readings: &[Reading]) -> Option<Self> {
        let channel = Channel::new(Scoring::Normal);
        let mut own = Self {
            last: None,
            cells: Cells::default(),
            mean: 0.0,
            count: 0.0,
            deviation: 0.0,
            resting: 0,
            longest: 0,
            channel,
        };
        let rests = readings.chunk_by(|a, b| a.deviation == b.deviation);
        own.longest = rests.map(|run| run.len() as u32 / u32::from(CELL) + 1).max()?;
        let logs = own.measure(readings);
        own.deviation = (squares_about(&logs, own.mean) / own.count).sqrt();
        (own.count >= FEW_CELLS && own.deviation > 0.0).then_some(own)
    }

    /// Takes its mean from these readings, and returns their cells.
    pub fn measure(&mut self, readings: &[Reading]) -> Vec<f64> {
        let logs = Vec::from_iter(
            readings.iter().filter_map(|own| self.add(own)).filter(|x| x.is_finite()),
        );
        self.last = None;
        self.mean = if logs.is_empty() { self.mean } else { mean(&logs) };
        self.count = logs.len() as f64;
        logs
    }

    /// Returns the logarithm of a cell that is now full. One that rests has none, until the column
    /// has stopped.
    #[inline(always)]
    fn add(&mut self, reading: &Reading) -> Option<f64> {
        let last = self.last.replace(reading.deviation)?;
        let sum = self.cells.add((reading.deviation - last).abs())?;
        self.resting = if sum > 0.0 { 0 } else { self.resting.saturating_add(1) };
        let has_stopped = reading.is_stuck || self.resting / FAR_LONGER >= self.longest;
        if has_stopped { Some(f64::NEG_INFINITY) } else { (sum > 0.0).then(|| ln(sum)) }
    }

    #[inline(always)]
    pub fn take<S: Simd>(&mut self, s: S, pass: &mut Pass, reading: &Reading) {
        let Some(log) = self.add(reading) else { return };
        let score = ((log - self.mean) / self.deviation).clamp(-FARTHEST, FARTHEST);
        let trust = self.count / (self.count + FEW_CELLS);
        // A mean that followed the cells under suspicion would hide a change that is slow to show.
        if log.is_finite() && self.channel.excess() < SUSPECT {
            self.count += 1.0;
            self.mean += score * self.deviation / self.count;
        }
        let score = if log.is_finite() { score } else { STOPPED };
        self.channel.add(s, pass, (trust.sqrt() * score) as f32);
    }
}
