//! Chooses the model of one column's level, by the Schwarz criterion.

use super::autoregression::{self, FEW_LAGS};
use super::misfit::misfit;
use super::spikes::Moves;
use super::steps::Shape;
use super::{Differences, Level, filter, hints, screen};
use crate::numeric::median::Spread;
use crate::{Context, Result};

/// Log-likelihood credit for differencing. Without it a true random walk is often modelled as an
/// autoregression with a coefficient just below one, which fits it slightly better.
const DIFFERENCE_BONUS: f64 = 5.0;
/// The parameters that a step counts as: one for its size and two for its position (Zhang and
/// Siegmund 2007).
const STEP_PARAMETERS: usize = 3;
/// From this length, differences that need no autoregression rule out a trend and steps, since
/// noise about those would have made the differences autocorrelated.
const SURE_WALK_ROWS: usize = 500;
/// An autoregression gains a quarter of its [`hints::reversion`] in log likelihood over a walk, and
/// must gain the bonus and its penalty, about eight. Outside these limits the outcome is not in doubt.
const SURELY_WALKS: f64 = 18.0;
pub const SURELY_RETURNS: f64 = 50.0;

/// An autoregression follows a level that moves by giving weight to distant rows. Chance gives them less
/// than this in all.
const LONG_MEMORY: f64 = 0.06;

pub struct Model {
    pub level: Level,
    pub residuals: Vec<f64>,
    pub spread: Spread,
    /// The autoregression's, for the most distant row first.
    weights: Vec<f64>,
}

impl Model {
    /// Leaves the values as they are.
    pub fn none(context: Context, residuals: Vec<f64>) -> Self {
        let spread = Spread::of(context.simd, &residuals);
        Self { level: Level::default(), residuals, spread, weights: Vec::new() }
    }

    /// Completes a model of the level with an autoregression, if its residuals call for one.
    fn new(context: Context, level: Level, residuals: Vec<f64>) -> Result<Self> {
        let simd = context.simd;
        let spread = Spread::of(simd, &residuals);
        if spread.scale == 0.0 || !screen::shows_dependence(simd, &residuals, spread, 1) {
            return Ok(Self { level, residuals, spread, weights: Vec::new() });
        }
        let mut scaled = residuals;
        scaled.iter_mut().for_each(|x| *x = spread.score(*x));
        Self::autoregressive(context, level, &scaled, Moves::of(simd, &scaled), spread.scale)
    }

    /// From values that are centred, and scaled by `unit`.
    fn autoregressive(
        context: Context,
        level: Level,
        values: &[f64],
        moves: Moves,
        unit: f64,
    ) -> Result<Self> {
        let (weights, mut residuals) = autoregression::fit(context, values, moves)?;
        residuals.iter_mut().for_each(|x| *x *= unit);
        Ok(Self {
            level: Level { order: weights.len(), ..level },
            spread: Spread::of(context.simd, &residuals),
            residuals,
            weights,
        })
    }

    pub fn differenced(
        context: Context,
        kind: Differences,
        values: &[f64],
        moves: Moves,
    ) -> Result<Self> {
        let level = Level { differences: Some(kind), ..Level::default() };
        Self::new(context, level, filter::differences(context, values, moves)?)
    }

    fn shaped(context: Context, shape: Shape, values: &[f64]) -> Result<Self> {
        let residuals = shape.residuals(context, values);
        let rises = shape.rises(context, values);
        let level =
            Level { trend: shape.slope != 0.0, steps: shape.steps, rises, ..Level::default() };
        Self::new(context, level, residuals)
    }

    fn criterion(&self, context: Context) -> Result<f64> {
        let Level { order, trend, steps, differences, .. } = &self.level;
        let parameters = order + usize::from(*trend) + STEP_PARAMETERS * steps.len();
        let bonus = if differences.is_some() { DIFFERENCE_BONUS } else { 0.0 };
        let penalty = 0.5 * parameters as f64 * (self.residuals.len() as f64).ln() - bonus;
        Ok(misfit(context, &self.residuals, self.spread.centre)? + penalty)
    }

    /// Whether this model of a constant level leaves nothing for a trend or steps to explain.
    fn is_complete(&self, context: Context, values: &[f64]) -> bool {
        self.weights.iter().rev().skip(FEW_LAGS).sum::<f64>() < LONG_MEMORY
            && self.spread.scale > 0.0
            && self.reversion() > SURELY_WALKS
            && !screen::shows_dependence(context.simd, &self.residuals, self.spread, 1)
            && !hints::hides_a_shape(context.simd, values, &self.residuals, self.spread)
    }

    fn reversion(&self) -> f64 {
        self.residuals.len() as f64 * (1.0 - self.weights.iter().sum::<f64>())
    }

    /// The best of a walk and the models with a constant level, a trend or steps. A model is not fitted
    /// where a hint shows that it would lose. The values are centred and scaled, unless `seasonal`.
    pub fn best(context: Context, values: &[f64], seasonal: bool) -> Result<Self> {
        let moves = Moves::of(context.simd, values);
        let fit_walk = || Self::differenced(context, Differences::Plain, values, moves);
        let is_sure = |walk: &Self| {
            walk.level.order == 0
                && (values.len() >= SURE_WALK_ROWS || hints::moves_add_up(values, moves))
        };
        let mut walk = None;
        if hints::reversion(context.simd, values) < SURELY_WALKS {
            let fitted = fit_walk()?;
            if is_sure(&fitted) {
                return Ok(fitted);
            }
            walk = Some(fitted);
        }
        let constant = if seasonal {
            Self::new(context, Level::default(), values.to_vec())?
        } else {
            Self::autoregressive(context, Level::default(), values, moves, 1.0)?
        };
        let is_complete = constant.is_complete(context, values);
        if is_complete && constant.reversion() > SURELY_RETURNS {
            return Ok(constant);
        }
        let mut best = walk.map_or_else(fit_walk, Ok)?;
        let shapes = if is_complete || is_sure(&best) {
            Vec::new()
        } else {
            Shape::candidates(context, values, moves)?
        };
        let mut lowest = best.criterion(context)?;
        let shaped = shapes.into_iter().map(|shape| Self::shaped(context, shape, values));
        for model in std::iter::once(Ok(constant)).chain(shaped) {
            let model = model?;
            let criterion = model.criterion(context)?;
            if criterion < lowest {
                best = model;
                lowest = criterion;
            }
        }
        Ok(best)
    }
}
