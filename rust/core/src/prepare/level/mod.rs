//! Removes the level of the columns that have one: a season, a walk, a trend, steps, and then
//! autocorrelation.

mod autoregression;
mod dither;
mod filter;
mod hints;
pub mod leftover;
mod misfit;
mod model;
mod prices;
mod screen;
mod spikes;
mod steps;

pub use model::SURELY_RETURNS;
pub use screen::plainly_dependent;
pub(super) use spikes::Moves;
pub(super) use steps::change_penalty;

use self::dither::Dithered;
use self::model::Model;
use self::prices::Price;
use super::column::Draft;
use super::season::{Finder, Season, Signal};
use super::{MIN_ROWS, Options};
use crate::numeric::median::Spread;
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
    /// The first row of each new level.
    pub steps: Vec<usize>,
    /// The rise at each of those.
    pub rises: Vec<f64>,
    /// The order of the autoregression, or zero for none.
    pub order: usize,
}

impl Level {
    /// Whether each reading was predicted from those before it.
    pub fn is_dynamic(&self) -> bool {
        self.differences.is_some() || self.order > 0
    }
}

/// The weights of a robust autoregression, for the most distant row first.
pub fn autoregression_weights(context: Context, values: &[f64]) -> Result<Vec<f64>> {
    let spread = Spread::of(context.simd, values);
    if spread.scale == 0.0 {
        return Ok(Vec::new());
    }
    let dithered = Dithered::new(context, spread.scaled(context.simd, values), spread, 0)?;
    let moves = Moves::of(context.simd, &dithered.values);
    Ok(autoregression::fit(context, &dithered.values, moves)?.0)
}

/// A column that shows dependence.
struct Dependent<'d, 'a> {
    draft: &'d mut Draft<'a>,
    dithered: Dithered,
    /// The seasons that were subtracted, by their index.
    seasons: Vec<usize>,
    price: Option<Price>,
}

impl Dependent<'_, '_> {
    fn signal(&self) -> Signal<'_> {
        Signal::of_levels(&self.draft.column.readings, &self.dithered.values)
    }

    fn subtract_seasons(&mut self, context: Context, seasons: &[Season]) {
        for (index, season) in seasons.iter().enumerate() {
            if season.shows_in(&self.signal()) {
                let readings = &self.draft.column.readings;
                season.subtract_level(context.simd, readings, &mut self.dithered.values);
                self.seasons.push(index);
            }
        }
    }

    /// The level that is left after the seasons, and the residuals in the column's own units or in
    /// those of its logarithm.
    fn fit(&mut self, context: Context, options: Options) -> Result<Model> {
        let values = std::mem::take(&mut self.dithered.values);
        if let Some(price) = self.price.take() {
            return Model::differenced(
                context,
                Differences::Logarithmic,
                &price.logarithms,
                price.moves,
            );
        }
        let seasonal = !self.seasons.is_empty();
        let mut model = if options.levels {
            Model::best(context, &values, seasonal)?
        } else {
            Model::none(context, values)
        };
        model.level.rises = self.dithered.in_own_units(model.level.rises);
        model.residuals = self.dithered.in_own_units(model.residuals);
        model.spread = self.dithered.own_spread(model.spread);
        Ok(model)
    }

    fn remove_level(
        &mut self,
        context: Context,
        seasons: &[Season],
        options: Options,
    ) -> Result<()> {
        let Model { mut level, mut residuals, mut spread, .. } = self.fit(context, options)?;
        level.seasonal = !self.seasons.is_empty();
        let column = &mut self.draft.column;
        // The level of amounts is their scale, so it stays unless it moves from row to row.
        if level == Level::default() || (column.amounts && !level.is_dynamic()) {
            return Ok(());
        }
        if level.is_dynamic() && level.seasonal {
            // Predicting from the rows before magnifies the errors in a season's profile.
            for &index in &self.seasons {
                seasons[index].centre(context.simd, &column.readings, &mut residuals);
            }
            spread = Spread::of(context.simd, &residuals);
        }
        column.amounts = false;
        column.inflation = leftover::inflation(context.simd, &residuals, spread);
        self.draft.set(residuals, spread);
        self.draft.adjustment.level = level;
        Ok(())
    }
}

/// Replaces the values of each dependent column by its residuals, and tells `seasons` what it finds.
pub(super) fn remove(
    context: Context,
    drafts: &mut [Draft],
    seasons: &mut Finder,
    options: Options,
) -> Result<()> {
    let testable =
        |draft: &Draft| draft.column.spread.scale > 0.0 && draft.values.len() >= MIN_ROWS;
    let tested = drafts.iter().filter(|draft| testable(draft)).count();
    let values: usize = drafts.iter().map(|draft| draft.values.len()).sum();
    // The screen holds a column's scaled values, their squares, and the sums of its stretches.
    let longest = drafts.iter().map(|draft| draft.values.len()).max().unwrap_or(0);
    memory::room_for_vectors(longest, 3 * context.at_once(drafts.len()))?;
    let context_of_all = context.sized(3 * values);
    let mut prices = context_of_all.map(drafts.len(), |index| {
        let may_be = options.levels && testable(&drafts[index]);
        if may_be { Price::new(context, &drafts[index], options.seed) } else { Ok(None) }
    })?;
    prices::decide(&mut prices, tested);
    let dithered = context_of_all.map(drafts.len(), |index| {
        let draft = &drafts[index];
        let scaled = || draft.column.spread.scaled(context.simd, &draft.values);
        let shows = prices[index].is_some()
            || testable(draft)
                && screen::shows_dependence(
                    context.simd,
                    &draft.values,
                    draft.column.spread,
                    tested,
                );
        if shows {
            memory::room_for_vectors(draft.values.len(), 6 * context.at_once(drafts.len()))?;
        }
        shows
            .then(|| Dithered::new(context, scaled(), draft.column.spread, options.seed))
            .transpose()
    })?;
    let dependent =
        drafts.iter_mut().zip(dithered).zip(prices).filter_map(|((draft, dithered), price)| {
            Some(Dependent { draft, dithered: dithered?, seasons: Vec::new(), price })
        });
    let mut columns: Vec<Dependent> = dependent.collect();
    if columns.is_empty() {
        return Ok(());
    }
    // Comparing a column's models holds up to twelve values for each row.
    let rows = columns[0].draft.column.readings.total();
    memory::room_for_vectors(rows, columns.len() + 12 * context.at_once(columns.len()))?;
    let signals = |k: usize| columns[k].price.is_none().then(|| columns[k].signal());
    seasons.look_in(context, columns.len(), |k| signals(k).into_iter().collect())?;
    context.each(&mut columns, |_, column| {
        if column.price.is_none() {
            column.subtract_seasons(context, seasons.found());
        }
        column.remove_level(context, seasons.found(), options)
    })
}
