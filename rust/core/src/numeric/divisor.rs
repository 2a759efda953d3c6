//! A number that many values are divided by.

use serde::{Deserialize, Serialize};

/// A divisor keeps its reciprocal, since a product takes a quarter of the time of a quotient.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(from = "f64", into = "f64")]
pub struct Divisor {
    value: f64,
    reciprocal: f64,
}

impl From<f64> for Divisor {
    fn from(value: f64) -> Self {
        Self { value, reciprocal: value.recip().clamp(f64::MIN, f64::MAX) }
    }
}

impl From<Divisor> for f64 {
    fn from(divisor: Divisor) -> Self {
        divisor.value
    }
}

impl Divisor {
    #[inline(always)]
    pub fn get(self) -> f64 {
        self.value
    }

    #[inline(always)]
    pub fn divide(self, value: f64) -> f64 {
        value * self.reciprocal
    }
}
