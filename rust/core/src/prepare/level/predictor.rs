//! Predicts a column's next reading from those before it.

use serde::{Deserialize, Serialize};

use crate::numeric::reduce::{greater, lesser};
use crate::numeric::simd::{Path, vectorized};

/// Values stop here, so that their sums cannot overflow.
pub const LARGEST: f64 = 1e290;
/// A reading this many typical deviations from its prediction, which is four standard ones, may be
/// faulty.
const OUTLIER: f64 = 6.0;
/// The readings over which the recent size is averaged, which gives it within a tenth.
const MEMORY: f64 = 32.0;

/// The rows that are predicted together, and stay in the cache.
const TILE: usize = 128;

/// An autoregression. That of a random walk has weights that add up to one.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Predictor {
    /// For the most distant reading first.
    weights: Vec<f64>,
    /// The latest readings, up to one for each weight.
    past: Vec<f64>,
    /// By how much the last reading was off, if it was an outlier, or else zero.
    shock: f64,
    /// The recent size of the residuals.
    recent: f64,
}

/// The residual of each value that has enough before it, with no handling of outliers.
pub fn raw_residuals(simd: Path, values: &[f64], weights: &[f64]) -> Vec<f64> {
    let mut residuals = values[weights.len()..].to_vec();
    vectorized!(simd, |_s| for (index, tile) in residuals.chunks_mut(TILE).enumerate() {
        let mut predictions = [0.0; TILE];
        for (lag, &weight) in weights.iter().enumerate() {
            let earlier = &values[index * TILE + lag..];
            predictions.iter_mut().zip(earlier).for_each(|(sum, x)| *sum += weight * x);
        }
        tile.iter_mut().zip(predictions).for_each(|(rest, prediction)| *rest -= prediction);
    });
    residuals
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

    /// The residual of a reading after its prediction and what is `expected` beyond that, unless
    /// there are too few before it. An outlier, by the `usual` size or the recent one, counts as
    /// faulty if the next reading does not carry it forward. It is then replaced, so that it spoils
    /// no more.
    #[inline(always)]
    pub fn innovation(&mut self, value: f64, expected: f64, usual: f64) -> Option<f64> {
        let Some(last) = self.weights.len().checked_sub(1) else { return Some(value - expected) };
        if self.past.len() <= last {
            self.past.push(value);
            return None;
        }
        let prediction: f64 = self.weights.iter().zip(&self.past).map(|(w, x)| w * x).sum();
        let (rest, fault) = self.judge(value - prediction - expected, self.weights[last], usual);
        self.past[last] -= fault;
        (0..last).for_each(|lag| self.past[lag] = self.past[lag + 1]);
        self.past[last] = value;
        Some(rest)
    }

    /// From what the prediction leaves of a reading, its innovation and the fault in the reading before.
    #[inline(always)]
    fn judge(&mut self, mut rest: f64, last_weight: f64, usual: f64) -> (f64, f64) {
        let mut fault = 0.0;
        if self.shock != 0.0 && (rest + last_weight * self.shock).abs() <= rest.abs() {
            fault = self.shock;
            rest += last_weight * fault;
        }
        let limit = OUTLIER * greater(usual, self.recent);
        self.recent += (lesser(limit, lesser(LARGEST, rest.abs())) - self.recent) / MEMORY;
        self.shock = if rest.abs() > limit { rest.clamp(-LARGEST, LARGEST) } else { 0.0 };
        (rest, fault)
    }

    /// The [`Self::innovation`] of each value that has one. All are predicted at once, and those that
    /// follow a faulty reading again.
    pub fn innovations(
        &mut self,
        simd: Path,
        values: &[f64],
        expected: f64,
        usual: f64,
    ) -> Vec<f64> {
        let order = self.order();
        if order == 0 || self.past.len() + values.len() <= order {
            return values.iter().filter_map(|&x| self.innovation(x, expected, usual)).collect();
        }
        let mut readings = [&self.past, values].concat();
        let mut rests = raw_residuals(simd, &readings, &self.weights);
        let last_weight = self.weights[order - 1];
        let mut spoilt = 0;
        for (row, rest) in rests.iter_mut().enumerate() {
            if row < spoilt {
                let prediction: f64 =
                    self.weights.iter().zip(&readings[row..]).map(|(w, x)| w * x).sum();
                *rest = readings[row + order] - prediction;
            }
            let fault;
            (*rest, fault) = self.judge(*rest - expected, last_weight, usual);
            if fault != 0.0 {
                readings[row + order - 1] -= fault;
                spoilt = row + order;
            }
        }
        self.past = readings[rests.len()..].to_vec();
        rests
    }
}
