//! Takes rows in tiles, a channel at a time, which keeps each channel's state at hand.
//!
//! The channels run ahead of the rows that have been looked at. If one of those needs a decision, they are
//! taken back to it. So the result does not depend on where the tiles end.

use std::ops::Range;

use super::alarm::Alarm;
use super::channel::Pass;
use super::column::Column;
use super::regime::{Leader, Room};
use super::signal::SETTLING;
use super::source::Tile;
use super::{Monitor, Rows};
use crate::numeric::simd::{Path, Simd};
use crate::prepare::spikes::SHORTEST_LEVEL;

/// One call's rows, and the tile of them that is being taken.
struct Work<'a> {
    rows: Rows<'a>,
    /// The tile's first among the rows.
    first: usize,
    tile: Tile,
    pass: Pass,
    room: Room,
}

/// A row of a tile that needs a decision.
struct Stop {
    index: usize,
    statistic: f32,
    jump: Option<Leader>,
}

impl Monitor {
    /// Looks at these rows in turn, as far as one that needs a decision.
    #[inline(always)]
    fn look<S: Simd>(
        &mut self,
        s: S,
        simd: Path,
        work: &mut Work,
        indices: Range<usize>,
    ) -> Option<Stop> {
        let columns = &self.source.columns;
        let is_dynamic = columns.iter().any(Column::is_dynamic);
        let has_late = self.source.has_late();
        for index in indices {
            self.source.take(&work.tile, index);
            if has_late {
                self.source.collect(work.rows, work.first + index, &work.tile, index);
            }
            let mut jump = None;
            if is_dynamic {
                jump = self.regime.look_back(s, &mut work.pass, &self.source, &work.room, index);
            }
            if self.source.rows <= self.regime.since + SETTLING + SHORTEST_LEVEL as u64 {
                jump = self.regime.leap(simd, &self.source).or(jump);
            }
            let statistic = work.pass.highest[index].highest();
            self.statistics.row_mut(self.source.rows - 1)[0] = Some(statistic.min(1.0));
            let mut is_back = false;
            if let Some(probation) = &mut self.probation {
                probation.take(&self.source);
                is_back = probation.is_back(false);
                self.probation.take_if(|own| !is_back && self.source.rows >= own.end);
            }
            if statistic > 1.0 || is_back || jump.is_some() || self.waiting.is_some() {
                return Some(Stop { index, statistic, jump });
            }
        }
        None
    }

    /// Takes a tile with the given number of rows.
    #[inline(always)]
    fn take_tile<S: Simd>(
        &mut self,
        s: S,
        simd: Path,
        work: &mut Work,
        count: usize,
        alarms: &mut Vec<Alarm>,
    ) {
        let mut start = 0;
        // Decisions come in runs, so after one the channels at first run only a little ahead.
        let mut reach = count;
        while start < count {
            let mut end =
                start + reach.min(count - start).min(self.regime.steady_rows(&self.source));
            let earlier = (end > start + 1).then(|| self.regime.clone());
            self.regime.take(
                s,
                &mut work.pass,
                &self.source,
                &mut work.tile,
                &mut work.room,
                start..end,
            );
            let stop = self.look(s, simd, work, start..end);
            if let Some((stop, earlier)) =
                stop.as_ref().filter(|stop| stop.index + 1 < end).zip(earlier)
            {
                end = stop.index + 1;
                self.regime.rewind(earlier);
                self.regime.take(
                    s,
                    &mut work.pass,
                    &self.source,
                    &mut work.tile,
                    &mut work.room,
                    start..end,
                );
            }
            self.regime.learn_due(simd, &mut self.source, self.settings.seed);
            reach = if stop.is_some() { 1 } else { count.min(4 * reach) };
            if let Some(Stop { statistic, jump, .. }) = stop
                && let Some(alarm) = self.decide(simd, statistic > 1.0, jump)
            {
                self.statistics.row_mut(alarm.row)[0] = Some(statistic.max(1f32.next_up()));
                alarms.push(alarm);
            }
            start = end;
        }
    }

    #[inline(always)]
    pub(super) fn update_with<S: Simd>(&mut self, s: S, simd: Path, rows: Rows) -> Vec<Alarm> {
        let seed = self.settings.seed;
        let mut alarms = Vec::new();
        let pass = Pass { seed, ..Pass::default() };
        let mut work = Work { rows, first: 0, tile: Tile::default(), pass, room: Room::default() };
        while work.first < rows.values.len() / self.columns() {
            let most = self.rows_before_adoption().min(self.source.rows_before_learning());
            let count = self.source.read(rows, work.first, most, seed, &mut work.tile);
            work.pass.first = self.source.rows;
            work.pass.highest.resize(count, Default::default());
            self.take_tile(s, simd, &mut work, count, &mut alarms);
            self.source.learn_conditions(simd, rows, work.first, &work.tile, seed);
            work.first += count;
            if self.source.has_late() {
                self.adopt_late(simd);
            }
        }
        alarms
    }
}
