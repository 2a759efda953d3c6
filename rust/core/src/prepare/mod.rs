//! The first stage: from a series to values whose rows are exchangeable if nothing changed.
//!
//! A column that fails a quick screen for dependence gets several models of its level. The
//! residuals of the best one replace it.

mod autoregression;
mod dither;
mod kept;
mod level;
mod model;
mod prices;
mod screen;

pub use kept::{Kept, Missing, Numbering};
pub use model::{Adjustment, Differences};
pub use screen::plainly_dependent;

use self::model::Fit;
use crate::numeric::median::Spread;
use crate::{Context, Matrix, Result};

/// A shorter series gets no model of its level. At this length the autoregression, which takes
/// ten rows for each lag, has two lags.
const MIN_ROWS: usize = 20;

/// What is left of each column once its level is removed, and what was done to it.
#[derive(Debug)]
pub struct Prepared {
    pub kept: Kept,
    /// The values with residuals in place of the adjusted columns, if there are any.
    pub residuals: Option<Matrix>,
    /// The centre and scale of each column of [`Prepared::values`].
    pub spreads: Vec<Spread>,
    pub adjustments: Vec<Adjustment>,
}

impl Prepared {
    /// Takes the rows as independent.
    pub fn as_given(context: Context, kept: Kept) -> Result<Self> {
        let data = kept.values();
        let spread = |column| Ok(Spread::of(context.simd, data.column(column)));
        let spreads = context.sized(4 * data.values().len()).map(data.columns(), spread)?;
        Ok(Self { kept, residuals: None, spreads, adjustments: Vec::new() })
    }

    /// Removes autocorrelation, drift and steps in level from the columns that show them.
    pub fn without_level(context: Context, kept: Kept, seed: u64) -> Result<Self> {
        let mut prepared = Self::as_given(context, kept)?;
        let flagged = prepared.dependent_columns(context)?;
        let mut fits = context.map(flagged.len(), |index| {
            let column = flagged[index];
            Fit::new(context, prepared.values().column(column), prepared.spreads[column], seed)
        })?;
        model::settle_prices(context, &mut fits)?;
        for (column, fit) in flagged.into_iter().zip(fits) {
            if fit.adjustment != Adjustment::default() {
                let data = prepared.kept.values();
                let residuals = prepared.residuals.get_or_insert_with(|| data.clone());
                residuals.column_mut(column).copy_from_slice(&fit.residuals);
                prepared.spreads[column] = fit.spread;
                prepared.adjustments.push(Adjustment { column, ..fit.adjustment });
            }
        }
        Ok(prepared)
    }

    /// What the later stages analyse.
    pub fn values(&self) -> &Matrix {
        self.residuals.as_ref().unwrap_or(self.kept.values())
    }

    /// The columns that are not constant.
    pub fn varying(&self) -> Vec<usize> {
        (0..self.spreads.len()).filter(|&column| self.spreads[column].scale > 0.0).collect()
    }

    fn dependent_columns(&self, context: Context) -> Result<Vec<usize>> {
        let data = self.values();
        if data.rows() < MIN_ROWS {
            return Ok(Vec::new());
        }
        let varying = self.varying().len();
        let flags = context.sized(3 * data.values().len()).map(data.columns(), |column| {
            let scaled = self.spreads[column].scaled(context.simd, data.column(column));
            Ok(screen::shows_dependence(context.simd, scaled, varying))
        })?;
        Ok((0..data.columns()).filter(|&column| flags[column]).collect())
    }
}
