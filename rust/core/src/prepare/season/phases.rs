//! Where each row stands in a cycle.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::numeric::median::typical_size;
use crate::numeric::order::TO_INTEGER;
use crate::numeric::reduce::{greater, lesser};
use crate::numeric::simd::{Path, mapped};
use crate::prepare::kept::Kept;

/// Nothing repeats in less than two cycles.
pub const LEAST_REPEATS: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Period {
    /// Counted in the rows of the input.
    Rows(f64),
    /// On the local clock, so that gaps and summer time do not shift the phase.
    Seconds(f64),
}

impl Period {
    /// `None` unless both are in rows or both on the clock.
    pub fn over(self, other: Self) -> Option<f64> {
        match (self, other) {
            (Self::Rows(own), Self::Rows(other)) | (Self::Seconds(own), Self::Seconds(other)) => {
                Some(own / other)
            }
            _ => None,
        }
    }

    pub fn is_multiple_of(self, other: Self) -> bool {
        self.over(other).is_some_and(|ratio| ratio > 0.5 && (ratio - ratio.round()).abs() < 1e-9)
    }
}

/// The usual seconds between rows, if there is a clock and it moves.
pub fn usual_step(simd: Path, kept: &Kept) -> Option<f64> {
    let steps: Vec<f64> = kept.clock()?.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    Some(typical_size(simd, &steps)).filter(|&step| step > 0.0)
}

/// Tells the phase of any time, which is a row number or a clock's seconds as the period is.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct PhaseGrid {
    pub period: Period,
    pub origin: f64,
    pub phases: usize,
}

impl PhaseGrid {
    /// The cycles that have passed since the origin, and the phases since then.
    #[inline(always)]
    fn place(self, time: f64) -> [f64; 2] {
        let (Period::Rows(length) | Period::Seconds(length)) = self.period;
        let phases = self.phases as f64;
        let ticks = greater(0.0, (time - self.origin) / length * phases + 0.5).floor();
        let cycles = (ticks / phases).floor();
        [cycles, lesser(greater(0.0, ticks - cycles * phases), phases - 1.0)]
    }

    pub fn phase(self, time: f64) -> usize {
        self.place(time)[1] as usize
    }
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
    origin: f64,
}

impl Season {
    /// `None` unless a cycle holds two rows and the series holds `repeats` cycles.
    pub(super) fn new(
        simd: Path,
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
        // The rows of a period that is not whole fall between the phases of a whole one, once they
        // have slipped by a row. Before that, finer phases would stay empty.
        let slip = (steps - steps.round()).abs() * cycles;
        let whole = matches!(period, Period::Seconds(_)) || slip < 1.0;
        let count = (if whole { steps.round() } else { 2.0 * steps.ceil() } as usize).min(rows);
        let grid = PhaseGrid { period, origin, phases: count };
        let times: Cow<[f64]> = match period {
            Period::Rows(_) => kept.rows.iter().map(|row| f64::from(row as u32)).collect(),
            Period::Seconds(_) => kept.rows.gather(clock),
        };
        let places = mapped(simd, &times, move |time| grid.place(time));
        let phases = mapped(simd, &places, |[_, phase]| (phase + TO_INTEGER).to_bits() as u32);
        let mut starts = vec![0];
        let mut latest = 0.0;
        for (row, &[cycle, _]) in places.iter().enumerate() {
            if cycle > latest {
                latest = cycle;
                starts.push(row);
            }
        }
        let filled = starts.len() as f64;
        // A last cycle that has hardly begun counts with the one before.
        starts.truncate((cycles.round() as usize).max(2));
        starts.push(rows);
        let season =
            Self { period, count, phases, starts, rows: kept.rows.total() as f64 / cycles, origin };
        (filled >= repeats).then_some(season)
    }

    pub(super) fn rows(&self) -> f64 {
        self.rows
    }

    /// The rows from one to the next at the same phase, where none is missing.
    pub fn length(&self) -> usize {
        match self.period {
            Period::Rows(rows) => rows.round() as usize,
            Period::Seconds(_) => self.count,
        }
    }

    pub fn phase_grid(&self) -> PhaseGrid {
        PhaseGrid { period: self.period, origin: self.origin, phases: self.count }
    }

    pub fn phase(&self, row: usize) -> usize {
        self.phases[row] as usize
    }

    pub fn cycles(&self) -> usize {
        self.starts.len() - 1
    }

    /// For each phase, which of `bins` it is pooled into with its neighbours.
    pub(super) fn pooled(&self, bins: usize) -> Vec<u32> {
        let scale = bins as f64 / self.count as f64;
        // Far less than a phase, and far more than rounding, is added so that a bin starts at its edge.
        (0..self.count as u32)
            .map(|phase| (f64::from(phase) * scale + 0.25 / self.count as f64) as u32)
            .collect()
    }
}
