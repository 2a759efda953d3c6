//! Chooses the model of one column's level, by the Schwarz criterion.

use super::autoregression::{self, Autoregression};
use super::steps::Shape;
use super::{Differences, Level, screen};
use crate::numeric::median::{Spread, median};
use crate::{Context, Result};

/// Rows that share a scale when models are compared.
const BLOCK: usize = 50;
/// Degrees of freedom of the Student's t that models are compared under. Four is the usual choice
/// for a robust fit (Lange, Little and Taylor 1989).
const FREEDOM: f64 = 4.0;
/// Log-likelihood credit for differencing. Without it a true random walk is often modelled as an
/// autoregression with a coefficient just below one, which fits it slightly better.
const DIFFERENCE_BONUS: f64 = 5.0;
/// The parameters that a step counts as: one for its size and two for its position (Zhang and
/// Siegmund 2007).
const STEP_PARAMETERS: usize = 3;
/// From this length, differences that need no autoregression rule out a trend and steps, since
/// noise about those would have made the differences autocorrelated.
const SURE_WALK_ROWS: usize = 500;
/// Keeps a variance positive.
const TINY: f64 = 1e-40;

pub struct Model {
    pub level: Level,
    pub residuals: Vec<f64>,
    criterion: f64,
}

/// Minus the log likelihood under Student's t with a scale for each block, so that neither
/// outliers nor the changes we are looking for decide between models.
fn misfit(context: Context, residuals: &[f64]) -> Result<f64> {
    let centre = median(context.simd, residuals);
    let mut total = 0.0;
    for block in residuals.chunks(residuals.len().div_ceil(residuals.len().div_ceil(BLOCK))) {
        let squares: Vec<f64> = block.iter().map(|x| (x - centre).powi(2)).collect();
        // Two steps of the EM algorithm. The median square of such a t is about half its scale.
        let mut variance = 2.0 * median(context.simd, &squares) + TINY;
        for _ in 0..2 {
            let weighted = |square: &f64| (FREEDOM + 1.0) * square / (FREEDOM + square / variance);
            variance = squares.iter().map(weighted).sum::<f64>() / block.len() as f64 + TINY;
        }
        let surprise =
            |square: &f64| 0.5 * (FREEDOM + 1.0) * (1.0 + square / FREEDOM / variance).ln();
        total += squares.iter().map(surprise).sum::<f64>();
        total += 0.5 * block.len() as f64 * variance.ln();
        context.check()?;
    }
    Ok(total)
}

impl Model {
    /// Completes a model of the level with an autoregression, if its residuals call for one.
    fn new(context: Context, mut level: Level, mut residuals: Vec<f64>) -> Result<Self> {
        let spread = Spread::of(context.simd, &residuals);
        if spread.scale > 0.0 {
            let scaled = spread.scaled(context.simd, &residuals);
            if screen::shows_dependence(context.simd, scaled.clone(), 1) {
                let (order, innovations) = Autoregression::fit(context, &scaled)?;
                level.order = order;
                residuals = innovations.into_iter().map(|x| x * spread.scale).collect();
            }
        }
        let parameters =
            level.order + usize::from(level.trend) + STEP_PARAMETERS * level.steps.len();
        let bonus = if level.differences.is_some() { DIFFERENCE_BONUS } else { 0.0 };
        let penalty = 0.5 * parameters as f64 * (residuals.len() as f64).ln() - bonus;
        Ok(Self { criterion: misfit(context, &residuals)? + penalty, level, residuals })
    }

    pub fn differenced(context: Context, kind: Differences, values: &[f64]) -> Result<Self> {
        let level = Level { differences: Some(kind), ..Level::default() };
        Self::new(context, level, autoregression::differences(context, values)?)
    }

    /// The best of a walk and the models with a constant level, a trend or steps.
    pub fn best(context: Context, values: &[f64]) -> Result<Self> {
        let mut best = Self::differenced(context, Differences::Plain, values)?;
        let surely_walks = best.level.order == 0 && values.len() >= SURE_WALK_ROWS;
        let shapes =
            if surely_walks { vec![Shape::default()] } else { Shape::candidates(context, values)? };
        for shape in shapes {
            let residuals = shape.residuals(context, values);
            let rises = shape.rises(context, values);
            let level =
                Level { trend: shape.slope != 0.0, steps: shape.steps, rises, ..Level::default() };
            let model = Self::new(context, level, residuals)?;
            if model.criterion < best.criterion {
                best = model;
            }
        }
        Ok(best)
    }
}
