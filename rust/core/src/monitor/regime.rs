//! What is usual for one column since the last alarm.

use serde::{Deserialize, Serialize};

use super::ranks::Strata;
use crate::numeric::median::Spread;
use crate::numeric::simd::Path;

/// The readings after an alarm from which the new centre and scale are learnt. They give the scale
/// within a quarter, which is enough to place the bins.
pub const SETTLING: usize = 30;
/// The centre moves only if the new median is this many typical deviations away. That is three of its
/// standard errors.
const MOVED: f64 = 1.0;
/// Deviations stop here, where single precision still holds them.
const FARTHEST: f64 = 1e30;
/// Sizes get eight keys an octave, for 32 octaves from this one. It is near no simple fraction, which
/// keeps rounded values off the edges.
const SMALLEST_SIZE: f64 = 1.017_364_9 / 4096.0;
const DROPPED_BITS: u32 = 49;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Regime {
    pub centre: f64,
    pub scale: f64,
    /// The deviation and the stratum of each reading so far, until there are enough to rank among.
    settling: Option<Vec<(f64, u8)>>,
    ranks: Strata,
}

/// Also makes a number of NaN, which only an overflow can give.
#[inline(always)]
pub fn bounded(deviation: f64) -> f64 {
    if deviation.abs() < FARTHEST { deviation } else { FARTHEST.copysign(deviation) }
}

impl Regime {
    /// One that has no ranks yet. It takes its centre and scale from `deviations` if they are enough.
    pub fn new(simd: Path, deviations: &[f64]) -> Self {
        let mut regime =
            Self { centre: 0.0, scale: 1.0, settling: Some(Vec::new()), ranks: Strata::default() };
        if deviations.len() >= SETTLING {
            regime.adopt(simd, deviations);
        }
        regime
    }

    fn adopt(&mut self, simd: Path, deviations: &[f64]) {
        let Spread { centre, scale } = Spread::of(simd, deviations);
        if (centre - self.centre).abs() > MOVED * scale {
            self.centre = centre;
        }
        if scale > 0.0 {
            self.scale = scale;
        }
        self.settling = None;
    }

    /// Forgets the ranks. The rows that raised an alarm were picked for being unusual, so they too go.
    pub fn restart(&mut self) {
        self.settling = Some(Vec::with_capacity(SETTLING));
        self.ranks = Strata::default();
    }

    #[inline(always)]
    fn key(&self, deviation: f64) -> u8 {
        let size = (deviation - self.centre).abs() / self.scale;
        let size = if size > SMALLEST_SIZE { size } else { SMALLEST_SIZE };
        ((size.to_bits() - SMALLEST_SIZE.to_bits()) >> DROPPED_BITS).min(u8::MAX.into()) as u8
    }

    #[cold]
    fn settle(&mut self, simd: Path, mut readings: Vec<(f64, u8)>, reading: (f64, u8)) {
        readings.push(reading);
        if readings.len() < SETTLING {
            self.settling = Some(readings);
            return;
        }
        self.adopt(simd, &readings.iter().map(|reading| reading.0).collect::<Vec<f64>>());
        for (deviation, stratum) in readings {
            self.ranks.next(stratum, self.key(deviation), 0.0);
        }
    }

    /// The sequential rank of a reading's size, unless the regime is still settling.
    #[inline(always)]
    pub fn rank(&mut self, simd: Path, deviation: f64, stratum: u8, chance: f32) -> Option<f32> {
        if self.settling.is_none() {
            return Some(self.ranks.next(stratum, self.key(deviation), chance));
        }
        let readings = self.settling.take().unwrap_or_default();
        self.settle(simd, readings, (deviation, stratum));
        None
    }
}
