//! A robust autoregression, whose residuals keep each outlier to one row.

use super::steps::{despike, noise};
use crate::numeric::linalg;
use crate::numeric::median::{MAD_TO_SD, Spread, median};
use crate::prepare::MIN_ROWS;
use crate::{Context, Matrix, Result};

/// High enough to follow a cycle or a slow drift that lies under noise.
const MAX_ORDER: usize = 24;
/// The coefficients come from at most this many rows, spread over the series.
const MAX_FITTED: usize = 5000;
/// Rows that are looked at to tell what kind an outlier is.
const HORIZON: usize = 4;
/// The usual rule for a regression: ten rows for each coefficient.
const ROWS_PER_LAG: usize = 10;
/// A residual of this many standard deviations is an outlier, and may be a faulty reading.
const OUTLIER: f64 = 4.0;
/// The weight of the past in the running scale of the residuals.
const MEMORY: f64 = 0.9;
/// A normal standard deviation over the mean absolute deviation: the square root of pi / 2.
const MEAN_TO_SD: f64 = 1.25;
/// A residual counts towards the running scale up to three standard deviations.
const SCALE_CAP: f64 = 3.0;
/// Rows whose values or lags lie beyond this many typical deviations are weighted down.
const LEVERAGE: f64 = 8.0;
/// Rows are weighted by their residuals as under Student's t with these degrees of freedom.
const FREEDOM: f64 = 6.0;
/// The share of the Schwarz penalty that a lag pays. Weighting by earlier residuals shrinks what a
/// further lag appears to gain.
const LAG_PENALTY: f64 = 0.6;
/// Rounds of reweighting.
const REWEIGHTINGS: usize = 2;
/// The share of the variance that is rounding error, for series that are exactly predictable.
const RIDGE: f64 = 1e-13;

/// What a model makes of a series.
struct Filtered {
    residuals: Vec<f64>,
    /// The series with each faulty reading replaced by its prediction.
    clean: Vec<f64>,
}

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

    /// Runs through the series, from the first rows of `start` on. A shock that the series carries
    /// forward is kept. A faulty reading, which it does not, is replaced by its prediction, or else
    /// it would spoil the residuals after it too. `usual` is the residuals' standard deviation.
    fn filter(
        &self,
        context: Context,
        values: &[f64],
        start: &[f64],
        usual: f64,
    ) -> Result<Filtered> {
        let order = self.weights.len();
        let mut residuals = vec![0.0; values.len()];
        let mut clean = values.to_vec();
        let mut recent = usual;
        clean[..order].copy_from_slice(&start[..order]);
        for row in order..values.len() {
            let past = &clean[..row];
            let scale = recent.max(usual);
            let prediction = self.predict(past);
            residuals[row] = values[row] - prediction;
            if residuals[row].abs() > OUTLIER * scale {
                let surprise = |value| self.surprise(past, value, &values[row + 1..], scale);
                if surprise(prediction) < surprise(values[row]) {
                    clean[row] = prediction;
                }
            }
            let size = residuals[row].abs().min(SCALE_CAP * scale);
            recent = MEMORY * recent + (MEAN_TO_SD - MEMORY * MEAN_TO_SD) * size;
            if row % 65_536 == 0 {
                context.check()?;
            }
        }
        Ok(Filtered { residuals, clean })
    }

    /// Weighted least squares, with the order that the Schwarz criterion picks.
    fn regress(context: Context, clean: &[f64], root: impl Fn(usize) -> f64) -> Result<Self> {
        let lags = MAX_ORDER.min(clean.len() / ROWS_PER_LAG);
        let count = MAX_FITTED.min(clean.len() - lags);
        let rows: Vec<usize> =
            (0..count).map(|k| lags + k * (clean.len() - lags) / count).collect();
        // Column 0 is the value and column k the one k rows before.
        let mut design = Matrix::zeros(count, lags + 1);
        for (lag, column) in design.columns_mut().enumerate() {
            if count + lags == clean.len() {
                column.copy_from_slice(&clean[lags - lag..][..count]);
            } else {
                column.iter_mut().zip(&rows).for_each(|(slot, row)| *slot = clean[row - lag]);
            }
        }
        let mut roots = linalg::largest_sizes(context, &design, count, LEVERAGE);
        roots.iter_mut().zip(&rows).for_each(|(largest, &row)| *largest = root(row) / *largest);
        let context = context.sized(0);
        let mean = linalg::mean(context, &design, &roots);
        let scatter = linalg::scatter(context, &design, &mean, &roots)?;
        let mut inner: Vec<f64> =
            scatter.chunks(lags + 1).skip(1).flat_map(|row| &row[1..]).copied().collect();
        inner.iter_mut().step_by(lags + 1).for_each(|x| *x *= 1.0 + RIDGE);
        let Some(map) = linalg::cholesky(&inner, lags, f64::INFINITY) else {
            return Ok(Self { intercept: 0.0, weights: Vec::new() });
        };
        let gains: Vec<f64> = (0..lags)
            .map(|k| map.row(k).iter().zip(&scatter[1..]).map(|(w, c)| w * c).sum())
            .collect();
        let criterion = |order: usize| {
            let left =
                1.0 - gains[..order].iter().map(|gain| gain * gain).sum::<f64>() / scatter[0];
            count as f64 * left.max(RIDGE).ln() + LAG_PENALTY * order as f64 * (count as f64).ln()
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
        let mut model = Self::regress(context, &start, |_| 1.0)?;
        let mut scale = noise(context, values);
        for _ in 0..REWEIGHTINGS {
            let Filtered { residuals, clean } = model.filter(context, values, &start, scale)?;
            scale = (MAD_TO_SD * Spread::of(context.simd, &residuals).scale).max(1e-100);
            model = Self::regress(context, &clean, |row| {
                (1.0 + (residuals[row] / scale).powi(2) / FREEDOM).sqrt().recip()
            })?;
        }
        let order = model.weights.len();
        let mut residuals = model.filter(context, values, &start, scale)?.residuals;
        // The first rows have no past, but a stationary series obeys the same model backwards.
        let reversed =
            |series: &[f64]| series[..3 * order].iter().rev().copied().collect::<Vec<f64>>();
        let backwards =
            model.filter(context, &reversed(values), &reversed(&start), scale)?.residuals;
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
    let start = despike(context, &values[..MIN_ROWS])?;
    let mut residuals = walk.filter(context, values, &start, scale)?.residuals;
    // The first row has no difference. A copy from nearby keeps the row numbers as they are.
    residuals[0] = residuals[MIN_ROWS - 1];
    Ok(residuals)
}
