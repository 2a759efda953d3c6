//! Learns from a history, and from the readings of a column that needs a new model.

use serde::Deserialize;

use super::judge::State;
use super::regime::Regime;
use super::settings::Settings;
use super::source::late::Late;
use super::source::novel::{LASTING, prepared};
use super::source::reading::Reading;
use super::source::{Source, fit};
use crate::channels::Given;
use crate::numeric::simd::Path;
use crate::prepare::Missing;
use crate::prepare::season::{Period, Seasons};
use crate::{Context, Control, Result, Series};

/// The share of a profile's error that is allowed for. Ranks absorb part of it, and with all of it the
/// case "a daily cycle in scale" runs three times as long as asked.
const PROFILE_ERROR: f64 = 0.5;
/// [`PROFILE_ERROR`] for a stratum of conditions, which also has a slope and a bend. At a half, the
/// slow load of `benches/accuracy/conditions.py` gives 2.5 times the nominal alarms, and at two 1.5.
const CONDITION_ERROR: f64 = 2.0;
/// The cycles of each season that are waited for: the fewest that give each phase a level of its own.
const CYCLES: usize = 4;
/// One column's own channels have about this share of its part of the false alarms.
const SHARE: f64 = 0.3;

#[derive(Debug, Clone)]
pub struct Options {
    pub settings: Settings,
    pub missing: Missing,
    pub seasons: Seasons,
    /// The first row of each of the history's regimes.
    pub starts: Vec<u64>,
}

/// A saved monitor's models and recent readings, from which its channels can be learnt again.
#[derive(Debug, Deserialize)]
pub struct Unlearnt {
    settings: Settings,
    source: Source,
    givens: Vec<Given>,
    starts: Vec<u64>,
}

impl Unlearnt {
    /// `None` if it is damaged.
    pub fn regime(self, simd: Path) -> Option<Regime> {
        let Self { settings, mut source, givens, starts } = self;
        let is_sound = source.is_sound()
            && givens.iter().all(|own| own.fits(source.columns.len()))
            && starts.iter().chain([&source.rows]).is_sorted();
        is_sound.then(|| Regime::new(simd, &mut source, givens, &starts, &settings, 1.0))
    }
}

impl State {
    pub fn new(context: Context, history: Series, options: &Options) -> Result<Self> {
        let Options { settings, missing, ref seasons, ref starts } = *options;
        let prepared = prepared(context, history, missing, seasons, settings.seed)?;
        let mut source = fit::source(context, &prepared, settings.seed)?;
        // A profile is off by the mean of the cycles that it was learnt from, in every later cycle alike.
        let of_seasons: f64 =
            prepared.seasons.iter().map(|own| 1.0 + PROFILE_ERROR / own.cycles() as f64).product();
        let bunching =
            prepared.conditioned.as_ref().map_or(0.0, |own| own.bunching(LASTING as usize));
        let misfit = of_seasons * (1.0 + CONDITION_ERROR * bunching);
        let givens = Given::all(context, &prepared)?;
        let regime = Regime::new(context.simd, &mut source, givens, starts, &settings, misfit);
        source.recent = source.recent.shortened(source.rows);
        Ok(Self { source, regime, probation: None, waiting: None })
    }

    /// The state for one late column alone, with the seasons that it had if its readings can show them.
    fn of_late(&self, simd: Path, index: usize, late: &Late, settings: Settings) -> Option<Self> {
        let control = Control::default();
        let mut context = Context::new(&control, false);
        context.simd = simd;
        let column = &self.source.columns[index];
        let run_length = settings.run_length * self.source.columns.len() as f64 / SHARE;
        let with = |periods: Vec<Period>| {
            let settings = Settings { run_length, ..settings };
            let options = Options {
                settings,
                missing: Missing::Mask,
                seasons: Seasons::Given(periods),
                starts: vec![0],
            };
            Self::new(context, late.series(simd, column.model.is_walk()), &options).ok()
        };
        let seasons = &self.source.seasons[column.seasons()];
        let periods = seasons.iter().map(|own| own.period(late.readings.len()));
        let own = with(periods.filter(|&period| late.shows(period)).collect())
            .or_else(|| with(Vec::new()))?;
        // A column that turned out to be a price would have its later rows refused.
        (!late.is_watched || column.is_logarithmic() || !own.source.columns[0].is_logarithmic())
            .then_some(own)
    }

    /// Puts each late column that has enough readings under watch. The history had so many rows.
    #[cold]
    pub fn adopt_late(&mut self, simd: Path, history: u64, settings: Settings) {
        let longest = self.source.seasons.iter().map(|own| own.dial.phases).max().unwrap_or(0);
        let needed = (CYCLES * longest).min(history as usize).max(LASTING as usize);
        for index in 0..self.source.columns.len() {
            let Some(late) =
                self.source.columns[index].late.take_if(|own| own.readings.len() >= needed)
            else {
                continue;
            };
            let Some(mut own) = self.of_late(simd, index, &late, settings) else {
                self.source.columns[index].late = (!late.is_watched).then(Late::default);
                continue;
            };
            let next = self.source.rows;
            self.source.adopt(index, own.source, &late);
            self.regime.signals[index] = own.regime.signals.swap_remove(0);
            self.regime.signals[index].carry_on(late.readings[0].row, next);
            self.regime.restart(&[], next, next);
            self.waiting = None;
            self.probation = None;
        }
    }
}

impl Source {
    /// Replaces a column by that of `other`, which was fitted to its `late` readings.
    fn adopt(&mut self, index: usize, mut other: Self, late: &Late) {
        // The seasons that come first are those of the history, which all columns share.
        let former = self.columns[index].seasons();
        if former.start > 0 {
            let later = self.columns.iter_mut().filter(|own| own.first_season >= former.end);
            later.for_each(|own| own.first_season -= former.len());
            self.seasons.drain(former);
        }
        let in_rows =
            other.seasons.iter_mut().filter(|own| matches!(own.dial.period, Period::Rows(_)));
        in_rows.for_each(|own| own.dial.origin += late.readings[0].row as f64);
        other.columns[0].first_season = self.seasons.len();
        other.columns[0].effect = self.columns[index].effect.take();
        self.seasons.append(&mut other.seasons);
        self.columns[index] = other.columns.swap_remove(0);
        // The rows that wait have their phases in the old seasons.
        self.novel.0.clear();
        // The old readings may be in other units.
        let held = self.held(0);
        held.clone().for_each(|row| self.recent.row_mut(row)[index] = Reading::default());
        for (place, early) in (0..).zip(&late.readings).filter(|own| held.contains(&own.1.row)) {
            self.recent.row_mut(early.row)[index] = other.recent.row(place)[0];
        }
    }
}
