//! Seasons: cycles in level or in variability that repeat too often to be changes.
//!
//! The calendar and the spectrum suggest periods. One is a season if what is left of the columns,
//! once the seasons found so far are taken out, follows it again and again.
//!
//! `MOST_MULTIPLE`, `STRETCHES`, `LEVEL_ROWS`, `LONGEST`, `NEAR` and `FAR` matter little: no
//! accuracy case got worse at a quarter or at four times the value.

mod groups;
mod phases;
mod profile;
mod repetition;
mod signal;
mod spectrum;

pub use groups::STRATUM_ROWS;
pub use phases::{Period, PhaseGrid, Season};
pub use profile::drift;
pub use signal::Signal;

use super::kept::Kept;
use crate::error::{Piece, Refusal, Remedy};
use crate::{Context, Result, memory};

/// An hour, a day, a week and the Gregorian year, in seconds.
const CALENDAR: [f64; 4] = [3600.0, 86_400.0, 604_800.0, YEAR];
const YEAR: f64 = 31_556_952.0;
/// Much follows the year, and few series have seven. From this many, each season is seen twice
/// and half of them three times.
const FEWEST_YEARS: f64 = 2.5;
/// A cycle needs about eight repeats. With fewer, its rises and falls are changes.
pub(super) const FEWEST_REPEATS: f64 = 7.0;
/// The multiples of a period in rows that are tried: up to a week of days.
const MOST_MULTIPLE: usize = 7;

/// Which seasons to allow for.
#[derive(Debug, Clone, PartialEq)]
pub enum Seasons {
    Auto,
    /// Just these, which may be none.
    Given(Vec<Period>),
}

/// Gathers the seasons, from the columns' levels and then from their sizes.
pub(super) struct Finder<'a> {
    kept: &'a Kept,
    /// The usual seconds between rows, if there is a clock.
    step: Option<f64>,
    automatic: bool,
    found: Vec<Season>,
}

impl<'a> Finder<'a> {
    pub fn new(context: Context, kept: &'a Kept, wanted: &Seasons) -> Result<Self> {
        let step = phases::usual_step(context.simd, kept);
        let mut finder = Self { kept, step, automatic: true, found: Vec::new() };
        if let Seasons::Given(periods) = wanted {
            finder.automatic = false;
            for &period in periods {
                let season = Season::new(context.simd, kept, step, period, phases::LEAST_REPEATS);
                finder.add(season.ok_or_else(|| unfit(period))?);
            }
        }
        Ok(finder)
    }

    pub fn found(&self) -> &[Season] {
        &self.found
    }

    pub fn finish(self) -> Vec<Season> {
        self.found
    }

    /// A season takes the place of those that it is a multiple of.
    fn add(&mut self, season: Season) {
        if !self.found.iter().any(|known| known.period.is_multiple_of(season.period)) {
            self.found.retain(|known| !season.period.is_multiple_of(known.period));
            self.found.push(season);
        }
    }

    /// Adds the period, and takes it out of the signals, if they follow it.
    fn adopt(&mut self, context: Context, signals: &mut [Signal], period: Period) -> Result<bool> {
        if self.found.iter().any(|known| known.period.is_multiple_of(period)) {
            return Ok(false);
        }
        let extends = self.found.iter().any(|known| period.is_multiple_of(known.period));
        // A multiple of a known season needs half as many, as the week does beside the day.
        let repeats = match period {
            _ if period == Period::Seconds(YEAR) => FEWEST_YEARS,
            _ if extends => 0.5 * FEWEST_REPEATS,
            _ => FEWEST_REPEATS,
        };
        memory::room_for_vectors(self.kept.rows.total(), 4 + 4 * context.at_once(signals.len()))?;
        let Some(season) = Season::new(context.simd, self.kept, self.step, period, repeats) else {
            return Ok(false);
        };
        let repeated = repetition::is_season(context, &season, signals)?;
        if repeated {
            signal::take_out(context, signals, &season)?;
            self.add(season);
        }
        Ok(repeated)
    }

    /// Replaces a period in rows by a multiple of it, for as long as the signals follow one.
    fn extend(&mut self, context: Context, signals: &mut [Signal], rows: f64) -> Result<()> {
        for multiple in 2..=MOST_MULTIPLE {
            let longer = spectrum::whole_if_near(multiple as f64 * rows, self.kept.rows.total());
            if self.adopt(context, signals, Period::Rows(longer))? {
                self.found.retain(|known| known.period != Period::Rows(rows));
                return self.extend(context, signals, longer);
            }
        }
        Ok(())
    }

    /// Adds the seasons that the columns' signals follow, unless the seasons were given.
    pub fn look_in<'s>(
        &mut self,
        context: Context,
        columns: usize,
        signals: impl Fn(usize) -> Vec<Signal<'s>> + Sync,
    ) -> Result<()> {
        if !self.automatic {
            return Ok(());
        }
        let each = context.map(columns, |column| Ok(signals(column)))?;
        let mut signals: Vec<Signal> = each.into_iter().flatten().collect();
        for season in &self.found {
            signal::take_out(context, &mut signals, season)?;
        }
        for seconds in CALENDAR {
            self.adopt(context, &mut signals, Period::Seconds(seconds))?;
        }
        // Where rows are missing, a cycle has fewer on average than a whole one has.
        let known: Vec<f64> = self
            .found
            .iter()
            .flat_map(|season| [season.rows(), season.phase_grid().phases as f64])
            .collect();
        for rows in spectrum::periods(context, &self.kept.rows, &signals, &known)? {
            if self.adopt(context, &mut signals, Period::Rows(rows))? {
                break;
            }
        }
        let periods: Vec<Period> = self.found.iter().map(|season| season.period).collect();
        for period in periods {
            if let Period::Rows(rows) = period {
                self.extend(context, &mut signals, rows)?;
            }
        }
        Ok(())
    }
}

fn unfit(period: Period) -> Refusal {
    let length = match period {
        Period::Rows(rows) => format!("{rows} rows"),
        Period::Seconds(seconds) => format!("{} hours", seconds / CALENDAR[0]),
    };
    let text = format!(
        " of {length} does not fit: a season must hold at least two rows, and the series must hold \
         it at least twice."
    );
    Refusal::new([Piece::Name("season"), Piece::Text(text)], Remedy::AutomaticSeason)
}
