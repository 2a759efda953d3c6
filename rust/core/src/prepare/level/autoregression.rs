//! Fits a robust autoregression, on a bounded sample and with no more lags than it needs.

use std::borrow::Cow;

use super::filter::{Filter, Filtered, MAX_ORDER};
use super::leftover;
use super::spikes::{Moves, despike};
use crate::numeric::lags::Lagged;
use crate::numeric::linalg;
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::simd::vectorized;
use crate::{Context, Matrix, Result};

/// The lags that are tried first. Most series need no more, and they cost a tenth of all.
pub const FEW_LAGS: usize = 3;
/// A long series is fitted in so many runs of so many rows, spread over it. Their 5,000 rows give each
/// coefficient to within 0.015.
const RUNS: usize = 20;
const RUN_ROWS: usize = 250;
/// The usual rule for a regression: ten rows for each coefficient.
const ROWS_PER_LAG: usize = 10;
/// Rows whose values or lags lie beyond this many typical deviations are weighted down.
const LEVERAGE: f64 = 8.0;
/// Rows are weighted by their residuals as under Student's t with these degrees of freedom.
const FREEDOM: f64 = 6.0;
/// The share of the Schwarz penalty that a lag pays. Weighting by earlier residuals shrinks what a
/// further lag appears to gain.
const LAG_PENALTY: f64 = 0.6;
/// The most rounds of reweighting. They end once no weight moves by this many standard errors.
const REWEIGHTINGS: usize = 2;
const SETTLED: f64 = 0.5;
/// The share of the variance that is rounding error, for series that are exactly predictable.
const RIDGE: f64 = 1e-13;

/// The rows that a model is fitted to: runs of `run_rows`, one after another.
struct Sample<'a> {
    values: Cow<'a, [f64]>,
    run_rows: usize,
    /// The same without spikes.
    start: Vec<f64>,
    moves: Moves,
}

/// A model, and the standard deviation of its residuals.
struct Fit {
    filter: Filter,
    scale: f64,
}

impl<'a> Sample<'a> {
    fn new(context: Context, all: &'a [f64], moves: Moves) -> Self {
        let is_long = all.len() > RUNS * RUN_ROWS;
        let run = |k: usize| &all[k * (all.len() - RUN_ROWS) / (RUNS - 1)..][..RUN_ROWS];
        let values: Cow<[f64]> =
            if is_long { (0..RUNS).flat_map(run).copied().collect() } else { all.into() };
        let start = despike(context.simd, &values, moves);
        Self { values, run_rows: if is_long { RUN_ROWS } else { all.len() }, start, moves }
    }

    fn most_lags(&self) -> usize {
        MAX_ORDER.min(self.values.len() / ROWS_PER_LAG)
    }

    /// Weighted least squares, with the order that the Schwarz criterion picks. Rows are weighted by
    /// `sizes`, their earlier residuals in standard deviations, if there are any.
    fn regress(
        &self,
        context: Context,
        lags: usize,
        clean: &[f64],
        sizes: Option<&[f64]>,
    ) -> Result<Filter> {
        let count = clean.len() - lags;
        // Column 0 is the value and column k the one k rows before.
        let mut design = Matrix::zeros(count, lags + 1);
        for (lag, column) in design.columns_mut().enumerate() {
            column.copy_from_slice(&clean[lags - lag..][..count]);
        }
        let mut roots = linalg::largest_sizes(context, &design, count, LEVERAGE);
        vectorized!(context.simd, |_s| match sizes {
            None => roots[..count].iter_mut().for_each(|largest| *largest = largest.recip()),
            Some(sizes) =>
                for (largest, size) in roots.iter_mut().zip(&sizes[lags..]) {
                    *largest = (*largest * (1.0 + size * size * FREEDOM.recip()).sqrt()).recip();
                },
        });
        // The first rows of a run have no past of their own.
        for first in (self.run_rows..clean.len()).step_by(self.run_rows) {
            roots[first - lags..first].fill(0.0);
        }
        let context = context.sized(0);
        let mean = linalg::mean(context, &design, &roots);
        let scatter = linalg::scatter(context, &design, &mean, &roots)?;
        Ok(solve(&mean, &scatter, count))
    }

    /// Whether more lags would pay their penalty, by the autocorrelation of these residuals.
    fn wants_more_lags(
        &self,
        context: Context,
        order: usize,
        residuals: &[f64],
        spread: Spread,
    ) -> bool {
        let clipped = leftover::clipped(context.simd, residuals, spread, MAX_ORDER);
        let sums = clipped.products(context.simd, self.most_lags());
        // Changes in variability widen the sums, by as much as they raise the products of squares.
        let squares = Lagged::new(clipped.values().iter().map(|x| x * x), 1);
        let variance = squares.products(context.simd, 1)[1];
        let mut gain = 0.0;
        (1..sums.len()).any(|lag| {
            gain += sums[lag].powi(2) / variance;
            lag > FEW_LAGS && gain > (lag - order) as f64 * lag_penalty(residuals.len())
        })
    }

    fn fit(&self, context: Context, lags: usize) -> Result<Fit> {
        let mut filter = self.regress(context, lags, &self.start, None)?;
        let mut scale = self.moves.noise();
        for round in 0..REWEIGHTINGS {
            let Filtered { mut residuals, clean } =
                filter.run(context, &self.values, &self.start, scale)?;
            let spread = Spread::of(context.simd, &residuals);
            let may_grow = round == 0 && lags < self.most_lags();
            if may_grow && self.wants_more_lags(context, filter.weights.len(), &residuals, spread) {
                return self.fit(context, self.most_lags());
            }
            scale = (MAD_TO_SD * spread.scale).max(1e-100);
            let unit = scale.recip();
            residuals.iter_mut().for_each(|x| *x *= unit);
            let earlier = std::mem::replace(
                &mut filter,
                self.regress(context, lags, &clean, Some(&residuals))?,
            );
            let limit = SETTLED / (residuals.len() as f64).sqrt();
            let mut pairs = filter.weights.iter().zip(&earlier.weights);
            if filter.weights.len() == earlier.weights.len()
                && pairs.all(|(a, b)| (a - b).abs() < limit)
            {
                break;
            }
        }
        Ok(Fit { filter, scale })
    }
}

fn lag_penalty(rows: usize) -> f64 {
    LAG_PENALTY * (rows as f64).ln()
}

/// The regression of the first of some columns on as many of the next as pay their penalty.
fn solve(mean: &[f64], scatter: &[f64], rows: usize) -> Filter {
    let lags = mean.len() - 1;
    let mut inner: Vec<f64> =
        scatter.chunks(lags + 1).skip(1).flat_map(|row| &row[1..]).copied().collect();
    inner.iter_mut().step_by(lags + 1).for_each(|x| *x *= 1.0 + RIDGE);
    let Some(map) = linalg::cholesky(&inner, lags, f64::INFINITY) else { return Filter::default() };
    let gains: Vec<f64> =
        (0..lags).map(|k| map.row(k).iter().zip(&scatter[1..]).map(|(w, c)| w * c).sum()).collect();
    let penalty = lag_penalty(rows);
    let criterion = |order: usize| {
        let left = 1.0 - gains[..order].iter().map(|gain| gain * gain).sum::<f64>() / scatter[0];
        (order, rows as f64 * left.max(RIDGE).ln() + order as f64 * penalty)
    };
    let order =
        (0..=lags).map(criterion).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0);
    let weight = |lag: usize| (lag..order).map(|k| map.row(k)[lag] * gains[k]).sum::<f64>();
    let weights: Vec<f64> = (0..order).rev().map(weight).collect();
    let explained: f64 =
        weights.iter().rev().zip(&mean[1..]).map(|(weight, mean)| weight * mean).sum();
    Filter { intercept: mean[0] - explained, weights }
}

/// The weights of the lags and the residuals, for a centred and scaled series that has these `moves`.
pub fn fit(context: Context, values: &[f64], moves: Moves) -> Result<(Vec<f64>, Vec<f64>)> {
    let sample = Sample::new(context, values, moves);
    let Fit { filter, scale } = sample.fit(context, FEW_LAGS.min(sample.most_lags()))?;
    let order = filter.weights.len();
    let mut residuals = filter.run(context, values, &sample.start, scale)?.residuals;
    // The first rows have no past, but a stationary series obeys the same model backwards.
    let reversed = |series: &[f64]| series[..3 * order].iter().rev().copied().collect::<Vec<f64>>();
    let backwards =
        filter.run(context, &reversed(values), &reversed(&sample.start), scale)?.residuals;
    residuals[..order].iter_mut().zip(backwards.iter().rev()).for_each(|(slot, x)| *slot = *x);
    let stable = vectorized!(context.simd, |_s| residuals
        .iter()
        .fold(true, |all, x| all & (x.abs() < 1e100)));
    Ok(if stable { (filter.weights, residuals) } else { (Vec::new(), values.to_vec()) })
}
