//! Whether a season's peaks are as high as they were, as when a nightly job stops.
//!
//! A history has too few cycles for a rank among them to be much evidence. So the gain in each half
//! of a cycle is tested by Student's t.

use serde::{Deserialize, Serialize};

use super::channel::{Channel, Pass};
use super::cusum::Scoring;
use crate::monitor::source::reading::Reading;
use crate::numeric::median::CLIP;
use crate::numeric::simd::Simd;
use crate::prepare::FREEDOM;
use crate::segment::calibration::THREE_SIGMA;

/// A cycle counts as this many rows at least, which bounds what two outliers can do.
const FEWEST_ROWS: f64 = 24.0;
/// Peaks are taken to vary by this share at least. A profile from seven cycles is off by half that.
const LEAST_DEVIATION: f64 = 0.1;

/// A reading's seasonal part where that stands out of the noise, and zero elsewhere.
#[inline(always)]
pub fn peak(reading: Reading) -> f64 {
    let seasonal = f64::from(reading.seasonal);
    if seasonal.abs() > CLIP && !reading.is_masked() { seasonal } else { 0.0 }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Gain {
    /// The sum of squared peaks that fills a cell, and that sum so far.
    cell: f64,
    squares: f64,
    /// The sum of each peak times its residual.
    products: f64,
    /// The standard deviation of a cell's gain in the history.
    deviation: f64,
    pub channel: Channel,
}

impl Gain {
    /// From a history with so many rows in a cycle. `None` if it has no peaks.
    pub fn new(readings: &[Reading], cycle: f64) -> Option<Self> {
        let mean =
            readings.iter().map(|&own| peak(own).powi(2)).sum::<f64>() / readings.len() as f64;
        let cell = 0.5 * mean * cycle.max(FEWEST_ROWS);
        let channel = Channel::new(Scoring::Normal);
        let empty = Self { cell, squares: 0.0, products: 0.0, deviation: 0.0, channel };
        let mut trial = empty.clone();
        let gains: Vec<f64> =
            readings.iter().filter_map(|&own| trial.add(peak(own), own.deviation)).collect();
        let variance = gains.iter().map(|gain| gain * gain).sum::<f64>() / gains.len() as f64;
        (variance >= 0.0).then(|| Self { deviation: variance.sqrt().max(LEAST_DEVIATION), ..empty })
    }

    /// Returns the gain of a cell that is now full. A residual counts up to the size of its peak.
    #[inline(always)]
    fn add(&mut self, peak: f64, residual: f64) -> Option<f64> {
        self.products += (peak * residual).min(peak * peak).max(-peak * peak);
        self.squares += peak * peak;
        (self.squares > self.cell)
            .then(|| std::mem::take(&mut self.products) / std::mem::take(&mut self.squares))
    }

    /// Takes a reading with this `residual`, in a regime with that standard deviation.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, s: S, pass: &mut Pass, peak: f64, residual: f64, noise: f64) {
        let Some(gain) = self.add(peak, residual) else { return };
        let variance = self.deviation.powi(2).max(0.5 * noise * noise / self.cell);
        // Wallace (1959) gives the normal score that Student's t is worth.
        let square = (FREEDOM - 0.5) * (gain * gain / (variance * FREEDOM)).ln_1p();
        self.channel.add(s, pass, square.sqrt().min(THREE_SIGMA).copysign(gain) as f32);
    }
}
