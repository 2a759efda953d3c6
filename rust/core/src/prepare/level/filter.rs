//! Runs an autoregression through a series, so that each outlier spoils one residual and no more.

use std::f64::consts::SQRT_2;

use super::spikes::{Moves, despike};
use crate::numeric::simd::vectorized;
use crate::prepare::MIN_ROWS;
use crate::{Context, Result};

/// High enough to follow a cycle or a slow drift that lies under noise.
pub const MAX_ORDER: usize = 24;
/// Rows that are looked at to tell what kind an outlier is.
const HORIZON: usize = 4;
/// A residual of this many standard deviations is an outlier, and may be a faulty reading.
const OUTLIER: f64 = 4.0;
/// The weight of the past in the running scale of the residuals.
const MEMORY: f64 = 0.9;
/// After this many rows the running scale has kept under 1% of where it began.
const REMEMBERED: usize = 44;
/// A normal standard deviation over the mean absolute deviation: the square root of pi / 2.
const MEAN_TO_SD: f64 = 1.25;
/// A residual counts towards the running scale up to three standard deviations.
const SCALE_CAP: f64 = 3.0;
/// Rows whose residuals are taken together, while they are in the cache.
const TILE: usize = 1024;

/// What a model makes of a series.
pub struct Filtered {
    pub residuals: Vec<f64>,
    /// The series with each faulty reading replaced by its prediction.
    pub clean: Vec<f64>,
}

/// The recent scale of the residuals. It is brought up to date only at the rare rows that need it.
struct RunningScale {
    usual: f64,
    recent: f64,
    /// The rows that it has taken in.
    rows: usize,
}

impl RunningScale {
    fn after(&mut self, residuals: &[f64]) -> f64 {
        for residual in &residuals[self.rows.max(residuals.len().saturating_sub(REMEMBERED))..] {
            let size = residual.abs().min(SCALE_CAP * self.recent.max(self.usual));
            self.recent = MEMORY * self.recent + (MEAN_TO_SD - MEMORY * MEAN_TO_SD) * size;
        }
        self.rows = residuals.len();
        self.recent.max(self.usual)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub intercept: f64,
    /// For the most distant row first.
    pub weights: Vec<f64>,
}

impl Filter {
    fn predict(&self, past: &[f64]) -> f64 {
        let recent = &past[past.len() - self.weights.len()..];
        self.intercept + self.weights.iter().zip(recent).map(|(weight, x)| weight * x).sum::<f64>()
    }

    /// How badly the rows that follow are forecast if the series goes on from `value`.
    fn surprise(&self, past: &[f64], value: f64, following: &[f64], scale: f64) -> f64 {
        let order = self.weights.len();
        let mut path = [value; MAX_ORDER + 1 + HORIZON];
        path[..order].copy_from_slice(&past[past.len() - order..]);
        let miss = |(next, x): (usize, &f64)| {
            path[next] = self.predict(&path[..next]);
            1.0 + (x - path[next]).abs() / scale
        };
        (order + 1..).zip(following.iter().take(HORIZON)).map(miss).product()
    }

    /// Runs through the series, from the first rows of `start` on. A shock that the series carries
    /// forward is kept. A faulty reading, which it does not, is replaced by its prediction, or else
    /// it would spoil the residuals after it too. `usual` is the residuals' standard deviation.
    pub fn run(
        &self,
        context: Context,
        values: &[f64],
        start: &[f64],
        usual: f64,
    ) -> Result<Filtered> {
        let order = self.weights.len();
        let mut residuals = Vec::with_capacity(values.len());
        let mut clean = values.to_vec();
        let mut running = RunningScale { usual, recent: usual, rows: order };
        clean[..order].copy_from_slice(&start[..order]);
        residuals.resize(order, 0.0);
        for first in (order..values.len()).step_by(TILE) {
            let end = values.len().min(first + TILE);
            vectorized!(context.simd, |_s| {
                residuals.extend(values[first..end].iter().map(|x| x - self.intercept));
                for (lag, weight) in self.weights.iter().enumerate() {
                    let past = &clean[first - order + lag..];
                    residuals[first..]
                        .iter_mut()
                        .zip(past)
                        .for_each(|(rest, x)| *rest -= weight * x);
                }
            });
            let mut from = first;
            while let Some(offset) =
                residuals[from..].iter().position(|x| x.abs() > OUTLIER * usual)
            {
                let row = from + offset;
                from = row + 1;
                let scale = running.after(&residuals[..row]);
                let prediction = self.predict(&clean[..row]);
                let surprise =
                    |value| self.surprise(&clean[..row], value, &values[row + 1..], scale);
                if residuals[row].abs() > OUTLIER * scale
                    && surprise(prediction) < surprise(values[row])
                {
                    clean[row] = prediction;
                    for later in from..end.min(from + order) {
                        residuals[later] = values[later] - self.predict(&clean[..later]);
                    }
                }
            }
            context.check()?;
        }
        Ok(Filtered { residuals, clean })
    }
}

/// Successive differences, with a faulty reading counted once rather than on the way back too.
pub fn differences(context: Context, values: &[f64], moves: Moves) -> Result<Vec<f64>> {
    let walk = Filter { intercept: moves.0.centre, weights: vec![1.0] };
    let first = &values[..MIN_ROWS];
    let start = despike(context.simd, first, Moves::of(context.simd, first));
    let mut residuals = walk.run(context, values, &start, SQRT_2 * moves.noise())?.residuals;
    // The first row has no difference. A copy from nearby keeps the row numbers as they are.
    residuals[0] = residuals[MIN_ROWS - 1];
    Ok(residuals)
}
