//! Says what lies behind a channel that passed its limit: where it began, its kind, its columns and its size.

mod kind;
pub mod leap;
mod position;
pub mod shapes;
mod sizes;

use std::ops::Range;

use crate::monitor::alarm::{Alarm, Kind, Sides, direction};
use crate::monitor::probation::Departure;
use crate::monitor::regime::Regime;
use crate::monitor::ring::RECENT;
use crate::monitor::source::Source;
use crate::numeric::simd::Path;

/// A kind is clear once its log likelihood leads by this much: odds of twenty to one.
const CLEAR: f64 = 3.0;
/// The number of recent rows that lie before any change. They give the scale there within a tenth.
const BEFORE: usize = 100;
/// The standard error of the logarithm of a capped mean size, times the root of its readings.
const SIZE_ERROR: f64 = 0.85;

/// A change, which may be too small or too doubtful to report.
pub struct Finding {
    pub alarm: Alarm,
    /// Its factor less a standard error, either way. For a step, that is its size over the column's
    /// standard deviation.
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
fn surely(factor: f64, readings: f64) -> f64 {
    (factor.ln().abs() - SIZE_ERROR / readings.max(1.0).sqrt()).exp()
}

impl Explainer<'_> {
    fn width(self) -> usize {
        self.source.columns.len()
    }

    /// The rows since the last alarm that are still known.
    fn window(self) -> Range<u64> {
        self.source.recent.held(self.regime.since, self.source.rows)
    }

    fn earliest(self) -> u64 {
        self.regime.since.max(self.source.rows.saturating_sub((RECENT - BEFORE) as u64))
    }

    fn score(self, column: usize, row: u64) -> f64 {
        self.source.recent.row(row)[column].score.into()
    }

    fn alarm(self, position: u64, kind: Kind, columns: Vec<Sides>) -> Alarm {
        let row = self.source.rows - 1;
        Alarm {
            row,
            position,
            kind,
            direction: direction(&columns),
            columns,
            given_others: false,
            back: false,
        }
    }
}
