//! The first stage: from rows of values to the ring of their readings.

pub mod column;
pub mod fit;
pub mod late;
pub mod novel;
mod phase;
pub mod reading;
pub mod ring;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::column::{Column, Condition};
use self::late::Early;
use self::novel::{Novel, Waiting};
use self::phase::Phase;
use self::reading::Reading;
use self::ring::Ring;
use super::chances::Chances;
use crate::numeric::simd::Path;
use crate::prepare::conditions::{Expected, Strata};

/// A row that has arrived. NaN is masked.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub values: &'a [f64],
    pub elapsed: Option<f64>,
    pub clock: Option<f64>,
    pub condition: &'a [f64],
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Source {
    /// The rows so far, with those of the history.
    pub rows: u64,
    /// The time of the last row, and the usual time between rows.
    elapsed: f64,
    interval: f64,
    pub seasons: Vec<Phase>,
    pub columns: Vec<Column>,
    pub recent: Ring<Reading>,
    pub strata: Option<Strata>,
    pub novel: Novel,
    /// The last row's phase in each season.
    #[serde(skip)]
    phases: Vec<usize>,
}

impl Source {
    /// Reads the next row, and tells whether a season has moved by an hour.
    #[inline(always)]
    pub fn take(&mut self, row: Row, chances: &mut Chances) -> bool {
        let Row { values, clock, .. } = row;
        let elapsed = row.elapsed.unwrap_or(self.elapsed + self.interval);
        self.phases.clear();
        for season in &self.seasons {
            self.phases.push(season.dial.phase(season.time(self.rows, clock)));
        }
        let condition = Condition::new(self.strata.as_ref(), row.condition);
        let readings = self.recent.row_mut(self.rows);
        for ((column, &value), reading) in self.columns.iter_mut().zip(values).zip(&mut *readings) {
            let chance = || chances.draw();
            match column.read(value, condition, elapsed, &self.phases, chance) {
                Some(own) => *reading = own,
                None => *reading = Reading::default(),
            }
            if column.late.is_some()
                && let Some(Expected { shift, factor }) = column.expected(condition)
                && let Some(late) = column.late.as_mut().filter(|_| (value - shift).is_finite())
            {
                late.readings.push(Early {
                    row: self.rows,
                    elapsed,
                    clock,
                    value: value - shift,
                    factor,
                });
            }
        }
        let mut has_moved = false;
        for (index, season) in self.seasons.iter_mut().enumerate() {
            has_moved |=
                season.follow(season.time(self.rows, clock), index, &self.columns, readings);
        }
        self.elapsed = elapsed;
        self.rows += 1;
        has_moved
    }

    /// Keeps the last row if it was in no stratum, and learns from such rows when they are enough.
    pub fn learn_condition(&mut self, simd: Path, row: Row, seed: u64) {
        let rows = self.held(0);
        let Some(strata) = &mut self.strata else { return };
        if strata.find(row.condition).is_some() || !row.condition.iter().all(|x| x.is_finite()) {
            return;
        }
        let waiting = Waiting {
            time: self.elapsed,
            phases: self.phases.clone(),
            condition: row.condition.to_vec(),
            values: row.values.iter().map(|&x| x.is_finite().then_some(x)).collect(),
        };
        if let Some(group) = self.novel.add(waiting, &strata.categorical()) {
            let recent = |k: usize| rows.clone().map(|row| self.recent.row(row)[k]).collect();
            novel::learn(simd, seed, &group, strata, &mut self.columns, recent);
        }
    }

    /// The rows from `start` on that are still known.
    pub fn held(&self, start: u64) -> Range<u64> {
        self.recent.held(start, self.rows)
    }

    /// A column's values in some rows, as far as it has any.
    pub fn values(&self, column: usize, rows: Range<u64>) -> Vec<f64> {
        rows.map(|row| self.recent.row(row)[column].value).filter(|x| x.is_finite()).collect()
    }

    /// Whether its parts fit together, as those of a damaged file may not.
    pub fn is_sound(&self) -> bool {
        let phases: Vec<usize> = self.seasons.iter().map(|season| season.dial.phases).collect();
        let strata = self.strata.as_ref().map(Strata::count);
        let fits = |own: &Column| own.effect.as_ref().map(|own| own.is_still.len()) == strata;
        let can_wait = |row: &Waiting| {
            row.values.len() == self.columns.len()
                && Some(row.condition.len()) == self.strata.as_ref().map(Strata::variables)
                && row.phases.len() == phases.len()
                && row.phases.iter().zip(&phases).all(|(phase, count)| phase < count)
        };
        !self.columns.is_empty()
            && self.strata.as_ref().is_none_or(Strata::is_sound)
            && self.novel.0.iter().flatten().all(can_wait)
            && self.rows < 1 << 62
            && !phases.contains(&0)
            && self.columns.iter().all(|column| fits(column) && column.is_sound(&phases))
            && self.recent.is_sound(self.columns.len())
    }
}
