//! Fits a model to a column that had no history to learn from, or that has outlived its model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::column::Column;
use super::regime::LASTING;
use super::source::Source;
use super::{Monitor, Options, Settings};
use crate::numeric::median::median;
use crate::numeric::simd::Path;
use crate::prepare::Missing;
use crate::prepare::season::{Period, Seasons};
use crate::{Context, Control, Matrix, Series, Times};

/// The cycles of each season that are waited for: the fewest that give each phase a level of its own.
const CYCLES: usize = 4;
/// One column's own channels have about this share of its part of the false alarms.
const SHARE: f64 = 0.3;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Early {
    row: u64,
    elapsed: f64,
    clock: Option<f64>,
    value: f64,
    /// What its condition multiplied its deviation by, unless that is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    factor: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Late {
    readings: Vec<Early>,
    /// Whether the column has a model that serves meanwhile.
    pub is_watched: bool,
}

impl Late {
    /// A column with fewer readings in its history is late. A whole history needs as many rows.
    pub const FEWEST: usize = 50;

    pub fn new(is_watched: bool) -> Self {
        Self { readings: Vec::new(), is_watched }
    }

    pub fn add(&mut self, row: u64, elapsed: f64, clock: Option<f64>, value: f64, factor: f64) {
        if value.is_finite() {
            self.readings.push(Early {
                row,
                elapsed,
                clock,
                value,
                factor: (factor != 1.0).then_some(factor),
            });
        }
    }

    /// Its readings as they would be in a usual condition. Those of a random walk have no centre to
    /// be scaled about.
    fn series(&self, simd: Path, is_walk: bool) -> Series {
        let centre = median(simd, &self.readings.iter().map(|own| own.value).collect::<Vec<f64>>());
        let evened = |own: Early| {
            own.factor.filter(|_| !is_walk).map_or(own.value, |x| centre + (own.value - centre) / x)
        };
        let elapsed = self.readings.iter().map(|own| own.elapsed).collect();
        let clock = self.readings.iter().map(|own| own.clock).collect();
        Series {
            values: Matrix::from_fn(self.readings.len(), 1, |row, _| evened(self.readings[row])),
            times: Some(Arc::new(Times { elapsed, clock })),
            conditions: None,
        }
    }

    /// Whether its readings can show this period. Gaps would shift one in rows.
    fn shows(&self, period: Period) -> bool {
        matches!(period, Period::Seconds(_))
            || self.readings.windows(2).all(|own| own[0].row + 1 == own[1].row)
    }
}

impl Monitor {
    /// The readings that a late column needs.
    fn needed(&self) -> usize {
        let longest = self.source.seasons.iter().map(|own| own.dial.phases).max().unwrap_or(0);
        (CYCLES * longest).min(self.history as usize).max(LASTING as usize)
    }

    /// The minimum number of rows after which a column could be adopted. Any alarm may make one
    /// late.
    pub(super) fn rows_before_adoption(&self) -> usize {
        let held =
            self.source.columns.iter().filter_map(|own| Some(own.late.as_ref()?.readings.len()));
        self.needed().saturating_sub(held.max().unwrap_or(0)).max(1)
    }

    /// A monitor of this column alone, with the seasons that it had if its readings can show them.
    fn of_late(&self, simd: Path, column: &Column, late: &Late) -> Option<Self> {
        let control = Control::default();
        let mut context = Context::new(&control, false);
        context.simd = simd;
        let run_length = self.settings.run_length * self.columns() as f64 / SHARE;
        let with = |periods: Vec<Period>| {
            let settings = Settings { run_length, ..self.settings };
            let options = Options {
                settings,
                missing: Missing::Mask,
                seasons: Seasons::Given(periods),
                since: 0,
            };
            Self::new(context, late.series(simd, column.model.is_walk()), &options).ok()
        };
        let seasons = &self.source.seasons[column.first_season..][..column.cycles.len()];
        let periods = seasons.iter().map(|own| own.period(late.readings.len()));
        with(periods.filter(|&period| late.shows(period)).collect()).or_else(|| with(Vec::new()))
    }

    /// Drops the seasons that only this column has, and returns how many are left.
    fn drop_seasons(&mut self, index: usize) -> usize {
        let Source { columns, seasons, .. } = &mut self.source;
        let own =
            columns[index].first_season..columns[index].first_season + columns[index].cycles.len();
        if own.start > 0 {
            let later = columns.iter_mut().filter(|other| other.first_season >= own.end);
            later.for_each(|other| other.first_season -= own.len());
            seasons.drain(own);
        }
        seasons.len()
    }

    /// Puts each late column that has enough readings under watch.
    #[cold]
    pub(super) fn adopt_late(&mut self, simd: Path) {
        let needed = self.needed();
        for index in 0..self.columns() {
            let Some(late) =
                self.source.columns[index].late.take_if(|own| own.readings.len() >= needed)
            else {
                continue;
            };
            // A column that turned out to be a price would have its later rows refused.
            let was_price = self.source.columns[index].is_logarithmic();
            let fits = |own: &Self| {
                !late.is_watched || was_price || !own.source.columns[0].is_logarithmic()
            };
            let Some(mut own) = self.of_late(simd, &self.source.columns[index], &late).filter(fits)
            else {
                self.source.columns[index].late = (!late.is_watched).then(Late::default);
                continue;
            };
            for season in &mut own.source.seasons {
                if matches!(season.dial.period, Period::Rows(_)) {
                    season.dial.origin += late.readings[0].row as f64;
                }
            }
            own.source.columns[0].first_season = self.drop_seasons(index);
            self.source.seasons.append(&mut own.source.seasons);
            own.source.columns[0].effect = self.source.columns[index].effect.take();
            self.source.columns[index] = own.source.columns.swap_remove(0);
            self.regime.signals[index] = own.regime.signals.swap_remove(0);
            self.regime.signals[index].carry_on_from(self.source.rows);
            self.regime.restart(&[], self.source.rows, false);
            // Their phases are those of the old seasons.
            self.source.novel.clear();
            self.waiting = None;
            self.probation = None;
        }
    }
}
