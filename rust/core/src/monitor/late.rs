//! Learns a column that had no history to learn from, before it is judged.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::column::Column;
use super::regime::LASTING;
use super::{Monitor, Options, Settings};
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
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Late(Vec<Early>);

impl Late {
    /// A column with fewer readings in its history is late. A whole history needs as many rows.
    pub const FEWEST: usize = 50;

    pub fn add(&mut self, row: u64, elapsed: f64, clock: Option<f64>, value: f64) {
        if value.is_finite() {
            self.0.push(Early { row, elapsed, clock, value });
        }
    }

    fn series(&self) -> Series {
        let elapsed = self.0.iter().map(|own| own.elapsed).collect();
        let clock = self.0.iter().map(|own| own.clock).collect();
        Series {
            values: Matrix::from_fn(self.0.len(), 1, |row, _| self.0[row].value),
            times: Some(Arc::new(Times { elapsed, clock })),
        }
    }

    /// Whether its readings can show this period. Gaps would shift one in rows.
    fn shows(&self, period: Period) -> bool {
        matches!(period, Period::Seconds(_))
            || self.0.windows(2).all(|own| own[0].row + 1 == own[1].row)
    }
}

impl Monitor {
    /// The readings that a late column needs.
    fn needed(&self) -> usize {
        let longest = self.source.seasons.iter().map(|own| own.dial.phases).max().unwrap_or(0);
        (CYCLES * longest).min(self.history as usize).max(LASTING as usize)
    }

    /// The fewest rows after which a column could be adopted. A constant one is late from its first alarm.
    pub(super) fn rows_before_adoption(&self) -> usize {
        let held = |own: &Column| {
            own.late.as_ref().map(|late| late.0.len()).or(own.is_constant.then_some(0))
        };
        let most = self.source.columns.iter().filter_map(held).max();
        most.map_or(usize::MAX, |held| self.needed().saturating_sub(held).max(1))
    }

    /// A monitor of this column alone, with the seasons of the others if it can show them.
    fn of_late(&self, simd: Path, late: &Late) -> Option<Self> {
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
            Self::new(context, late.series(), &options).ok()
        };
        let periods = self.source.seasons.iter().map(|own| own.dial.period);
        with(periods.filter(|&period| late.shows(period)).collect()).or_else(|| with(Vec::new()))
    }

    /// Puts each late column that has enough readings under watch.
    #[cold]
    pub(super) fn adopt_late(&mut self, simd: Path) {
        let needed = self.needed();
        for index in 0..self.columns() {
            let Some(late) = self.source.columns[index].late.take_if(|own| own.0.len() >= needed)
            else {
                continue;
            };
            let Some(mut own) = self.of_late(simd, &late) else {
                self.source.columns[index].late = Some(Late::default());
                continue;
            };
            for season in &mut own.source.seasons {
                if matches!(season.dial.period, Period::Rows(_)) {
                    season.dial.origin += late.0[0].row as f64;
                }
            }
            own.source.columns[0].first_season = self.source.seasons.len();
            self.source.seasons.append(&mut own.source.seasons);
            self.source.columns[index] = own.source.columns.swap_remove(0);
            self.regime.signals[index] = own.regime.signals.swap_remove(0);
            self.regime.signals[index].carry_on_from(self.source.rows);
            self.probation = None;
        }
    }
}
