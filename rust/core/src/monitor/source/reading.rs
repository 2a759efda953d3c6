//! The residual of one cell.

use serde::{Deserialize, Serialize};

/// Deviations stop here, where single precision still holds them.
const FARTHEST: f64 = 1e30;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(from = "Saved", into = "Saved")]
pub struct Reading {
    /// The residual of the column's model, in typical deviations of the history. It is NaN if the
    /// cell is masked.
    pub deviation: f64,
    /// The value or its logarithm, without its seasons. It is NaN if it is not known.
    pub value: f64,
    /// What the seasons were expected to add, in the units of the deviation.
    pub seasonal: f32,
    /// The normal score of the deviation's rank, or NaN if it has none.
    pub score: f32,
    pub stratum: u8,
    pub is_stuck: bool,
}

/// Saved text has no NaN.
type Saved = Option<(f64, Option<f64>, f32, Option<f32>, u8, bool)>;

impl From<Reading> for Saved {
    fn from(reading: Reading) -> Self {
        let Reading { deviation, value, seasonal, score, stratum, is_stuck } = reading;
        let value = value.is_finite().then_some(value);
        let score = score.is_finite().then_some(score);
        (!reading.is_masked()).then_some((deviation, value, seasonal, score, stratum, is_stuck))
    }
}

impl From<Saved> for Reading {
    fn from(saved: Saved) -> Self {
        saved.map_or(Self::default(), |(deviation, value, seasonal, score, stratum, is_stuck)| {
            let value = value.unwrap_or(f64::NAN);
            Self { deviation, value, seasonal, score: score.unwrap_or(f32::NAN), stratum, is_stuck }
        })
    }
}

impl Default for Reading {
    /// One that is masked.
    #[inline(always)]
    fn default() -> Self {
        let none = f64::NAN;
        Self {
            deviation: none,
            value: none,
            seasonal: 0.0,
            score: f32::NAN,
            stratum: 0,
            is_stuck: false,
        }
    }
}

/// Also makes a number of NaN, which only an overflow can give.
#[inline(always)]
pub fn bounded(size: f64) -> f64 {
    if size.abs() < FARTHEST { size } else { FARTHEST.copysign(size) }
}

impl Reading {
    #[inline(always)]
    pub fn is_masked(self) -> bool {
        self.deviation.is_nan()
    }

    /// Whether it is neither masked nor stuck.
    #[inline(always)]
    pub fn moves(self) -> bool {
        !self.is_masked() && !self.is_stuck
    }
}
