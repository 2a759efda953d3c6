//! Watches a series as its rows arrive, with a known mean number of rows between false alarms.
//!
//! The history is prepared as for `detect`. With its models the [`source`] makes readings of each row,
//! and the [`regime`]'s channels rank them and add up the evidence. [`explain`] says what a channel has
//! found, and [`probation`] whether it lasts.

mod alarm;
mod channel;
mod column;
mod cusum;
mod explain;
mod fit;
mod format2;
mod joint;
mod judge;
mod late;
mod limits;
mod novel;
mod phase;
mod probation;
mod ranks;
mod reading;
mod regime;
mod ring;
mod signal;
mod source;
mod swings;
mod table;
mod update;

pub use alarm::{Alarm, Kind};
pub use cusum::{Cusums, Scoring, Test};
pub use format2::Format2;
pub use joint::Reference;
pub use ranks::Ranks;
pub use ring::RECENT;

use serde::{Deserialize, Serialize};

use self::probation::Probation;
use self::regime::{LASTING, Leader, Regime};
use self::ring::Ring;
use self::source::Source;
use crate::channels::Given;
use crate::describe::Direction;
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::conditions::Strata;
use crate::prepare::season::Seasons;
use crate::prepare::{self, Kept, Missing, Prepared};
use crate::{Context, Result, Series};

/// The share of a profile's error that is allowed for. Ranks absorb part of it, and with all of it the
/// case "a daily cycle in scale" runs three times as long as asked.
const PROFILE_ERROR: f64 = 0.5;
/// The same for a stratum of the conditions, which has a slope and a bend as well. At a half, the slow
/// load of `benches/accuracy/conditions.py` gives 2.5 times the false alarms asked for, and at two 1.5.
const CONDITION_ERROR: f64 = 2.0;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Settings {
    /// The mean number of rows between false alarms.
    pub run_length: f64,
    pub seed: u64,
    /// Whether the limits allow for the history's volatility clustering.
    pub clustered: bool,
    /// The least factor that is reported, and the only direction.
    pub min_factor: Option<f64>,
    pub direction: Option<Direction>,
}

#[derive(Debug, Clone)]
pub struct Options {
    pub settings: Settings,
    pub missing: Missing,
    pub seasons: Seasons,
    /// The first row of the history's last regime.
    pub since: usize,
}

/// Rows that have arrived. NaN is masked.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rows<'a> {
    /// Row by row.
    pub values: &'a [f64],
    /// As in [`crate::Times`], and counted from the history's first row. Either may be empty,
    /// unless a season follows the clock.
    pub elapsed: &'a [f64],
    pub clock: &'a [f64],
    /// Row by row, if the history had any.
    pub conditions: &'a [f64],
}

/// All of it is saved, so the names of its fields and of theirs are part of the saved format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Monitor {
    settings: Settings,
    /// The rows of the history.
    history: u64,
    source: Source,
    regime: Regime,
    probation: Option<Probation>,
    /// A channel that passed its limit at this row, while the kind of its change is in doubt.
    waiting: Option<(Leader, u64)>,
    /// The highest CUSUM over its limit in each recent row. It is over one only at an alarm.
    statistics: Ring<Option<f32>>,
}

/// Some rows to learn from, prepared as for `detect`.
fn prepared(
    context: Context,
    rows: Series,
    missing: Missing,
    seasons: &Seasons,
    seed: u64,
) -> Result<Prepared> {
    let options = prepare::Options {
        levels: true,
        find_steps: crate::search::steps,
        moves: false,
        seasons,
        seed,
        curves: false,
    };
    Prepared::new(context, Kept::new(context, rows, missing)?, options)
}

impl Monitor {
    pub fn new(context: Context, history: Series, options: &Options) -> Result<Self> {
        let Options { settings, missing, ref seasons, since } = *options;
        let prepared = prepared(context, history, missing, seasons, settings.seed)?;
        let mut source = fit::source(context, &prepared, settings.seed)?;
        // A profile is off by the mean of the cycles that it was learnt from, in every later cycle alike.
        let of_seasons: f64 =
            prepared.seasons.iter().map(|own| 1.0 + PROFILE_ERROR / own.cycles() as f64).product();
        let bunching =
            prepared.conditioned.as_ref().map_or(0.0, |own| own.bunching(LASTING as usize));
        let misfit = of_seasons * (1.0 + CONDITION_ERROR * bunching);
        let givens = Given::all(context, &prepared)?;
        let regime = Regime::new(context.simd, &mut source, givens, since as u64, settings, misfit);
        source.recent = source.recent.shortened(source.rows);
        let statistics = Ring::new(RECENT, 1);
        Ok(Self {
            settings,
            history: source.rows,
            source,
            regime,
            probation: None,
            waiting: None,
            statistics,
        })
    }

    /// `None` unless its parts fit together, as those of a damaged file may not.
    pub fn checked(mut self) -> Option<Self> {
        let is_sound = self.source.is_sound()
            && self.regime.is_sound(&self.source)
            && self.probation.as_ref().is_none_or(|own| own.is_sound(&self.source, &self.regime))
            && self.statistics.is_sound(1)
            && self.waiting.is_none_or(|(leader, row)| {
                row < self.source.rows
                    && match leader {
                        Leader::Jump(column, jump) => {
                            column < self.source.columns.len() && jump <= row
                        }
                        _ => self.regime.channels_mut().iter().any(|own| own.0 == leader),
                    }
            });
        is_sound.then_some(self)
    }

    pub fn rows(&self) -> u64 {
        self.source.rows
    }

    pub fn columns(&self) -> usize {
        self.source.columns.len()
    }

    /// The highest CUSUM over its limit, for each of the recent rows after the history.
    pub fn statistics(&self) -> Vec<f64> {
        let rows = self.statistics.held(0, self.rows());
        rows.filter_map(|row| self.statistics.row(row)[0]).map(f64::from).collect()
    }

    /// A column's residual in each of the recent rows, or NaN where it was masked or stuck.
    pub fn deviations(&self, column: usize) -> Vec<f64> {
        let readings =
            self.source.recent.held(0, self.rows()).map(|row| self.source.recent.row(row)[column]);
        readings.map(|own| if own.moves() { own.deviation } else { f64::NAN }).collect()
    }

    /// The index of the first of these values that would be masked, as missing or as no price.
    pub fn first_refused(&self, values: &[f64]) -> Option<usize> {
        let columns = &self.source.columns;
        // Most blocks are finite throughout, which is quicker to see than where one is not.
        let is_finite = values.iter().fold(true, |all, x| all & x.is_finite());
        let first = if is_finite { None } else { values.iter().position(|x| !x.is_finite()) };
        let prices = columns.iter().enumerate().filter(|column| column.1.is_logarithmic());
        let not_price =
            |(index, _)| (index..values.len()).step_by(columns.len()).find(|&k| values[k] <= 0.0);
        prices.filter_map(not_price).chain(first).min()
    }

    /// The number of values in each row's condition.
    pub fn variables(&self) -> usize {
        self.source.strata.as_ref().map_or(0, Strata::variables)
    }

    /// The rows whose conditions are in no stratum of the history. They would be masked.
    pub fn unjudged(&self, conditions: &[f64]) -> Vec<usize> {
        let Some(strata) = &self.source.strata else { return Vec::new() };
        let rows = conditions.chunks(strata.variables().max(1)).enumerate();
        rows.filter(|own| strata.find(own.1).is_none()).map(|own| own.0).collect()
    }

    /// Takes rows in order, and returns the alarms that they raise.
    pub fn update(&mut self, simd: Path, rows: Rows) -> Vec<Alarm> {
        vectorized!(simd, |s| self.update_with(s, simd, rows))
    }
}
