//! Removes the level of the columns that have one: seasons, steps, a trend and autocorrelation.

mod autoregression;
mod dither;
mod leftover;
mod model;
mod predictor;
mod prices;
mod screen;

pub use autoregression::{Autoregression, ORDER, UNIT_ROOT, shrinkage};
pub use leftover::Leftover;
pub use model::{Applied, ColumnModel, common_slope, subtract_line};
pub use predictor::{LARGEST, Predictor};
pub use screen::plainly_dependent;

use self::dither::{Dithered, TRACE};
use self::model::{Fitted, Setting};
use self::prices::Price;
use super::column::{Swings, WorkingColumn};
use super::season::{Finder, Season, Signal};
use super::spikes::SPIKE;
use super::steps::Step;
use super::{Kept, MIN_ROWS, Options};
use crate::{Context, Result, memory};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Differences {
    Plain,
    Logarithmic,
}

/// What was subtracted from one column.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Level {
    /// Whether its level follows a season.
    pub seasonal: bool,
    pub differences: Option<Differences>,
    pub trend: bool,
    /// Their rises are in the column's own units, or in those of its logarithm.
    pub steps: Vec<Step>,
    /// The same rises in its own units.
    pub sizes: Vec<f64>,
    /// The last lag that has any weight, beyond the differences.
    pub order: usize,
}

impl Level {
    /// Whether each reading was predicted from those before it.
    pub fn is_dynamic(&self) -> bool {
        self.differences.is_some() || self.order > 0
    }

    /// From a fit to the `raw` readings of one of the `columns` columns that were tested.
    fn of(fitted: &Fitted, raw: &[f64], seasonal: bool, columns: usize) -> Self {
        let units = fitted.model.units();
        let step = |step: &Step| Step {
            placement: step.placement,
            rise: units.own(step.rise),
            log_pvalue: step.log_pvalue + (columns as f64).ln(),
        };
        let steps: Vec<Step> = fitted.steps.iter().map(step).collect();
        let size = |step: &Step| {
            if units.logarithm {
                -raw[step.placement.position] * (-step.rise).exp_m1()
            } else {
                step.rise
            }
        };
        let kind = if units.logarithm { Differences::Logarithmic } else { Differences::Plain };
        Self {
            seasonal,
            differences: fitted.is_walk.then_some(kind),
            trend: fitted.model.has_trend(),
            sizes: steps.iter().map(size).collect(),
            steps,
            order: fitted.model.weights().len() - usize::from(fitted.is_walk),
        }
    }
}

/// A column that shows dependence.
struct Dependent<'d, 'a> {
    working: &'d mut WorkingColumn<'a>,
    dithered: Dithered,
}

impl Dependent<'_, '_> {
    /// What a season in level would show in. Prices have none.
    fn signal(&self) -> Option<Signal<'_>> {
        let signal = || Signal::of_levels(&self.working.column.readings, &self.dithered.values);
        (!self.dithered.units.logarithm).then(signal)
    }

    fn remove_level(
        self,
        context: Context,
        kept: &Kept,
        seasons: &[Season],
        options: Options,
        columns: usize,
    ) -> Result<()> {
        let signal = if seasons.is_empty() { None } else { self.signal() };
        let follows =
            |own: &(usize, &Season)| signal.as_ref().is_some_and(|signal| own.1.shows_in(signal));
        let seasons: Vec<(usize, &Season)> = seasons.iter().enumerate().filter(follows).collect();
        let Self { working, dithered } = self;
        let setting = Setting {
            kept,
            readings: &working.column.readings,
            seasons: &seasons,
            false_alarm: options.levels.then_some(options.false_alarm / columns as f64),
        };
        // In a zero-inflated column such as rainfall, a shift in the mean is a change in scale. So
        // it keeps its steps, and is modelled at all only if it is autoregressive beyond them.
        let again = working.column.zero_inflated.then(|| dithered.clone());
        let mut fitted = ColumnModel::fit(context, dithered, setting)?;
        if let Some(dithered) = again {
            if fitted.model.weights().is_empty() {
                return Ok(());
            }
            fitted =
                ColumnModel::fit(context, dithered, Setting { false_alarm: Some(0.0), ..setting })?;
        }
        let level = Level::of(&fitted, &working.values, !seasons.is_empty(), columns);
        if level == Level::default() {
            return Ok(());
        }
        let Fitted { model, swings, mut residuals, .. } = fitted;
        // Of a column with no noise the model leaves only the trace of dither, which has no changes
        // to tell.
        let is_exact = residuals.iter().all(|x| x.abs() < SPIKE * TRACE);
        if is_exact {
            residuals.fill(0.0);
        }
        residuals.iter_mut().for_each(|x| *x = model.units().own(*x));
        working.column.zero_inflated = false;
        working.replace(context.simd, residuals);
        let column = &mut working.column;
        column.leftover =
            Leftover::new(context.simd, &column.readings, &working.values, column.spread);
        if options.levels && !is_exact && (level.is_dynamic() || level.seasonal) {
            let unit = model.units().own(1.0);
            column.swings = Some(Swings { rows: column.readings.clone(), values: swings, unit });
        }
        column.model = Some(model);
        working.adjustment.level = level;
        Ok(())
    }
}

/// Replaces the values of each dependent column by its residuals, and tells `seasons` what it finds.
pub(super) fn remove(
    context: Context,
    kept: &Kept,
    working_columns: &mut [WorkingColumn],
    seasons: &mut Finder,
    options: Options,
) -> Result<()> {
    let testable = |working: &WorkingColumn| {
        working.column.spread.scale > 0.0 && working.values.len() >= MIN_ROWS
    };
    let tested = working_columns.iter().filter(|working| testable(working)).count();
    let values: usize = working_columns.iter().map(|working| working.values.len()).sum();
    // The screen holds a column's scaled values, their squares, and the sums of its stretches.
    let longest = working_columns.iter().map(|working| working.values.len()).max().unwrap_or(0);
    memory::room_for_vectors(longest, 3 * context.at_once(working_columns.len()))?;
    let examine = |working: &WorkingColumn| {
        let WorkingColumn { values, column, .. } = working;
        let shows = screen::shows_dependence(context.simd, values, column.spread, tested);
        let is_positive = options.levels && values.iter().all(|&x| x > 0.0);
        if !shows && !is_positive {
            return Ok((None, None));
        }
        memory::room_for_vectors(values.len(), 7 * context.at_once(working_columns.len()))?;
        let dithered = Dithered::new(context, working, options.seed)?;
        let price = if is_positive { Price::new(context, working, &dithered)? } else { None };
        Ok((shows.then_some(dithered), price))
    };
    let examined = context.sized(8 * values).map(working_columns.len(), |index| {
        if testable(&working_columns[index]) {
            examine(&working_columns[index])
        } else {
            Ok((None, None))
        }
    })?;
    let (dithered, mut prices): (Vec<_>, Vec<_>) = examined.into_iter().unzip();
    prices::decide(&mut prices, tested);
    let dependent = working_columns.iter_mut().zip(dithered).zip(prices).filter_map(
        |((working, own), price)| {
            Some(Dependent { working, dithered: price.map(|price| price.logarithms).or(own)? })
        },
    );
    let columns: Vec<Dependent> = dependent.collect();
    if columns.is_empty() {
        return Ok(());
    }
    // Each column keeps its residuals, and fitting holds up to eight more values for each row.
    let rows = columns[0].working.column.readings.total();
    memory::room_for_vectors(rows, columns.len() + 8 * context.at_once(columns.len()))?;
    seasons.look_in(context, columns.len(), |k| columns[k].signal().into_iter().collect())?;
    context.each(columns, |_, column| {
        column.remove_level(context, kept, seasons.found(), options, tested)
    })
}
