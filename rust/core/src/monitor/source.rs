//! The first stage: from rows of values to the ring of their readings.

use serde::{Deserialize, Serialize};

use super::Rows;
use super::channel::{Draws, Purpose};
use super::column::Column;
use super::novel::Novel;
use super::phase::Phase;
use super::reading::Reading;
use super::ring::Ring;
use crate::prepare::conditions::{Expected, Strata};

/// The maximum number of rows that are read at once. A column at a time is quicker than a row at a
/// time.
const TILE: usize = 256;

/// Rows that have been read, and are yet to be taken.
#[derive(Default)]
pub struct Tile {
    pub times: Vec<f64>,
    /// Row by row.
    pub phases: Vec<usize>,
    pub columns: Vec<Vec<Reading>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Source {
    /// The rows so far, with those of the history.
    pub rows: u64,
    /// The time of the last row, and the usual time between rows.
    pub elapsed: f64,
    pub interval: f64,
    pub seasons: Vec<Phase>,
    pub columns: Vec<Column>,
    pub recent: Ring<Reading>,
    #[serde(default)]
    pub strata: Option<Strata>,
    /// The rows in conditions that are yet to be learnt.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub novel: Vec<Novel>,
}

impl Source {
    /// Reads up to `most` of the `rows` from the `first` on, as far as no phase is measured.
    /// Returns how many.
    #[inline(always)]
    pub fn read(
        &mut self,
        rows: Rows,
        first: usize,
        most: usize,
        seed: u64,
        tile: &mut Tile,
    ) -> usize {
        let width = self.columns.len();
        let most = most.min(TILE).min(rows.values.len() / width - first);
        let count = self.seasons.iter().map(Phase::steady_rows).fold(most, usize::min);
        tile.times.clear();
        tile.phases.clear();
        for row in 0..count {
            self.elapsed =
                rows.elapsed.get(first + row).copied().unwrap_or(self.elapsed + self.interval);
            tile.times.push(self.elapsed);
            let clock = rows.clock.get(first + row).copied();
            tile.phases.extend(self.seasons.iter().map(|season| season.at(self.rows, row, clock)));
        }
        tile.columns.resize(width, Vec::new());
        let seasons = self.seasons.len();
        for (index, (column, readings)) in
            self.columns.iter_mut().zip(&mut tile.columns).enumerate()
        {
            let draws = Draws::new(seed, index, Purpose::Dither);
            let values = rows.values[first * width + index..].iter().step_by(width).copied();
            readings.resize(count, Reading::default());
            if column.read_noise(values.clone(), readings) {
                continue;
            }
            for (row, (reading, (value, &time))) in
                readings.iter_mut().zip(values.zip(&tile.times)).enumerate()
            {
                let Some(expected) = column.expected(self.strata.as_ref(), rows, first + row)
                else {
                    *reading = Reading::default();
                    continue;
                };
                *reading =
                    column.read(value, expected, time, &tile.phases[row * seasons..], || {
                        draws.at(self.rows + row as u64)
                    });
            }
        }
        count
    }

    /// Whether the signal with this number is a column that has no model yet.
    pub fn is_late(&self, signal: usize) -> bool {
        self.columns
            .get(signal)
            .is_some_and(|column| column.late.as_ref().is_some_and(|late| !late.is_watched))
    }

    pub fn has_late(&self) -> bool {
        self.columns.iter().any(|column| column.late.is_some())
    }

    /// Takes the next row of a tile, which has this `index` in it.
    #[inline(always)]
    pub fn take(&mut self, tile: &Tile, index: usize) {
        let readings = self.recent.row_mut(self.rows);
        for (reading, column) in readings.iter_mut().zip(&tile.columns) {
            *reading = column[index];
        }
        let phases = &tile.phases[index * self.seasons.len()..];
        for (number, (season, &phase)) in self.seasons.iter_mut().zip(phases).enumerate() {
            season.follow(self.rows, number, phase, &self.columns, readings);
        }
        self.rows += 1;
    }

    /// Gives the late columns their values in the row that was taken last, which is this one of the `rows`.
    pub fn collect(&mut self, rows: Rows, row: usize, tile: &Tile, index: usize) {
        let values = &rows.values[row * self.columns.len()..];
        for (column, &value) in self.columns.iter_mut().zip(values) {
            let expected = column.expected(self.strata.as_ref(), rows, row);
            if let Some((late, Expected { shift, factor })) = column.late.as_mut().zip(expected) {
                let clock = rows.clock.get(row).copied();
                late.add(self.rows - 1, tile.times[index], clock, value - shift, factor);
            }
        }
    }

    pub fn is_sound(&self) -> bool {
        let phases: Vec<usize> = self.seasons.iter().map(|season| season.dial.phases).collect();
        let strata = self.strata.as_ref().map(Strata::count);
        let fits = |own: &Column| own.effect.as_ref().map(|own| own.is_still.len()) == strata;
        !self.columns.is_empty()
            && self.strata.as_ref().is_none_or(Strata::is_sound)
            && self.columns.iter().all(fits)
            && self.novel.iter().all(|own| own.is_sound(self))
            && self.rows < 1 << 62
            && !phases.contains(&0)
            && self.columns.iter().all(|column| column.is_sound(&phases))
            && self.recent.is_sound(self.columns.len())
    }
}
