//! The first stage: from a series to readings that are exchangeable if nothing changed.
//!
//! Two mechanisms do the work that subtracting a level leaves. A cell that is not a new reading is
//! *masked*: it is left out of the tests, and its row keeps its other cells. Rows that differ for
//! good, by their phase in a season, by their condition or by the time since the row before, fall
//! into *strata* and are ranked among their kind.

mod column;
pub mod conditions;
mod curves;
mod fresh;
mod intervals;
mod kept;
mod level;
mod repeats;
pub mod season;
mod sizes;
pub mod spikes;
pub mod steps;

pub use column::{Adjustment, Column, Swings};
pub use fresh::{Cell, Freshness};
pub use kept::{Kept, Missing};
pub use level::{Applied, ColumnModel, FREEDOM, Level, Predictor, plainly_dependent};
pub use repeats::RepeatKind;

use self::column::WorkingColumn;
use self::conditions::Conditioned;
use self::season::{Period, Season, Seasons};
use crate::numeric::median::typical_size;
use crate::numeric::simd::Path;
use crate::{Context, Matrix, Result, memory};

/// A column with fewer readings is analysed as it is. At this length the autoregression, which
/// takes ten rows for each lag, has two lags.
pub const MIN_ROWS: usize = 20;

/// The chance that independent columns are taken for dependent ones, and that noise gives a peak in
/// a spectrum. It is far below any `false_alarm`. The test
/// `the_screen_seldom_takes_noise_for_dependence` checks it.
const CHANCE: f64 = 0.002;

/// The chance that a step is allowed for where there is none. Such a step is not reported, and
/// harms a fit far less than one that is missed.
const FALSE_STEP: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct Options<'a> {
    /// Whether to remove autocorrelation, drift and steps in level.
    pub levels: bool,
    pub find_steps: steps::Finder,
    /// Whether each value is a move since the row before, as returns are.
    pub moves: bool,
    pub seasons: &'a Seasons,
    pub seed: u64,
    /// Whether each row is one curve, whose grid points get no models of their own.
    pub curves: bool,
    /// Whether outliers alone may make a season, as those of a nightly job do.
    pub peaks: bool,
}

/// The residuals of each column once its level is removed, and what was done to it.
#[derive(Debug)]
pub struct Prepared {
    pub kept: Kept,
    /// The values with residuals in place of the adjusted columns, if there are any.
    pub residuals: Option<Matrix>,
    pub columns: Vec<Column>,
    pub seasons: Vec<Season>,
    pub adjustments: Vec<Adjustment>,
    pub conditioned: Option<Conditioned>,
}

impl Prepared {
    pub fn new(context: Context, kept: Kept, options: Options) -> Result<Self> {
        let data = kept.values();
        let at_once = context.at_once(data.columns());
        memory::room_for_vectors(data.rows(), 2 * at_once)?;
        let light = context.sized(8 * data.values().len());
        let conditioned = Conditioned::new(context, &kept, options.find_steps)?;
        let mut working_columns = match &conditioned {
            Some(own) => context.map(data.columns(), |k| own.working_column(context, &kept, k)),
            None => light.map(data.columns(), |k| WorkingColumn::new(light, &kept, k)),
        }?;

        let mut seasons = season::Finder::new(context, &kept, options.seasons)?;
        let is_shared = options.levels && options.curves;
        let options = Options { levels: options.levels && !is_shared, ..options };
        level::remove(context, &mut working_columns, &mut seasons, options)?;
        if is_shared {
            curves::remove_steps(context, &mut working_columns, options.find_steps)?;
            curves::remove_dependence(context.simd, &mut working_columns);
        }
        // A signal takes half a float a cell. Intervals and seasons take more, and check again.
        memory::room_for_vectors(data.rows(), data.columns().div_ceil(2) + 2 * at_once)?;
        light.each(&mut working_columns, |_, working| {
            intervals::allow_for(context, &kept, working, options)
        })?;
        if let Some(own) = &conditioned {
            context
                .each(&mut working_columns, |_, working| own.even_out(context, &kept, working))?;
        }
        let of_levels: Vec<Period> = seasons.found().iter().map(|season| season.period).collect();
        seasons.look_in(light, working_columns.len(), |k| {
            working_columns[k].size_signals(context.simd, options.peaks).collect()
        })?;
        let seasons = seasons.finish();
        if !seasons.is_empty() {
            memory::room_for_vectors(data.rows(), data.columns() + 5 * at_once)?;
        }
        light.each(&mut working_columns, |_, working| {
            working.column.model.iter_mut().for_each(|model| model.follow(&of_levels, &seasons));
            seasons.iter().for_each(|season| working.even_out(context.simd, season));
            Ok(())
        })?;

        let mut residuals = None;
        if working_columns.iter().any(WorkingColumn::is_rewritten) {
            memory::room_for(data.shape(), 1, 2)?;
            let matrix = residuals.insert(Matrix::zeros(data.rows(), data.columns()));
            light.each(matrix.columns_mut(), |index, out| {
                working_columns[index].write(data.column(index), out);
                Ok(())
            })?;
        }
        let mut adjustments = Vec::new();
        let mut columns = Vec::with_capacity(working_columns.len());
        for working in working_columns {
            let (column, adjustment) = working.finish();
            columns.push(column);
            adjustments.extend(adjustment);
            context.check()?;
        }
        Ok(Self { kept, residuals, columns, seasons, adjustments, conditioned })
    }

    /// What the later stages analyse. A cell with no value of its own is NaN.
    pub fn values(&self) -> &Matrix {
        self.residuals.as_ref().unwrap_or(self.kept.values())
    }

    /// A column's own values, less the level that the conditions explain.
    pub fn levels(&self, column: usize) -> &[f64] {
        self.columns[column].net.as_deref().unwrap_or(self.kept.values().column(column))
    }

    /// The usual time between the rows that were kept.
    pub fn usual_interval(&self, simd: Path) -> f64 {
        let gap = |row: usize| self.kept.elapsed(row) - self.kept.elapsed(row - 1);
        typical_size(simd, &(1..self.kept.rows.len()).map(gap).collect::<Vec<f64>>())
    }

    /// Puts a column's fluctuations in the place of its residuals, unless it is a random walk.
    pub fn restore_swings(&mut self, column: usize) {
        let is_walk = self.adjustment(column).is_some_and(|done| done.level.is_walk);
        let swings = self.columns[column].swings.as_ref().filter(|_| !is_walk);
        if let Some((swings, residuals)) = swings.zip(self.residuals.as_mut()) {
            let own: Vec<f64> =
                swings.values.iter().map(|x| (x * swings.unit).clamp(f64::MIN, f64::MAX)).collect();
            swings.rows.scatter(&own, residuals.column_mut(column));
        }
    }

    pub fn adjustment(&self, column: usize) -> Option<&Adjustment> {
        let index = self.adjustments.binary_search_by_key(&column, |done| done.column).ok()?;
        Some(&self.adjustments[index])
    }

    /// Whether a column moves less in a row than it is rounded by.
    pub fn is_coarse(&self, column: usize) -> bool {
        self.adjustment(column).is_some_and(|done| done.habit == Some(RepeatKind::Coarse))
    }

    /// The columns whose readings are not all equal.
    pub fn varying(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&k| self.columns[k].spread.scale > 0.0).collect()
    }
}
