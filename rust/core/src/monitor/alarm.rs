//! Says where the change behind an alarm began, in which columns, and by what factor.

use super::Monitor;
use super::recent::RECENT;
use crate::channels::Kind;
use crate::describe::Direction;
use crate::describe::columns::{self, Changed, Shift};
use crate::numeric::median::capped_mean;
use crate::numeric::simd::Path;

/// So many of the recent rows lie before any change, to give the scale there within a tenth.
const BEFORE: usize = 100;

#[derive(Debug, Clone, PartialEq)]
pub struct Alarm {
    /// The row that raised it.
    pub row: u64,
    /// The first row of the change.
    pub position: u64,
    pub direction: Direction,
    pub columns: Vec<usize>,
    /// For each of those, its scale since the position over its scale before.
    pub factors: Vec<f64>,
}

impl Monitor {
    /// The median of the posterior of the change's first row, and the mean score since then.
    fn place(&self, channel: usize) -> (u64, f64) {
        let state = &self.state;
        let earliest = state.since.max(state.rows.saturating_sub((RECENT - BEFORE) as u64));
        let mut starts = Vec::new();
        let mut sum = 0.0;
        for row in (earliest..state.rows).rev() {
            if let Some(score) = state.scores.get(row, channel) {
                sum += score;
                let count = (starts.len() + 1) as f64;
                // The new variance is unknown, which costs a start the square root of its rows.
                let evidence = 0.5 * (self.test(channel).evidence(count, sum / count) - count.ln());
                starts.push((row, sum / count, evidence));
            }
        }
        let top = starts.iter().map(|start| start.2).fold(f64::NEG_INFINITY, f64::max);
        let mut rest: f64 = starts.iter().map(|start| 0.5 * (start.2 - top).exp()).sum();
        let middle = starts.iter().find(|start| {
            rest -= (start.2 - top).exp();
            rest <= 0.0
        });
        middle.map_or((state.rows - 1, 1.0), |start| (start.0, start.1))
    }

    /// The alarm that this channel raised at the last row.
    pub(super) fn explain(&self, simd: Path, channel: usize) -> Alarm {
        let state = &self.state;
        let (position, mean) = self.place(channel);
        let shift = |column: usize| {
            let scores: Vec<f64> = state.scores.column(position..state.rows, column).collect();
            let count = scores.len() as f64;
            // A chi-squared score with one degree of freedom has a mean of one and a variance of two.
            let score = (scores.iter().sum::<f64>() - count) / (2.0 * count).sqrt();
            (count > 0.0).then_some(Shift { column, score })
        };
        let shifts: Vec<Shift> = (0..state.columns.len()).filter_map(shift).collect();
        let leader =
            if channel < state.columns.len() { Kind::Column(channel) } else { Kind::Pooled };
        let mut changed = columns::changed(&shifts, leader);
        if changed.shifts.is_empty() {
            changed = Changed::all(&shifts, mean - 1.0);
        }
        let first = state.since.max(state.rows.saturating_sub(RECENT as u64));
        let factor = |&Shift { column, .. }: &Shift| {
            let [old, new] = [first..position, position..state.rows].map(|rows| {
                let centre = f64::from(state.regimes[column].centre as f32);
                let sizes: Vec<f64> =
                    state.deviations.column(rows, column).map(|x| (x - centre).abs()).collect();
                if sizes.is_empty() {
                    state.regimes[column].scale
                } else {
                    capped_mean(simd, &sizes)
                }
            });
            if new == old { 1.0 } else { new / old }
        };
        let factors: Vec<f64> = changed.shifts.iter().map(factor).collect();
        Alarm {
            row: state.rows - 1,
            position,
            direction: Direction::of(&changed, &factors),
            columns: changed.shifts.iter().map(|shift| shift.column).collect(),
            factors,
        }
    }
}
