//! Removes the level of the columns that have one: seasons, steps, a trend and autocorrelation.

mod autoregression;
mod dither;
mod model;
mod predictor;
mod prices;
mod screen;

pub use autoregression::{FREEDOM, UNIT_ROOT, shrinkage};
pub use model::{Applied, ColumnModel};
pub use predictor::Predictor;
pub use screen::plainly_dependent;

use self::dither::{Dithered, TRACE};
use self::model::{Fitted, Setting};
use self::prices::Price;
use super::column::{Swings, WorkingColumn};
use super::season::{Finder, Season, Signal, drift};
use super::spikes::SPIKE;
use super::steps::Step;
use super::{FALSE_STEP, MIN_ROWS, Options};
use crate::numeric::median::Spread;
use crate::{Context, Result, memory};

/// What was subtracted from one column.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Level {
    /// Whether its level follows a season.
    pub seasonal: bool,
    pub logarithm: bool,
    /// Whether it is a random walk, whose differences were taken.
    pub is_walk: bool,
    pub trend: bool,
    /// The steps' rises are in the column's own units, or in those of its logarithm.
    pub steps: Vec<Step>,
    /// The last lag that has any weight, beyond the differences.
    pub order: usize,
}

impl Level {
    /// Whether each reading was predicted from those before it.
    pub fn is_dynamic(&self) -> bool {
        self.is_walk || self.order > 0
    }

    fn of(fitted: &Fitted, seasonal: bool) -> Self {
        let units = fitted.model.units();
        let step = |step: &Step| Step { rise: units.own(step.rise), ..*step };
        Self {
            seasonal,
            logarithm: units.logarithm,
            is_walk: fitted.is_walk,
            trend: fitted.model.has_trend(),
            steps: fitted.steps.iter().map(step).collect(),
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
    fn signals(&self, peaks: bool) -> Vec<Signal<'_>> {
        let Dithered { values, is_price, .. } = &self.dithered;
        let rows = &self.working.column.readings;
        let of_levels = (!is_price).then(|| Signal::of_levels(rows, values));
        let of_peaks = (!is_price && peaks).then(|| Signal::of_peaks(rows, values.iter().copied()));
        of_levels.into_iter().chain(of_peaks).collect()
    }

    fn remove_level(
        self,
        context: Context,
        seasons: &[Season],
        options: Options,
        columns: usize,
    ) -> Result<()> {
        let signals = if seasons.is_empty() { Vec::new() } else { self.signals(options.peaks) };
        let follows = |own: &(usize, &Season)| signals.iter().any(|signal| own.1.shows_in(signal));
        let seasons: Vec<(usize, &Season)> = seasons.iter().enumerate().filter(follows).collect();
        let Self { working, dithered } = self;
        let setting = Setting {
            readings: &working.column.readings,
            seasons: &seasons,
            find_steps: options.find_steps,
            false_alarm: options.levels.then_some(FALSE_STEP / columns as f64),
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
        let level = Level::of(&fitted, !seasons.is_empty());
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
        // A level that bends leaves the residuals off their centre for a while, which is no
        // change in their size.
        let spread = Spread::roughly(context.simd, residuals.len(), |row| residuals[row]);
        if options.levels
            && !is_exact
            && screen::leaves_its_centre(context.simd, &residuals, spread)
        {
            let drift = drift(context.simd, &residuals, MIN_ROWS);
            residuals.iter_mut().zip(drift).for_each(|(x, drift)| *x -= drift);
        }
        residuals.iter_mut().for_each(|x| *x = model.units().own(*x));
        working.column.zero_inflated = false;
        working.replace(context.simd, residuals);
        let column = &mut working.column;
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
    seasons.look_in(context, columns.len(), |k| columns[k].signals(options.peaks))?;
    context
        .each(columns, |_, column| column.remove_level(context, seasons.found(), options, tested))
}
