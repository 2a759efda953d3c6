//! Turns one column's cells into readings that are exchangeable if nothing changed.

use serde::{Deserialize, Serialize};

use super::cycle::Cycle;
use crate::numeric::logarithm::ln;
use crate::prepare::{LARGEST, Predictor};

/// The third equal value in a row is stuck, in a column that all but never repeats one.
const STUCK_REPEATS: u32 = 2;
/// The strata of intervals, by the most times the usual interval that each holds. They are doublings of
/// it, with the usual one first.
const INTERVALS: [(f64, u8); 6] =
    [(0.35, 5), (0.71, 4), (1.41, 0), (2.83, 1), (5.66, 2), (f64::INFINITY, 3)];

/// What it means if a value equals the one before.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Repeat {
    Reading,
    Held,
    Stuck,
}

/// Stands for the deviation of a column that is stuck.
pub const STUCK: f64 = f64::INFINITY;
/// Deviations stop here, where single precision still holds them.
const FARTHEST: f64 = 1e30;

#[derive(Debug, Clone, Copy)]
pub struct Reading {
    /// In typical deviations of the history. It is NaN if the cell abstains, and may be [`STUCK`].
    pub deviation: f64,
    pub stratum: u8,
}

impl Reading {
    pub const ABSENT: Self = Self { deviation: f64::NAN, stratum: 0 };

    /// Also makes a number of NaN, which only an overflow can give.
    #[inline(always)]
    pub fn new(deviation: f64, stratum: u8) -> Self {
        Self {
            deviation: if deviation.abs() < FARTHEST {
                deviation
            } else {
                FARTHEST.copysign(deviation)
            },
            stratum,
        }
    }

    #[inline(always)]
    pub fn abstains(self) -> bool {
        self.deviation.is_nan()
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Column {
    pub logarithm: bool,
    pub repeat: Repeat,
    pub predictor: Predictor,
    /// The median of what the predictor leaves, and its typical deviation once the cycles are out.
    pub centre: f64,
    pub scale: f64,
    /// One for each season.
    pub cycles: Vec<Cycle>,
    /// The usual time between readings.
    pub interval: f64,
    pub last_time: f64,
    pub last_value: Option<f64>,
    pub repeats: u32,
}

/// The value that is modelled.
#[inline(always)]
pub fn modelled(value: f64, logarithm: bool) -> f64 {
    if logarithm { ln(value.max(f64::MIN_POSITIVE)) } else { value.clamp(-LARGEST, LARGEST) }
}

impl Column {
    /// Whether a value can be taken as a reading.
    #[inline(always)]
    pub fn accepts(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.logarithm)
    }

    /// The stratum of a reading at this time. Time bears only on a reading that follows from the last.
    #[inline(always)]
    pub fn stratum(&mut self, time: f64) -> u8 {
        let interval = time - std::mem::replace(&mut self.last_time, time);
        // Equal times mean a clock that is too coarse, so they count as a usual interval.
        if self.predictor.order() == 0 || interval == self.interval || interval == 0.0 {
            return 0;
        }
        let class = INTERVALS.iter().find(|class| interval <= class.0 * self.interval);
        class.unwrap_or(&INTERVALS[INTERVALS.len() - 1]).1
    }

    #[inline(always)]
    pub fn read(&mut self, value: f64, time: f64, phases: &[usize]) -> Reading {
        if !self.accepts(value) {
            return Reading::ABSENT;
        }
        let is_repeat = self.last_value.replace(value) == Some(value);
        self.repeats = if is_repeat { self.repeats.saturating_add(1) } else { 0 };
        if is_repeat && self.repeat == Repeat::Held {
            return Reading::ABSENT;
        }
        let mut expected = self.centre;
        let mut scale = 1.0;
        for (cycle, &phase) in self.cycles.iter().zip(phases) {
            expected += scale * cycle.levels[phase];
            scale *= cycle.scales[phase];
        }
        scale *= self.scale;
        let stratum = self.stratum(time);
        match self.predictor.innovation(modelled(value, self.logarithm), expected, scale) {
            None => Reading::ABSENT,
            Some(_) if self.repeats >= STUCK_REPEATS && self.repeat == Repeat::Stuck => {
                Reading { deviation: STUCK, stratum }
            }
            Some(rest) => Reading::new(rest / scale, stratum),
        }
    }
}
