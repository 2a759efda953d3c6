//! Which columns' levels moved at a change, and from where to where in their own units.

use std::collections::BTreeSet;
use std::ops::Range;

use super::diagnostics::{Diagnostics, margin};
use super::scale::typical_level;
use crate::channels::{Family, Kind};
use crate::prepare::spikes::SHORTEST_LEVEL;

/// Where the columns moved as a whole, each is named from this many standard errors.
const LEAST_SCORE: f64 = 1.5;
/// A column needs this share of the highest score, or a large step in some would name the rest.
const LEAST_SHARE: f64 = 0.25;

impl Diagnostics<'_> {
    /// The columns whose level moved.
    pub fn shifted(&self) -> BTreeSet<usize> {
        let width = self.prepared.columns.len();
        let is_gradual = self.knot.end.is_some();
        let has_slope = |column| self.scene.channels.index_of(Kind::Slope(column)).is_some();
        // A ramp inflates the noise of its own column, but for that of the slopes.
        let counts = |&index: &usize| match self.kind(index) {
            Kind::Level(column) | Kind::Value(column) if is_gradual => {
                !has_slope(column) || index == self.knot.lead.channel
            }
            _ => true,
        };
        let moved =
            self.family(Family::Level).filter(counts).filter(|&index| self.moved(index, width));
        let is_switched = |&index: &usize| match self.kind(index) {
            Kind::Activity(column) => {
                self.prepared.columns[column].net.is_some() && self.moved(index, width)
            }
            _ => false,
        };
        let moved = moved.chain(self.family(Family::Variability).filter(is_switched));
        let jumps = self
            .scene
            .channels
            .jumps_at(self.knot.row())
            .iter()
            .filter(|jump| jump.evidence > 0.0 && !is_gradual);
        let mut columns: BTreeSet<usize> = moved
            .filter_map(|index| self.kind(index).column())
            .chain(jumps.map(|jump| jump.column))
            .collect();
        // A shift that is spread evenly may be significant in the whole and in no column alone.
        if self.leader() == Kind::MeanLevel {
            let of_ranks = |index: usize| match self.kind(index) {
                Kind::Level(column) => Some((column, self.score(index).abs())),
                _ => None,
            };
            let scores: Vec<(usize, f64)> =
                self.family(Family::Level).filter_map(of_ranks).collect();
            let least = scores.iter().map(|own| LEAST_SHARE * own.1).fold(LEAST_SCORE, f64::max);
            columns.extend(scores.iter().filter(|own| own.1 > least).map(|own| own.0));
        }
        columns
    }

    /// A column's [`typical_level`] in some rows.
    fn level(&self, column: usize, rows: Range<usize>) -> f64 {
        let is_seasonal = self.prepared.adjustment(column).is_some_and(|done| done.level.seasonal);
        let median = self.summaries.median(column, rows.clone());
        typical_level(self.simd, &self.prepared.levels(column)[rows], median, is_seasonal)
    }

    /// A column may drift on either side of a step, so only the rows that measure it best count.
    pub fn levels_at_step(&self, column: usize) -> [f64; 2] {
        let [before, after] = &self.sides;
        let index = self.scene.channels.index_of(Kind::Value(column));
        let mut reach = index.map_or(before.len().max(after.len()), |index| {
            self.scene.clearest_reach(index, self.rows())
        });
        let done = self.prepared.adjustment(column);
        if done.is_some_and(|done| done.level.trend) {
            reach = reach.min(2 * SHORTEST_LEVEL);
        }
        if done.is_some_and(|done| done.level.seasonal) {
            // Whole cycles, as far as the sides have them.
            reach = reach
                .next_multiple_of(self.scene.channels.periods.iter().copied().max().unwrap_or(1));
        }
        loop {
            let near = [
                before.start.max(before.end.saturating_sub(reach))..before.end,
                after.start..after.end.min(after.start + reach),
            ];
            let levels = near.map(|rows| self.level(column, rows));
            if !(levels[0] + levels[1]).is_nan() || reach > before.len().max(after.len()) {
                return levels;
            }
            reach *= 2;
        }
    }

    /// A column's slope per row of the input, from the levels of two halves of some rows.
    fn slope(&self, column: usize, rows: Range<usize>) -> f64 {
        let middle = rows.start.midpoint(rows.end);
        let [first, second] =
            [rows.start..middle, middle..rows.end].map(|half| self.level(column, half));
        let kept = &self.prepared.kept.rows;
        2.0 * (second - first) / (kept.get(rows.end - 1) + 1 - kept.get(rows.start)) as f64
    }

    /// A column's levels on the two sides.
    pub fn levels(&self, column: usize) -> [f64; 2] {
        self.sides.clone().map(|rows| self.level(column, rows))
    }

    /// A column's levels about the two ends of a ramp.
    pub fn levels_on_ramp(&self, column: usize, end: usize) -> [f64; 2] {
        let [first, start, last] = self.rows();
        let reach = margin(self.knot).div_ceil(2);
        let around = |row: usize| row.saturating_sub(reach).max(first)..last.min(row + reach);
        [start, end].map(|row| self.level(column, around(row)))
    }

    /// A column's slopes before a ramp, where there are rows to tell, and on it.
    pub fn slopes(&self, column: usize, end: usize) -> [f64; 2] {
        let [first, start, _] = self.rows();
        let can_tell = start - first > self.scene.channels.min_size.max(2 * SHORTEST_LEVEL);
        [
            if can_tell { self.slope(column, first..start) } else { 0.0 },
            self.slope(column, start..end),
        ]
    }
}
