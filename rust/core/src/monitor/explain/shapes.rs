//! Tells which shape a change has in one column: a new scale, a step, a ramp, or a season's gain.
//!
//! Ranks cannot tell these apart, since each makes the readings outlying. So each is fitted to the
//! residuals under Student's t, and charged for its parameters.

use super::finding::{Explainer, Fit, Shape};
use crate::monitor::probation::{T_SCALE, loss};
use crate::monitor::regime::signal::{Signal, robust_slope};
use crate::numeric::logarithm::ln;
use crate::segment::calibration::THREE_SIGMA;

/// A shape may begin this many rows from where the ranks put the change.
const NEAR: u64 = 8;
/// What a second parameter costs, by Akaike's criterion with a correction for a few rows.
const PARAMETER: f64 = 2.0;
/// A shape is small if it is under this share of the noise that came with it.
const SMALL: f64 = 0.7;

/// One column's readings near a change.
pub struct Shapes<'a> {
    explainer: Explainer<'a>,
    pub index: usize,
    signal: &'a Signal,
    position: u64,
    /// The scale of the t distribution.
    unit: f64,
    /// For each reading. The residuals are in that unit.
    rows: Vec<u64>,
    residuals: Vec<f64>,
    seasonal: Vec<f64>,
}

fn total_loss(residuals: &[f64], scale: f64) -> f64 {
    residuals.iter().map(|x| loss(x / scale)).sum::<f64>() + residuals.len() as f64 * ln(scale)
}

fn best(fits: impl Iterator<Item = Fit>) -> Option<Fit> {
    fits.max_by(|a, b| a.evidence.total_cmp(&b.evidence))
}

impl<'a> Shapes<'a> {
    /// For a change at about `position`.
    pub fn new(explainer: Explainer<'a>, index: usize, position: u64) -> Self {
        let signal = &explainer.regime.signals[index];
        let unit = T_SCALE * signal.spread();
        let reading = |&row: &u64| explainer.source.recent.row(row)[index];
        let rows = position.saturating_sub(NEAR).max(explainer.earliest())..explainer.source.rows;
        let rows: Vec<u64> = rows.filter(|row| !reading(row).is_masked()).collect();
        let residuals = rows.iter().map(|row| signal.residual(reading(row)) / unit).collect();
        let seasonal = rows.iter().map(|row| reading(row).seasonal.into()).collect();
        Self { explainer, index, signal, position, unit, rows, residuals, seasonal }
    }

    /// The scale of these residuals over the usual one.
    fn factor(&self, residuals: &[f64]) -> f64 {
        let sizes: Vec<f64> = residuals.iter().map(|x| x.abs() * self.unit).collect();
        let scale = self.signal.standard_deviation(self.explainer.simd, &sizes);
        (scale / self.signal.spread()).max(f64::EPSILON)
    }

    /// The readings with which the change may begin.
    fn starts(&self) -> std::ops::Range<usize> {
        0..self.rows.partition_point(|&row| row <= self.position + NEAR)
    }

    /// The log likelihood ratio for a new scale from the `first` reading on.
    fn rescaled(&self, first: usize) -> f64 {
        let residuals = &self.residuals[first..];
        total_loss(residuals, 1.0) - total_loss(residuals, self.factor(residuals))
    }

    /// The evidence for a new scale.
    pub fn scale(&self) -> f64 {
        let charged =
            |first: usize| self.rescaled(first) - 0.5 * ln(2.0 * (self.rows.len() - first) as f64);
        self.starts().map(charged).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The column's part in the evidence, by AIC, for new scales that all begin at the position.
    pub fn shared_scale(&self) -> f64 {
        let first = self.rows.partition_point(|&row| row < self.position);
        if first < self.rows.len() { self.rescaled(first) - 1.0 } else { 0.0 }
    }

    /// Fits a regressor from the `first` reading on, with or without a greater scale. Least squares
    /// are quick, and rule out most.
    fn regress(&self, shape: Shape, first: usize, regressor: &[f64]) -> Option<Fit> {
        let residuals = &self.residuals[first..];
        let points = || regressor.iter().copied().zip(residuals.iter().copied());
        let squares: f64 = points().map(|(x, _)| x * x).sum();
        let product: f64 = points().map(|(x, y)| x * y).sum();
        (product * product > THREE_SIGMA.powi(2) * squares).then_some(())?;
        let slope = robust_slope(points());
        let explained = (slope * slope * squares).min(f64::MAX);
        let rests: Vec<f64> = points().map(|(x, y)| y - slope * x).collect();
        let mut least = total_loss(&rests, 1.0);
        // What is small beside a greater scale is only part of that.
        let factor = self.factor(&rests).max(1.0);
        if explained > SMALL.powi(2) * rests.len() as f64 * (factor * factor - 1.0) {
            least = least.min(total_loss(&rests, factor) + PARAMETER);
        }
        let evidence = total_loss(residuals, 1.0) - least - 0.5 * ln(1.0 + explained);
        let start = self.rows[first];
        Some(Fit {
            shape,
            column: self.index,
            evidence,
            start,
            readings: rests.len(),
            slope: slope * self.unit,
            squares,
        })
    }

    /// A step or a ramp, as the autoregression would leave it.
    pub fn level(&self) -> Option<Fit> {
        let column = &self.explainer.source.columns[self.index];
        let left = |lag: usize| 1.0 - column.model.weights().iter().rev().take(lag).sum::<f64>();
        let step: Vec<f64> = (0..self.rows.len()).map(left).collect();
        let mut ramp = step.clone();
        (1..ramp.len()).for_each(|lag| ramp[lag] += ramp[lag - 1]);
        let fitted = |shape: Shape, regressor: &[f64]| {
            let fit =
                best(self.starts().filter_map(|first| self.regress(shape, first, regressor)))?;
            let [before, after] = self.explainer.levels(fit)?;
            // After a spike, the autoregression leaves as little as after a step in a random walk.
            (shape == Shape::Ramp || (after - before) / (fit.slope * column.scale.get()) > 0.5)
                .then_some(fit)
        };
        let moving = (column.is_dynamic() || column.travels()).then(|| fitted(Shape::Ramp, &ramp));
        best(fitted(Shape::Step, &step).into_iter().chain(moving.flatten()))
    }

    /// A season that grew or faded. One that reversed by more than a quarter did neither.
    pub fn gain(&self) -> Option<Fit> {
        let fitted = |first: usize| self.regress(Shape::Gain, first, &self.seasonal[first..]);
        best(self.starts().filter_map(fitted).filter(|fit| self.signal.growth + fit.slope > -1.25))
    }
}
