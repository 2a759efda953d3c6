//! Removes autocorrelation, drift and steps in level from the columns that show them.
//!
//! A column that fails a quick screen gets several models of its level, each followed by an
//! autoregression if one is needed. The residuals of the best by the Schwarz criterion replace it.

mod autoregression;
mod level;
mod prices;
mod screen;

use rand::RngExt;
pub use screen::plainly_dependent;

use self::autoregression::Autoregression;
use self::level::Level;
use crate::context::random;
use crate::median::{Spread, median};
use crate::order::sorted;
use crate::ranks::Tolerance;
use crate::{Context, Matrix, Result};

/// Shorter series cannot support a model.
const MIN_ROWS: usize = 20;
/// Rows that share a scale when models are compared.
const BLOCK: usize = 50;
/// In log likelihood. A fitted autoregression always flatters a random walk by a few units.
const DIFFERENCE_BONUS: f64 = 5.0;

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

/// Minus the log likelihood under Student's t with four degrees of freedom and a scale for each
/// block, so that neither outliers nor the changes we are looking for decide between models.
fn misfit(context: Context, residuals: &[f64]) -> Result<f64> {
    let (centre, mut total) = (median(context.simd, residuals), 0.0);
    for block in residuals.chunks(residuals.len().div_ceil(residuals.len().div_ceil(BLOCK))) {
        let squares: Vec<f64> = block.iter().map(|x| (x - centre).powi(2)).collect();
        let mut variance = 2.0 * median(context.simd, &squares) + 1e-40;
        for _ in 0..2 {
            let weighted: f64 =
                squares.iter().map(|square| 5.0 * square / (4.0 + square / variance)).sum();
            variance = weighted / block.len() as f64 + 1e-40;
        }
        total +=
            squares.iter().map(|square| 2.5 * (1.0 + 0.25 * square / variance).ln()).sum::<f64>();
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
            let mut scaled = vec![0.0; residuals.len()];
            spread.apply(context.simd, &residuals, &mut scaled);
            if screen::shows_dependence(context.simd, &scaled, 1) {
                let (order, innovations) = Autoregression::fit(context, &scaled)?;
                adjustment.order = order;
                residuals = innovations.into_iter().map(|x| x * spread.scale).collect();
            }
        }
        // A step has a size and a position, and the position is the best of many.
        let parameters =
            adjustment.order + usize::from(adjustment.trend) + 3 * adjustment.steps.len();
        let bonus = if adjustment.differences.is_some() { DIFFERENCE_BONUS } else { 0.0 };
        let penalty = 0.5 * parameters as f64 * (residuals.len() as f64).ln() - bonus;
        Ok(Self { criterion: misfit(context, &residuals)? + penalty, adjustment, residuals })
    }
}

/// Spreads a quantised column evenly over its quantum. Otherwise subtracting a level would break
/// its ties by position, which looks like a change. A trace is always added, to bury the rounding
/// errors that are all that remains of a column with no noise.
fn dither(context: Context, scaled: &[f64], seed: u64) -> Result<Vec<f64>> {
    let items = sorted(context, scaled)?;
    let levels: Vec<f64> = Tolerance::Exact.runs(&items).map(|run| run[0].0).collect();
    let gaps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let quantised = !gaps.is_empty() && levels.len() <= scaled.len() / 2;
    let width = if quantised { median(context.simd, &gaps).min(2.0) } else { 0.0 }.max(1e-8);
    // The stream follows from the column's ups and downs, so not from its units or its place.
    let pattern = scaled
        .windows(2)
        .fold(0u64, |hash, pair| hash.wrapping_mul(0x100_0000_01b3) ^ u64::from(pair[1] > pair[0]));
    let mut generator = random(seed, pattern);
    Ok(scaled
        .iter()
        .map(|z| z.clamp(-1e60, 1e60) + width * generator.random_range(-0.5..0.5))
        .collect())
}

/// The residuals of one column in its own units, unless no model improves on leaving it alone.
fn adjust(
    context: Context,
    raw: &[f64],
    scaled: &[f64],
    spread: Spread,
    seed: u64,
    among_prices: bool,
) -> Result<Option<(Adjustment, Vec<f64>)>> {
    let values = dither(context, scaled, seed)?;
    let differenced = |kind, values: &[f64]| {
        let adjustment = Adjustment { differences: Some(kind), ..Adjustment::default() };
        Model::new(context, adjustment, autoregression::differences(context, values)?)
    };
    let mut best = differenced(Differences::Plain, &values)?;
    let as_a_walk = best.criterion;
    // Noise about a trend or steps would have left its mark on so many differences.
    let walks = best.adjustment.order == 0 && values.len() >= 500;
    for level in if walks { vec![Level::default()] } else { Level::candidates(context, &values)? } {
        let residuals = level.residuals(context, &values);
        let adjustment =
            Adjustment { trend: level.slope != 0.0, steps: level.steps, ..Adjustment::default() };
        let model = Model::new(context, adjustment, residuals)?;
        if model.criterion < best.criterion {
            best = model;
        }
    }
    // A price that grows fast drifts with its level, which plain differences fit a little badly.
    if as_a_walk < best.criterion + 0.1 * values.len() as f64
        && let Some(logarithms) = prices::logarithms(context, raw, &values, spread, among_prices)?
    {
        let model = differenced(Differences::Logarithmic, &logarithms)?;
        let jacobian: f64 = logarithms.iter().sum();
        if best.adjustment.differences.is_some() || model.criterion + jacobian < best.criterion {
            return Ok(Some((model.adjustment, model.residuals)));
        }
    }
    best.residuals.iter_mut().for_each(|x| *x = (*x * spread.scale).clamp(f64::MIN, f64::MAX));
    Ok((best.adjustment != Adjustment::default()).then_some((best.adjustment, best.residuals)))
}

/// The data with residuals in place of its dependent columns, and what was done to each.
/// `scaled` and `spreads` come from `scale_columns`.
pub fn remove(
    context: Context,
    data: &Matrix,
    (scaled, spreads): (&Matrix, &[Spread]),
    seed: u64,
) -> Result<Option<(Matrix, Vec<Adjustment>)>> {
    if data.rows() < MIN_ROWS {
        return Ok(None);
    }
    let varying = spreads.iter().filter(|spread| spread.scale > 0.0).count();
    let shows = |column| Ok(screen::shows_dependence(context.simd, scaled.column(column), varying));
    let flags = context.sized(3 * data.values().len()).map(data.columns(), shows)?;
    let flagged: Vec<usize> = (0..data.columns()).filter(|&column| flags[column]).collect();
    let fit = |index: usize, among_prices| {
        let column = flagged[index];
        let (raw, scaled) = (data.column(column), scaled.column(column));
        adjust(context, raw, scaled, spreads[column], seed, among_prices)
    };
    let mut fits = context.map(flagged.len(), |index| fit(index, false))?;
    let [plain, prices] = [Differences::Plain, Differences::Logarithmic].map(|kind| {
        let took = |&k: &usize| fits[k].as_ref().is_some_and(|fit| fit.0.differences == Some(kind));
        (0..fits.len()).filter(took).collect::<Vec<usize>>()
    });
    if prices.len() > plain.len() {
        for (&index, again) in plain.iter().zip(context.map(plain.len(), |k| fit(plain[k], true))?)
        {
            fits[index] = again;
        }
    }
    let mut found = None;
    for (&column, fitted) in flagged.iter().zip(fits) {
        if let Some((adjustment, residuals)) = fitted {
            let (matrix, adjustments) = found.get_or_insert_with(|| (data.clone(), Vec::new()));
            matrix.column_mut(column).copy_from_slice(&residuals);
            adjustments.push(Adjustment { column, ..adjustment });
        }
    }
    Ok(found)
}
