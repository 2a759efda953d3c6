//! What is found, and where it is looked for.

use std::ops::Range;

use crate::monitor::alarm::{Alarm, Kind, Sides, direction};
use crate::monitor::probation::Departure;
use crate::monitor::regime::Regime;
use crate::monitor::source::Source;
use crate::monitor::source::ring::RECENT;
use crate::numeric::simd::Path;

/// A kind is clear once its log likelihood leads by this much: odds of twenty to one.
pub const CLEAR: f64 = 3.0;
/// The number of recent rows that lie before any change. They give the scale there within a tenth.
pub const BEFORE: usize = 100;
/// The standard error of the logarithm of a capped mean size, times the root of its readings.
pub const SIZE_ERROR: f64 = 0.85;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Step,
    /// A level that keeps moving.
    Ramp,
    Gain,
}

/// A shape that was fitted from some row on.
#[derive(Debug, Clone, Copy)]
pub struct Fit {
    pub shape: Shape,
    pub column: usize,
    /// The log likelihood ratio, less its charge.
    pub evidence: f64,
    pub start: u64,
    pub readings: usize,
    /// The coefficient in the units of the readings, and its regressor's sum of squares.
    pub slope: f64,
    pub squares: f64,
}

/// A change, which may be too small or too doubtful to report.
pub struct Finding {
    pub alarm: Alarm,
    /// The change's factor less a standard error, either way. For a step, that is its size
    /// over the column's standard deviation.
    pub size: f64,
    /// Whether more rows are unlikely to change its kind.
    pub is_clear: bool,
    /// The columns that must be learnt anew.
    pub unsettled: Vec<usize>,
    /// How a return would show.
    pub departures: Vec<Departure>,
}

#[derive(Clone, Copy)]
pub struct Explainer<'a> {
    pub simd: Path,
    pub source: &'a Source,
    pub regime: &'a Regime,
}

/// A factor of one or more, less the standard error for the given number of readings.
pub fn surely(factor: f64, readings: f64) -> f64 {
    (factor.ln().abs() - SIZE_ERROR / readings.max(1.0).sqrt()).exp()
}

impl Explainer<'_> {
    pub(super) fn width(self) -> usize {
        self.source.columns.len()
    }

    /// The evidence from which a column is named.
    pub(super) fn notable(self, column: usize) -> f64 {
        (CLEAR + (self.width() as f64).ln()) * self.regime.signals[column].inflation
    }

    /// The first row at which a change may begin.
    pub(super) fn earliest(self) -> u64 {
        self.regime.since.max(self.source.rows.saturating_sub((RECENT - BEFORE) as u64))
    }

    /// The rows of a signal's regime before a position, and those from there on.
    pub(super) fn sides(self, signal: usize, position: u64) -> [Range<u64>; 2] {
        [
            self.source.held(self.regime.signals[signal].onset).start..position,
            position..self.source.rows,
        ]
    }

    pub(super) fn score(self, column: usize, row: u64) -> f64 {
        self.source.recent.row(row)[column].score.into()
    }

    /// One that is clear, unsettles the columns that it names, and shows no return.
    pub(super) fn finding(
        self,
        kind: Kind,
        position: u64,
        columns: Vec<Sides>,
        size: f64,
    ) -> Finding {
        let unsettled = columns.iter().map(|own| own.column).collect();
        let alarm = Alarm {
            row: self.source.rows - 1,
            position,
            kind,
            direction: direction(&columns),
            columns,
            given_others: false,
            back: false,
        };
        Finding { alarm, size, is_clear: true, unsettled, departures: Vec::new() }
    }
}
