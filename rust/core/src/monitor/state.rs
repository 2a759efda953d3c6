//! All that a monitor knows, which is also what is saved of it.

use serde::{Deserialize, Serialize};

use super::column::Column;
use super::cusum::Cusums;
use super::ranks::Strata;
use super::recent::Ring;
use super::regime::Regime;
use crate::prepare::season::Dial;

/// There is a channel for each column, and then one for them all.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct State {
    pub(super) seed: u64,
    /// The rows so far, with those of the history.
    pub(super) rows: u64,
    /// The first row of the present regime.
    pub(super) since: u64,
    /// The time of the last row, and the usual time between rows.
    pub(super) elapsed: f64,
    pub(super) interval: f64,
    pub(super) dials: Vec<Dial>,
    pub(super) columns: Vec<Column>,
    pub(super) regimes: Vec<Regime>,
    /// The ranks of the sum of the columns' scores.
    pub(super) joint: Strata,
    /// For each channel.
    pub(super) cusums: Vec<Cusums>,
    pub(super) limits: Vec<f32>,
    /// Of the recent rows: each column's deviation, each channel's score, and the highest CUSUM over its limit.
    pub(super) deviations: Ring,
    pub(super) scores: Ring,
    pub(super) statistics: Ring,
}

impl State {
    /// Whether its parts fit together, as those of a damaged file may not.
    pub(super) fn is_sound(&self) -> bool {
        let width = self.columns.len();
        let fits = |column: &Column| {
            let mut cycles = column.cycles.iter().zip(&self.dials);
            column.predictor.is_sound()
                && column.cycles.len() == self.dials.len()
                && cycles.all(|(cycle, dial)| {
                    dial.phases > 0 && [cycle.levels.len(), cycle.scales.len()] == [dial.phases; 2]
                })
        };
        width > 0
            && self.since <= self.rows
            && self.rows < 1 << 62
            && self.columns.iter().all(fits)
            && self.regimes.len() == width
            && [self.cusums.len(), self.limits.len()] == [width + 1; 2]
            && self.limits.iter().all(|&limit| limit > 0.0)
            && self.deviations.has_width(width)
            && self.scores.has_width(width + 1)
            && self.statistics.has_width(1)
    }
}
