//! Models of a column's level: a linear trend, steps, or both.

use crate::median::{MAD_TO_SD, Spread, median, typical_size};
use crate::ranks::{Sums, segments};
use crate::{Context, Result, pelt};

/// Fewer rows at a level of their own are outliers.
const MIN_STEP: usize = 5;
/// A second set of steps is proposed for noise this much more persistent than it looks.
const PERSISTENT: f64 = 8.0;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Level {
    pub slope: f64,
    pub steps: Vec<usize>,
}

/// The standard deviation of the noise, from successive differences.
pub fn noise(context: Context, values: &[f64]) -> f64 {
    let differences: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    Spread::of(context.simd, &differences).scale * MAD_TO_SD / std::f64::consts::SQRT_2
}

/// Replaces values far from the median of their five neighbours by that median. Steps survive.
pub fn despike(context: Context, values: &[f64]) -> Result<Vec<f64>> {
    let (limit, mut clean) = (5.0 * noise(context, values), values.to_vec());
    context.check()?;
    for (row, value) in clean.iter_mut().enumerate() {
        let near = &values[row.saturating_sub(2).min(values.len() - 5)..][..5];
        let low = near[0].min(near[1]).max(near[2].min(near[3]));
        let high = near[0].max(near[1]).min(near[2].max(near[3]));
        let middle = near[4].clamp(low.min(high), low.max(high));
        if (*value - middle).abs() > limit {
            *value = middle;
        }
    }
    context.check().map(|()| clean)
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
    let (mut sum, mut total) = (0.0, 0.0);
    for rows in segments(steps, values.len()) {
        let (lag, weight) = (rows.len() / 2, (rows.len() as f64).powi(3));
        sum += weight * slope_at_lag(context, &values[rows], lag);
        total += weight;
    }
    sum / total
}

/// Steps from a least-squares segmentation, less those that their own segments' spread explains.
fn steps(context: Context, clean: &[f64], persistence: f64) -> Result<Vec<usize>> {
    let (rows, noise) = (clean.len(), noise(context, clean));
    let penalty = 3.0 * (rows as f64).ln() * persistence;
    if noise == 0.0 {
        return Ok(Vec::new());
    }
    let mut partial = vec![0.0; rows + 1];
    for (row, x) in clean.iter().enumerate() {
        partial[row + 1] = partial[row] + (x / noise).clamp(-1e5, 1e5);
    }
    let mut steps = pelt::solve(context, &Sums::from_partial(partial), penalty, MIN_STEP)?;
    // So many steps are a drift, which differences describe better.
    while !steps.is_empty() && steps.len() <= rows / 20 {
        let summary = |rows: std::ops::Range<usize>| {
            let (count, centre) = (rows.len() as f64, median(context.simd, &clean[rows.clone()]));
            let gaps: Vec<f64> = clean[rows].iter().map(|x| (x - centre).abs()).collect();
            (centre, (MAD_TO_SD * typical_size(context.simd, &gaps)).powi(2), count)
        };
        let parts: Vec<_> = segments(&steps, rows).map(summary).collect();
        let evidence = |pair: &[(f64, f64, f64)]| {
            let (a, b) = (pair[0], pair[1]);
            let pooled = (a.1 * a.2 + b.1 * b.2) / (a.2 + b.2);
            (a.0 - b.0).powi(2) / (a.1.max(pooled) / a.2 + b.1.max(pooled) / b.2 + 1e-300)
        };
        let evidence: Vec<f64> = parts.windows(2).map(evidence).collect();
        if !pelt::drop_weakest(&mut steps, &evidence, penalty) {
            return Ok(steps);
        }
        context.check()?;
    }
    Ok(Vec::new())
}

impl Level {
    /// The distinct models worth comparing, from a constant level up.
    pub fn candidates(context: Context, values: &[f64]) -> Result<Vec<Self>> {
        let clean = despike(context, values)?;
        let mut candidates =
            vec![Self::default(), Self { slope: slope(context, values, &[]), steps: Vec::new() }];
        // Few differences at a short lag span a step, so their median is the slope between steps.
        let rough = detrended(&clean, slope_at_lag(context, values, values.len() / 20));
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

    pub fn residuals(&self, context: Context, values: &[f64]) -> Vec<f64> {
        let mut residuals = detrended(values, self.slope);
        for rows in segments(&self.steps, values.len()) {
            let centre = median(context.simd, &residuals[rows.clone()]);
            residuals[rows].iter_mut().for_each(|x| *x -= centre);
        }
        residuals
    }
}
