//! A robust autoregression, whose residuals keep each outlier to one row.

use super::level::{despike, noise};
use crate::median::{MAD_TO_SD, Spread, median};
use crate::simd::vectorized;
use crate::{Context, Matrix, Result, linalg};

/// High enough to follow a cycle or a slow drift that lies under noise.
const MAX_ORDER: usize = 24;
/// The coefficients come from at most this many rows, spread over the series.
const MAX_FITTED: usize = 5000;
/// Rows that are looked at to tell what kind an outlier is.
const HORIZON: usize = 4;

#[derive(Debug, Clone)]
pub struct Autoregression {
    intercept: f64,
    /// For the most distant row first.
    weights: Vec<f64>,
}

impl Autoregression {
    fn predict(&self, past: &[f64]) -> f64 {
        let recent = &past[past.len() - self.weights.len()..];
        self.intercept + self.weights.iter().zip(recent).map(|(weight, x)| weight * x).sum::<f64>()
    }

    /// How badly the rows that follow are forecast if the series goes on from `value`.
    fn surprise(&self, past: &[f64], value: f64, following: &[f64], scale: f64) -> f64 {
        let mut path = [&past[past.len() - self.weights.len()..], &[value]].concat();
        let miss = |x: &f64| {
            path.push(self.predict(&path));
            (scale + (x - path[path.len() - 1]).abs()).ln()
        };
        following.iter().take(HORIZON).map(miss).sum()
    }

    /// The residuals, and the series without its faulty readings, from the first rows of `start`
    /// on. A shock that the series carries forward is kept. A faulty reading, which it does not,
    /// is replaced by its prediction, or else it would spoil the residuals after it too.
    fn filter(
        &self,
        context: Context,
        values: &[f64],
        start: &[f64],
        usual: f64,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let order = self.weights.len();
        let (mut residuals, mut clean, mut recent) =
            (vec![0.0; values.len()], values.to_vec(), usual);
        clean[..order].copy_from_slice(&start[..order]);
        for row in order..values.len() {
            let (past, scale) = (&clean[..row], recent.max(usual));
            let prediction = self.predict(past);
            residuals[row] = values[row] - prediction;
            if residuals[row].abs() > 4.0 * scale {
                let surprise = |value| self.surprise(past, value, &values[row + 1..], scale);
                if surprise(prediction) < surprise(values[row]) {
                    clean[row] = prediction;
                }
            }
            recent = 0.9 * recent + 0.125 * residuals[row].abs().min(3.0 * scale);
            if row % 65_536 == 0 {
                context.check()?;
            }
        }
        Ok((residuals, clean))
    }

    /// Weighted least squares, with the order that the Schwarz criterion picks.
    fn regress(context: Context, clean: &[f64], root: impl Fn(usize) -> f64) -> Result<Self> {
        let lags = MAX_ORDER.min(clean.len() / 10);
        let count = MAX_FITTED.min(clean.len() - lags);
        let rows: Vec<usize> =
            (0..count).map(|k| lags + k * (clean.len() - lags) / count).collect();
        // Column 0 is the value and column k the one k rows before.
        let mut design = Matrix::zeros(count, lags + 1);
        let mut roots = vec![0.0; design.stride()];
        roots[..count].fill(8.0);
        vectorized!(context.simd, |_s| for (lag, column) in design.columns_mut().enumerate() {
            if count + lags == clean.len() {
                column.copy_from_slice(&clean[lags - lag..][..count]);
            } else {
                column.iter_mut().zip(&rows).for_each(|(slot, row)| *slot = clean[row - lag]);
            }
            for (largest, x) in roots.iter_mut().zip(column) {
                *largest = if x.abs() > *largest { x.abs() } else { *largest };
            }
        });
        roots.iter_mut().zip(&rows).for_each(|(largest, &row)| *largest = root(row) / *largest);
        let context = context.sized(0);
        let mean = linalg::mean(context, &design, &roots);
        let scatter = linalg::scatter(context, &design, &mean, &roots)?;
        let mut inner: Vec<f64> =
            scatter.chunks(lags + 1).skip(1).flat_map(|row| &row[1..]).copied().collect();
        // A ridge, for series that are exactly predictable.
        inner.iter_mut().step_by(lags + 1).for_each(|x| *x *= 1.0 + 1e-13);
        let Some(map) = linalg::cholesky(&inner, lags, f64::INFINITY) else {
            return Ok(Self { intercept: 0.0, weights: Vec::new() });
        };
        let gains: Vec<f64> = (0..lags)
            .map(|k| map.row(k).iter().zip(&scatter[1..]).map(|(w, c)| w * c).sum())
            .collect();
        let criterion = |order: usize| {
            let left =
                1.0 - gains[..order].iter().map(|gain| gain * gain).sum::<f64>() / scatter[0];
            // Weighting by earlier residuals shrinks what a further lag appears to gain.
            count as f64 * left.max(1e-13).ln() + 0.6 * order as f64 * (count as f64).ln()
        };
        let order = (0..=lags).min_by(|&a, &b| criterion(a).total_cmp(&criterion(b))).unwrap_or(0);
        let weight = |lag: usize| (lag..order).map(|k| map.row(k)[lag] * gains[k]).sum::<f64>();
        let weights: Vec<f64> = (0..order).rev().map(weight).collect();
        let explained: f64 =
            weights.iter().rev().zip(&mean[1..]).map(|(weight, mean)| weight * mean).sum();
        Ok(Self { intercept: mean[0] - explained, weights })
    }

    /// The order and the residuals, for a centred and scaled series.
    pub fn fit(context: Context, values: &[f64]) -> Result<(usize, Vec<f64>)> {
        let start = despike(context, values)?;
        let (mut model, mut scale) =
            (Self::regress(context, &start, |_| 1.0)?, noise(context, values));
        for _ in 0..2 {
            let (residuals, clean) = model.filter(context, values, &start, scale)?;
            scale = (MAD_TO_SD * Spread::of(context.simd, &residuals).scale).max(1e-100);
            model = Self::regress(context, &clean, |row| {
                (1.0 + (residuals[row] / scale).powi(2) / 6.0).sqrt().recip()
            })?;
        }
        let (order, mut residuals) =
            (model.weights.len(), model.filter(context, values, &start, scale)?.0);
        // The first rows have no past, but a stationary series obeys the same model backwards.
        let reversed =
            |series: &[f64]| series[..3 * order].iter().rev().copied().collect::<Vec<f64>>();
        let backwards = model.filter(context, &reversed(values), &reversed(&start), scale)?.0;
        residuals[..order].iter_mut().zip(backwards.iter().rev()).for_each(|(slot, x)| *slot = *x);
        let stable = residuals.iter().all(|x| x.abs() < 1e100);
        Ok(if stable { (order, residuals) } else { (0, values.to_vec()) })
    }
}

/// Successive differences, with a faulty reading counted once rather than on the way back too.
pub fn differences(context: Context, values: &[f64]) -> Result<Vec<f64>> {
    let rises: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let walk = Autoregression { intercept: median(context.simd, &rises), weights: vec![1.0] };
    let scale = std::f64::consts::SQRT_2 * noise(context, values);
    let mut residuals = walk.filter(context, values, &despike(context, &values[..20])?, scale)?.0;
    // The first row has no difference. A copy from nearby keeps the row numbers as they are.
    residuals[0] = residuals[19];
    Ok(residuals)
}
