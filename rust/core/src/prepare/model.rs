//! Chooses the model of one column's level, by the Schwarz criterion.

use super::autoregression::{self, Autoregression};
use super::dither::dither;
use super::level::Level;
use super::prices::Comparison;
use super::screen;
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
/// Logarithms are tried if differences are within this log likelihood a row of the best model. A
/// price that grows fast drifts with its level, so plain differences need not be the best.
const NEARLY_A_WALK: f64 = 0.1;
/// Keeps a variance positive.
const TINY: f64 = 1e-40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Differences {
    Plain,
    Logarithmic,
}

/// What was removed from one column.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Adjustment {
    pub column: usize,
    pub differences: Option<Differences>,
    pub trend: bool,
    /// The first row of each new level.
    pub steps: Vec<usize>,
    /// The order of the autoregression, or zero for none.
    pub order: usize,
}

struct Model {
    adjustment: Adjustment,
    residuals: Vec<f64>,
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
    fn new(context: Context, mut adjustment: Adjustment, mut residuals: Vec<f64>) -> Result<Self> {
        let spread = Spread::of(context.simd, &residuals);
        if spread.scale > 0.0 {
            let scaled = spread.scaled(context.simd, &residuals);
            if screen::shows_dependence(context.simd, scaled.clone(), 1) {
                let (order, innovations) = Autoregression::fit(context, &scaled)?;
                adjustment.order = order;
                residuals = innovations.into_iter().map(|x| x * spread.scale).collect();
            }
        }
        let parameters = adjustment.order
            + usize::from(adjustment.trend)
            + STEP_PARAMETERS * adjustment.steps.len();
        let bonus = if adjustment.differences.is_some() { DIFFERENCE_BONUS } else { 0.0 };
        let penalty = 0.5 * parameters as f64 * (residuals.len() as f64).ln() - bonus;
        Ok(Self { criterion: misfit(context, &residuals)? + penalty, adjustment, residuals })
    }

    fn differenced(context: Context, kind: Differences, values: &[f64]) -> Result<Self> {
        let adjustment = Adjustment { differences: Some(kind), ..Adjustment::default() };
        Self::new(context, adjustment, autoregression::differences(context, values)?)
    }

    /// The best of `walk` and the models with a constant level, a trend or steps.
    fn best(context: Context, walk: Self, values: &[f64]) -> Result<Self> {
        let surely_walks = walk.adjustment.order == 0 && values.len() >= SURE_WALK_ROWS;
        let levels =
            if surely_walks { vec![Level::default()] } else { Level::candidates(context, values)? };
        let mut best = walk;
        for level in levels {
            let residuals = level.residuals(context, values);
            let trend = level.slope != 0.0;
            let adjustment = Adjustment { trend, steps: level.steps, ..Adjustment::default() };
            let model = Self::new(context, adjustment, residuals)?;
            if model.criterion < best.criterion {
                best = model;
            }
        }
        Ok(best)
    }
}

/// The chosen model of one column.
pub struct Fit {
    /// The default if no model improves on leaving the column alone.
    pub adjustment: Adjustment,
    /// In the column's own units, or in those of its logarithm.
    pub residuals: Vec<f64>,
    pub spread: Spread,
    /// The logarithms of a walk that passes for a price only in the company of other prices.
    doubtful_logarithms: Option<Vec<f64>>,
}

impl Fit {
    fn of(context: Context, model: Model) -> Self {
        let Model { adjustment, residuals, .. } = model;
        let spread = Spread::of(context.simd, &residuals);
        Self { adjustment, residuals, spread, doubtful_logarithms: None }
    }

    pub fn new(context: Context, raw: &[f64], spread: Spread, seed: u64) -> Result<Self> {
        let values = dither(context, &spread.scaled(context.simd, raw), seed)?;
        let walk = Model::differenced(context, Differences::Plain, &values)?;
        let as_a_walk = walk.criterion;
        let mut best = Model::best(context, walk, &values)?;
        let walks = best.adjustment.differences.is_some();
        let mut doubtful_logarithms = None;
        if as_a_walk < best.criterion + NEARLY_A_WALK * values.len() as f64
            && let Some(comparison) = Comparison::new(context, raw, &values, spread)?
        {
            if comparison.is_price_alone() {
                let logarithms = &comparison.logarithms;
                let model = Model::differenced(context, Differences::Logarithmic, logarithms)?;
                let jacobian: f64 = logarithms.iter().sum();
                if walks || model.criterion + jacobian < best.criterion {
                    return Ok(Self::of(context, model));
                }
            } else if walks && comparison.is_price_among_prices() {
                doubtful_logarithms = Some(comparison.logarithms);
            }
        }
        best.residuals.iter_mut().for_each(|x| *x = (*x * spread.scale).clamp(f64::MIN, f64::MAX));
        Ok(Self { doubtful_logarithms, ..Self::of(context, best) })
    }
}

/// Takes the doubtful columns for prices, if most of the walks are prices.
pub fn settle_prices(context: Context, fits: &mut [Fit]) -> Result<()> {
    let count = |kind| fits.iter().filter(|fit| fit.adjustment.differences == Some(kind)).count();
    if count(Differences::Logarithmic) <= count(Differences::Plain) {
        return Ok(());
    }
    context.each(fits, |_, fit| {
        if let Some(logarithms) = fit.doubtful_logarithms.take() {
            let model = Model::differenced(context, Differences::Logarithmic, &logarithms)?;
            *fit = Fit::of(context, model);
        }
        Ok(())
    })
}
