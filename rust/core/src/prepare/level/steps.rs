//! Models of a column's level: a linear trend, steps, or both.

use std::ops::Range;

use super::spikes::{Moves, SPIKE, despike};
use crate::numeric::median::{MAD_TO_SD, Spread, median, typical_size};
use crate::search::pelt;
use crate::search::sums::{Sums, segments};
use crate::{Context, Result};

/// Fewer rows at a level of their own are outliers.
const MIN_STEP: usize = 5;
/// A second set of steps is proposed for noise this much more persistent than it looks.
const PERSISTENT: f64 = 8.0;

/// With fewer rows than this for each step the level drifts, which differences describe better.
const ROWS_PER_STEP: usize = 20;
/// The rough slope comes from rows that are one part in this many of the series apart. Few such
/// pairs span a step, so their median is the slope between the steps.
const SLOPE_PARTS: usize = 20;
/// In standard deviations of the noise. It keeps the means within the bounds that PELT prunes in.
const LARGEST_LEVEL: f64 = 1e5;

/// The penalty for a change in the mean of `count` values of unit variance: that of the modified
/// Schwarz criterion (Zhang and Siegmund 2007).
pub fn change_penalty(count: usize) -> f64 {
    3.0 * (count as f64).ln()
}

/// The level and the noise of the rows between two steps.
struct Plateau {
    centre: f64,
    variance: f64,
    rows: f64,
}

impl Plateau {
    fn new(context: Context, values: &[f64]) -> Self {
        let centre = median(context.simd, values);
        let gaps: Vec<f64> = values.iter().map(|x| (x - centre).abs()).collect();
        let variance = (MAD_TO_SD * typical_size(context.simd, &gaps)).powi(2);
        Self { centre, variance, rows: values.len() as f64 }
    }

    /// The square of Welch's statistic, with neither variance below the pooled one.
    fn contrast(&self, next: &Self) -> f64 {
        let pooled =
            (self.variance * self.rows + next.variance * next.rows) / (self.rows + next.rows);
        let error = |part: &Self| part.variance.max(pooled) / part.rows;
        (self.centre - next.centre).powi(2) / (error(self) + error(next) + 1e-300)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Shape {
    pub slope: f64,
    pub steps: Vec<usize>,
}

fn detrended(values: &[f64], slope: f64) -> Vec<f64> {
    values.iter().enumerate().map(|(row, x)| x - slope * row as f64).collect()
}

fn slope_at_lag(context: Context, values: &[f64], lag: usize) -> f64 {
    let rises: Vec<f64> =
        values[lag..].iter().zip(values).map(|(later, earlier)| later - earlier).collect();
    median(context.simd, &rises) / lag as f64
}

/// The common slope between the steps. A slope's precision grows as the cube of the length.
fn slope(context: Context, values: &[f64], steps: &[usize]) -> f64 {
    let mut sum = 0.0;
    let mut total = 0.0;
    for rows in segments(steps, values.len()) {
        let lag = rows.len() / 2;
        let weight = (rows.len() as f64).powi(3);
        sum += weight * slope_at_lag(context, &values[rows], lag);
        total += weight;
    }
    sum / total
}

/// Steps from a least-squares segmentation, less those that their own segments' spread explains.
fn steps(context: Context, clean: &[f64], persistence: f64) -> Result<Vec<usize>> {
    let rows = clean.len();
    let noise = Moves::of(context.simd, clean).noise();
    let penalty = change_penalty(rows) * persistence;
    if noise == 0.0 {
        return Ok(Vec::new());
    }
    let mut partial = vec![0.0; rows + 1];
    for (row, x) in clean.iter().enumerate() {
        partial[row + 1] = partial[row] + (x / noise).clamp(-LARGEST_LEVEL, LARGEST_LEVEL);
    }
    let mut steps = pelt::solve(context, &Sums::from_partial(partial), penalty, MIN_STEP)?;
    while !steps.is_empty() && steps.len() <= rows / ROWS_PER_STEP {
        let parts: Vec<Plateau> =
            segments(&steps, rows).map(|rows| Plateau::new(context, &clean[rows])).collect();
        let evidence: Vec<f64> = parts.windows(2).map(|pair| pair[0].contrast(&pair[1])).collect();
        if !pelt::drop_weakest(&mut steps, &evidence, penalty) {
            return Ok(steps);
        }
        context.check()?;
    }
    Ok(Vec::new())
}

impl Shape {
    /// The distinct models worth comparing with a constant level.
    pub fn candidates(context: Context, values: &[f64], moves: Moves) -> Result<Vec<Self>> {
        let clean = despike(context.simd, values, moves);
        let mut candidates = vec![Self { slope: slope(context, values, &[]), steps: Vec::new() }];
        let rough = detrended(&clean, slope_at_lag(context, values, values.len() / SLOPE_PARTS));
        for persistence in [1.0, PERSISTENT] {
            let slope = slope(context, values, &steps(context, &rough, persistence)?);
            let flat = Self { slope: 0.0, steps: steps(context, &clean, persistence)? };
            let sloped =
                Self { slope, steps: steps(context, &detrended(&clean, slope), persistence)? };
            for level in [flat, sloped] {
                if !level.steps.is_empty() && !candidates.contains(&level) {
                    candidates.push(level);
                }
            }
        }
        Ok(candidates)
    }

    /// The rise at each step, between means that are clipped about the medians. A median alone
    /// would jump from one value to the next in a column of counts or flags.
    pub fn rises(&self, context: Context, values: &[f64]) -> Vec<f64> {
        if self.steps.is_empty() {
            return Vec::new();
        }
        let values = detrended(values, self.slope);
        let level = |rows: Range<usize>| {
            let Spread { centre, scale } = Spread::of(context.simd, &values[rows.clone()]);
            let clipped = |x: &f64| (x - centre).clamp(-SPIKE * scale, SPIKE * scale);
            centre + values[rows.clone()].iter().map(clipped).sum::<f64>() / rows.len() as f64
        };
        let levels: Vec<f64> = segments(&self.steps, values.len()).map(level).collect();
        levels.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    pub fn residuals(&self, context: Context, values: &[f64]) -> Vec<f64> {
        let mut residuals = detrended(values, self.slope);
        for rows in segments(&self.steps, values.len()) {
            let centre = median(context.simd, &residuals[rows.clone()]);
            residuals[rows].iter_mut().for_each(|x| *x -= centre);
        }
        residuals
    }
}
