//! Tells which shape a change has in one column: a new scale, a step, or a season that grew or faded.
//!
//! Ranks cannot tell these apart, since each makes the readings outlying. So each is fitted to the
//! deviations under Student's t, and charged for its parameters.

use std::ops::Range;

use crate::describe::scale::standard_deviation;
use crate::monitor::column::Column;
use crate::monitor::signal::{Signal, robust_slope};
use crate::monitor::source::Source;
use crate::numeric::logarithm::ln;
use crate::numeric::median::{NORMAL_CAPPED_MEAN, capped_mean, median};
use crate::numeric::simd::Path;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::segment::calibration::THREE_SIGMA;

/// Student's t has four degrees of freedom, as in the autoregression. It fits normal values best with
/// this share of their standard deviation as its scale.
const FREEDOM: f64 = 4.0;
pub const T_SCALE: f64 = 0.83;
/// A step may begin this many rows from where the ranks put the change.
const NEAR: u64 = 8;
/// The readings before a step that give its level, unless the column drifts.
const LEVEL_ROWS: usize = 100;
/// A column that takes back less of a departure than this in each row drifts. It keeps its place
/// for eight rows or more.
const LOOSE: f64 = 0.125;
/// What a second parameter costs, by Akaike's criterion with a correction for a few rows.
const PARAMETER: f64 = 2.0;

/// Minus the log density, but for a constant.
#[inline(always)]
pub fn loss(deviation: f64) -> f64 {
    0.5 * (FREEDOM + 1.0) * ln(1.0 + deviation.abs().min(f64::from(f32::MAX)).powi(2) / FREEDOM)
}

/// The sum of those. The factors of three fit in one logarithm.
fn total_loss(deviations: &[f64], scale: f64) -> f64 {
    let factor = |x: &f64| 1.0 + (x / scale).abs().min(f64::from(f32::MAX)).powi(2) / FREEDOM;
    let logs = deviations.chunks(3).map(|three| ln(three.iter().map(factor).product()));
    0.5 * (FREEDOM + 1.0) * logs.sum::<f64>() + deviations.len() as f64 * ln(scale)
}

#[derive(Debug, Clone, Copy)]
struct Point {
    row: u64,
    /// In the scale of the t distribution.
    deviation: f64,
    seasonal: f64,
}

/// A shape that was fitted from some row on.
#[derive(Debug, Clone, Copy)]
pub struct Fit {
    /// Its log likelihood ratio, less its charge.
    pub evidence: f64,
    pub start: u64,
    pub readings: usize,
    /// For a step the levels, and for a season its gains, before and after.
    pub sides: [f64; 2],
    /// The standard deviation of its residuals, over the usual one.
    pub factor: f64,
}

/// The evidence for one new scale in all the columns.
pub fn common_scale<'a>(simd: Path, columns: impl Iterator<Item = &'a Shapes<'a>>) -> f64 {
    let mut points: Vec<Point> = Vec::new();
    let mut latest = 0;
    for shapes in columns {
        points.extend(&shapes.points);
        latest = shapes.position + NEAR;
    }
    points.sort_by_key(|own| own.row);
    let sizes: Vec<f64> = points.iter().map(|own| own.deviation.abs()).collect();
    let begins =
        |&k: &usize| points[k].row <= latest && (k == 0 || points[k - 1].row < points[k].row);
    let evidence = |first: usize| {
        let sizes = &sizes[first..];
        let scale = (capped_mean(simd, sizes) * T_SCALE / NORMAL_CAPPED_MEAN).max(f64::EPSILON);
        total_loss(sizes, 1.0) - total_loss(sizes, scale) - 0.5 * ln(2.0 * sizes.len() as f64)
    };
    (0..points.len()).filter(begins).map(evidence).fold(0.0, f64::max)
}

/// One column's readings near a change.
pub struct Shapes<'a> {
    simd: Path,
    source: &'a Source,
    index: usize,
    signal: &'a Signal,
    position: u64,
    points: Vec<Point>,
}

impl<'a> Shapes<'a> {
    /// For a change at about `position`, and no earlier than `since`.
    pub fn new(
        simd: Path,
        source: &'a Source,
        index: usize,
        signal: &'a Signal,
        position: u64,
        since: u64,
    ) -> Self {
        let unit = (T_SCALE * signal.spread()).recip();
        let point = |row: u64| {
            let reading = source.recent.row(row)[index];
            let seasonal = unit * f64::from(reading.seasonal);
            (!reading.is_masked()).then(|| Point {
                row,
                deviation: unit * signal.deviation(reading),
                seasonal,
            })
        };
        let points =
            (position.saturating_sub(NEAR).max(since)..source.rows).filter_map(point).collect();
        Self { simd, source, index, signal, position, points }
    }

    fn column(&self) -> &Column {
        &self.source.columns[self.index]
    }

    /// The scale of these deviations over the usual one.
    fn factor(&self, deviations: &[f64]) -> f64 {
        let usual = self.signal.spread();
        let sizes: Vec<f64> = deviations.iter().map(|x| x.abs() * T_SCALE * usual).collect();
        (self.signal.standard_deviation(self.simd, &sizes) / usual).max(f64::EPSILON)
    }

    /// The points from each row at which the change may begin.
    fn starts(&self) -> impl Iterator<Item = &[Point]> {
        let count = self.points.partition_point(|own| own.row <= self.position + NEAR);
        (0..count).map(|first| &self.points[first..])
    }

    /// Of those, the ones from which the deviations may follow a regressor that begins there. Least squares
    /// are quick, and rule out most.
    fn promising(
        &self,
        regressor: impl Fn(usize, &Point) -> f64,
    ) -> impl Iterator<Item = &[Point]> {
        self.starts().filter(move |points| {
            let terms =
                points.iter().enumerate().map(|(lag, own)| (regressor(lag, own), own.deviation));
            let (product, squares) = terms
                .fold((0.0, 0.0), |(product, squares), (x, y)| (product + x * y, squares + x * x));
            product * product > THREE_SIGMA.powi(2) * squares
        })
    }

    /// The evidence for a new scale.
    pub fn scale(&self) -> f64 {
        let evidence = |points: &[Point]| {
            let deviations: Vec<f64> = points.iter().map(|own| own.deviation).collect();
            let gain =
                total_loss(&deviations, 1.0) - total_loss(&deviations, self.factor(&deviations));
            gain - 0.5 * ln(2.0 * points.len() as f64)
        };
        self.starts().map(evidence).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Fits a regressor, with or without a greater scale. The sides are zero and its slope.
    fn regress(&self, points: &[Point], regressor: &[f64]) -> Fit {
        let deviations: Vec<f64> = points.iter().map(|own| own.deviation).collect();
        let slope = robust_slope(regressor.iter().copied().zip(deviations.iter().copied()));
        let rests: Vec<f64> =
            deviations.iter().zip(regressor).map(|(y, x)| y - slope * x).collect();
        let factor = self.factor(&rests);
        let least = total_loss(&rests, 1.0).min(total_loss(&rests, factor.max(1.0)) + PARAMETER);
        let squares: f64 = regressor.iter().map(|x| (slope * x).powi(2)).sum();
        let evidence = total_loss(&deviations, 1.0) - least - 0.5 * ln(1.0 + squares.min(f64::MAX));
        Fit { evidence, start: points[0].row, readings: points.len(), sides: [0.0, slope], factor }
    }

    fn values(&self, rows: Range<u64>) -> Vec<f64> {
        let values = rows.map(|row| self.source.recent.row(row)[self.index].value);
        values.filter(|x| !x.is_nan()).collect()
    }

    /// The column's values in its regime before a row.
    fn earlier(&self, row: u64) -> Vec<f64> {
        self.values(self.source.recent.held(self.signal.since, self.source.rows).start..row)
    }

    /// The standard deviation of the column's values before a row, with all its drift.
    pub fn swing(&self, row: u64) -> f64 {
        let column = self.column();
        let recent = standard_deviation(self.simd, &self.earlier(row));
        (self.signal.spread() * column.scale.get()).max(column.swing).max(recent).min(f64::MAX)
    }

    /// The levels before a row and lately. The first is from the fitted `step` if it is not known.
    fn levels(&self, start: u64, step: f64) -> Option<[f64; 2]> {
        let last = |values: &[f64], count: usize| {
            (!values.is_empty())
                .then(|| median(self.simd, &values[values.len().saturating_sub(count)..]))
        };
        let later = self.values(start..self.source.rows);
        let after = last(&later, SHORTEST_LEVEL.max(later.len() / 2))?;
        let count = if self.column().model.pull() < LOOSE { SHORTEST_LEVEL } else { LEVEL_ROWS };
        Some([last(&self.earlier(start), count).unwrap_or(after - step), after])
    }

    /// A step, as the autoregression would leave it, or else a level that keeps moving.
    pub fn step(&self) -> Option<Fit> {
        let weights = self.column().model.weights();
        let unit = T_SCALE * self.signal.spread() * self.column().scale.get();
        let left = |lag: usize| 1.0 - weights.iter().rev().take(lag).sum::<f64>();
        let signature: Vec<f64> = (0..self.points.len()).map(left).collect();
        let steady = vec![1.0; self.points.len()];
        let fitted = |regressor: &[f64]| {
            let each = self
                .promising(|lag, _| regressor[lag])
                .map(|own| self.regress(own, &regressor[..own.len()]));
            let fit = each.max_by(|a, b| a.evidence.total_cmp(&b.evidence))?;
            let step = fit.sides[1] * unit;
            let sides = self.levels(fit.start, step)?;
            // After a spike, the autoregression leaves as little as after a step in a random walk.
            ((sides[1] - sides[0]) / step > 0.5).then_some(Fit { sides, ..fit })
        };
        let moving = self.column().is_dynamic().then(|| fitted(&steady)).flatten();
        fitted(&signature)
            .into_iter()
            .chain(moving)
            .max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }

    /// A season that grew or faded. One that reversed by more than a quarter did neither.
    pub fn gain(&self) -> Option<Fit> {
        let fitted = |points: &[Point]| {
            let seasonal: Vec<f64> = points.iter().map(|own| own.seasonal).collect();
            let fit = self.regress(points, &seasonal);
            let sides = fit.sides.map(|rise| self.signal.gain + rise);
            (sides[1] > -1.25).then_some(Fit { sides, ..fit })
        };
        let each = self.promising(|_, own| own.seasonal).filter_map(fitted);
        each.max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }
}
