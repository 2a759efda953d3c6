//! Predicts a column's next reading from those before it.

use serde::{Deserialize, Serialize};

/// Values stop here, so that their sums cannot overflow.
pub const LARGEST: f64 = 1e290;
/// A reading this many typical deviations from its prediction, which is four standard ones, may be
/// faulty.
const OUTLIER: f64 = 6.0;
/// The readings over which the recent size is averaged, which gives it within a tenth.
const MEMORY: f64 = 32.0;

/// An autoregression. That of a walk has weights that add up to one.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Predictor {
    /// For the most distant reading first.
    weights: Vec<f64>,
    /// The latest readings, up to one for each weight.
    past: Vec<f64>,
    /// By how much the last reading was off, if it was an outlier, or else zero.
    shock: f64,
    /// The recent size of what was left of the readings.
    recent: f64,
}

impl Predictor {
    pub fn new(weights: &[f64]) -> Self {
        Self { weights: weights.to_vec(), ..Self::default() }
    }

    pub fn order(&self) -> usize {
        self.weights.len()
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub fn is_sound(&self) -> bool {
        self.past.len() <= self.weights.len()
    }

    /// What is left of a reading after its prediction and what is `expected` beyond that, unless there
    /// are too few before it. An outlier, by the `usual` size or the recent one, counts as faulty
    /// if the next reading does not carry it forward. It is then replaced, so that it spoils no more.
    #[inline(always)]
    pub fn innovation(&mut self, value: f64, expected: f64, usual: f64) -> Option<f64> {
        let Some(last) = self.weights.len().checked_sub(1) else { return Some(value - expected) };
        if self.past.len() <= last {
            self.past.push(value);
            return None;
        }
        let prediction: f64 = self.weights.iter().zip(&self.past).map(|(w, x)| w * x).sum();
        let mut rest = value - prediction - expected;
        let if_faulty = rest + self.weights[last] * self.shock;
        if if_faulty.abs() <= rest.abs() {
            self.past[last] -= self.shock;
            rest = if_faulty;
        }
        let limit = OUTLIER * if self.recent > usual { self.recent } else { usual };
        let size = rest.abs().min(limit).min(LARGEST);
        self.recent += (size - self.recent) / MEMORY;
        self.shock = if rest.abs() > limit { rest.clamp(-LARGEST, LARGEST) } else { 0.0 };
        (0..last).for_each(|lag| self.past[lag] = self.past[lag + 1]);
        self.past[last] = value;
        Some(rest)
    }
}
