//! Where each row stands in a cycle.

use crate::numeric::median::typical_size;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::kept::Kept;

/// Nothing repeats in less than two cycles.
pub const LEAST_REPEATS: f64 = 2.0;
/// Neighbouring phases are pooled until a stratum has this many readings. Ranks among n rows have
/// 1 - 1 / n^2 of the variance of exact ones, but a scale from fewer is off by over a fifth.
const STRATUM_ROWS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Period {
    /// Counted in the rows of the input.
    Rows(f64),
    /// On the local clock, so that gaps and summer time do not shift the phase.
    Seconds(f64),
}

impl Period {
    pub fn is_multiple_of(self, other: Self) -> bool {
        match (self, other) {
            (Self::Rows(own), Self::Rows(other)) | (Self::Seconds(own), Self::Seconds(other)) => {
                let ratio = own / other;
                ratio > 0.5 && (ratio - ratio.round()).abs() < 1e-9
            }
            _ => false,
        }
    }
}

/// The usual seconds between rows, if there is a clock and it moves.
pub fn usual_step(simd: Path, kept: &Kept) -> Option<f64> {
    let steps: Vec<f64> = kept.clock()?.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    Some(typical_size(simd, &steps)).filter(|&step| step > 0.0)
}

/// A period, and the phase in it of each row that was kept.
#[derive(Debug)]
pub struct Season {
    pub period: Period,
    /// The number of phases: about one for each row of a full cycle.
    pub(super) count: usize,
    pub(super) phases: Vec<u32>,
    /// The first row of each cycle that has any, and then the number of rows.
    pub(super) starts: Vec<usize>,
    /// The rows of the input in an average cycle.
    rows: f64,
}

impl Season {
    /// `None` unless a cycle holds two rows and the series holds so many `repeats` of it.
    pub(super) fn new(
        kept: &Kept,
        step: Option<f64>,
        period: Period,
        repeats: f64,
    ) -> Option<Self> {
        let clock = kept.clock().unwrap_or(&[]);
        let (length, step) = match period {
            Period::Rows(rows) => (rows, 1.0),
            Period::Seconds(seconds) => (seconds, step?),
        };
        let time = |row: usize| match period {
            Period::Rows(_) => kept.rows.get(row) as f64,
            Period::Seconds(_) => clock[kept.rows.get(row)],
        };
        let rows = kept.rows.len();
        let origin = time(0);
        let cycles = (time(rows - 1) - origin + step) / length;
        let steps = length / step;
        if cycles < repeats || steps < 2.0 {
            return None;
        }
        // The rows of a period that is not whole fall between the phases of a whole one.
        let whole = matches!(period, Period::Seconds(_)) || steps.fract() == 0.0;
        let count = (if whole { steps.round() } else { 2.0 * steps.ceil() } as usize).min(rows);
        let mut phases = Vec::with_capacity(rows);
        let mut starts = vec![0];
        let mut latest = 0;
        for row in 0..rows {
            let ticks = ((time(row) - origin) / length * count as f64 + 0.5) as u64;
            phases.push((ticks % count as u64) as u32);
            if ticks / count as u64 > latest {
                latest = ticks / count as u64;
                starts.push(row);
            }
        }
        let filled = starts.len() as f64;
        // A last cycle that has hardly begun counts with the one before.
        starts.truncate((cycles.round() as usize).max(2));
        starts.push(rows);
        let season =
            Self { period, count, phases, starts, rows: kept.rows.total() as f64 / cycles };
        (filled >= repeats).then_some(season)
    }

    pub(super) fn rows(&self) -> f64 {
        self.rows
    }

    pub(super) fn cycles(&self) -> usize {
        self.starts.len() - 1
    }

    /// The phase of each of these rows, pooled with its neighbours into one of `bins`.
    pub(super) fn pooled(&self, rows: &Subset, bins: usize) -> Vec<u32> {
        let table: Vec<u32> =
            (0..self.count).map(|phase| (phase * bins / self.count) as u32).collect();
        rows.iter().map(|row| table[self.phases[row] as usize]).collect()
    }

    /// The indices of these rows by phase, with phases pooled until each has `fewest` on average.
    pub(super) fn groups(&self, rows: &Subset, fewest: usize) -> Vec<Vec<u32>> {
        let bins = (rows.len() / fewest).clamp(1, self.count);
        let mut groups = vec![Vec::with_capacity(rows.len() / bins + 1); bins];
        for (index, bin) in self.pooled(rows, bins).into_iter().enumerate() {
            groups[bin as usize].push(index as u32);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// The indices of these rows, by the stratum that they are ranked in.
    pub fn strata(&self, rows: &Subset) -> Vec<Vec<u32>> {
        self.groups(rows, STRATUM_ROWS)
    }
}
