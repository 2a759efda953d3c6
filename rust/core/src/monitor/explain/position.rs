//! Where a change began.

use super::finding::Explainer;
use crate::monitor::regime::Leader;
use crate::monitor::regime::cusum::Scoring;
use crate::monitor::regime::gain::peak;
use crate::monitor::regime::joint::alignment;
use crate::numeric::reduce::{mean, squares_about};
use crate::segment::calibration::THREE_SIGMA;

/// This share of a standard deviation is added before a logarithm is taken, so that no zero weighs much.
const SMALL: f64 = 0.01;

/// The median of the posterior of a change's first row, from scores that come with the latest first.
pub fn place(scoring: Scoring, scores: impl Iterator<Item = (u64, f64)>) -> Option<u64> {
    let mut starts = Vec::new();
    let mut sum = 0.0;
    for (row, score) in scores.filter(|own| !own.1.is_nan()) {
        sum += score;
        let count = (starts.len() + 1) as f64;
        // The change's size is unknown, which costs a start the square root of its rows.
        starts.push((row, 0.5 * (scoring.evidence(count, sum / count) - count.ln())));
    }
    let top = starts.iter().map(|start| start.1).fold(f64::NEG_INFINITY, f64::max);
    let mut rest: f64 = starts.iter().map(|start| 0.5 * (start.1 - top).exp()).sum();
    let middle = starts.iter().find(|start| {
        rest -= (start.1 - top).exp();
        rest <= 0.0
    });
    middle.map(|start| start.0)
}

impl Explainer<'_> {
    /// The size of a column's fluctuation in an octave, from the three means that begin at a row.
    pub(super) fn swing(self, column: usize, octave: usize, row: u64) -> f64 {
        let length = 2 << octave;
        let [first, middle, last] = [0, 1, 2].map(|k| {
            let rows = row + k * length..self.source.rows.min(row + (k + 1) * length);
            mean(&self.source.values(column, rows))
        });
        (first - 2.0 * middle + last).abs()
    }

    /// What a leader saw in a row, before it was ranked.
    fn evidence(self, leader: Leader, row: u64) -> f64 {
        let reading = |k: usize| self.regime.reading(self.source, k, row);
        let deviation = |k: usize| self.regime.signals[k].deviation(reading(k));
        let scores = (0..self.width()).map(|k| self.score(k, row)).filter(|x| !x.is_nan());
        match (leader, &self.regime.joint) {
            (Leader::Size(k), _) if k < self.width() => self.score(k, row),
            (Leader::Size(k), _) => deviation(k),
            (Leader::Level(k), _) => self.regime.signals[k].clipped(deviation(k)),
            (Leader::Roughness(k), _) => {
                let last = self.regime.reading(self.source, k, row.wrapping_sub(1));
                ((deviation(k) - self.regime.signals[k].deviation(last)).abs()
                    + SMALL * self.regime.signals[k].spread())
                .ln()
            }
            (Leader::Swings(k, octave), _) => self.swing(k, octave, row),
            (Leader::Gain(k), _) if peak(reading(k)) == 0.0 => f64::NAN,
            (Leader::Gain(k), _) => deviation(k) * peak(reading(k)).signum(),
            (Leader::Correlation, Some(joint)) => {
                let scores = self.source.recent.row(row).iter().map(|own| own.score);
                let scores = scores.map(|x| if x.is_nan() { 0.0 } else { x });
                alignment(&joint.signs, scores).map_or(f64::NAN, f64::from)
            }
            _ => (scores.clone().map(|x| x * x).sum::<f64>() / scores.count() as f64).sqrt(),
        }
    }

    pub(super) fn position(self, leader: Leader) -> u64 {
        let (scoring, stride) = match leader {
            Leader::Size(_) => (Scoring::ChiSquared1, 1),
            Leader::Swings(_, octave) => (Scoring::ChiSquared1, 2 << octave),
            Leader::Depth => (Scoring::for_columns(self.width()), 1),
            Leader::Level(_) | Leader::Gain(_) | Leader::Roughness(_) | Leader::Correlation => {
                (Scoring::Normal, 1)
            }
        };
        // What is not a score is standardised by the earlier half of the regime.
        let [mut centre, mut scale] = [0.0, 1.0];
        if leader != Leader::Depth && !matches!(leader, Leader::Size(k) if k < self.width()) {
            let rows = self.source.held(self.regime.since);
            let rows = (rows.start..rows.start.midpoint(rows.end)).step_by(stride);
            let earlier =
                Vec::from_iter(rows.map(|row| self.evidence(leader, row)).filter(|x| !x.is_nan()));
            centre = if scoring == Scoring::Normal { mean(&earlier) } else { 0.0 };
            scale =
                (squares_about(&earlier, centre) / earlier.len() as f64).sqrt().max(f64::EPSILON);
        }
        let score = |row: u64| {
            let own =
                ((self.evidence(leader, row) - centre) / scale).clamp(-THREE_SIGMA, THREE_SIGMA);
            (row, if scoring == Scoring::Normal { own } else { own * own })
        };
        let rows = (self.earliest()..self.source.rows).rev().step_by(stride);
        place(scoring, rows.map(score)).unwrap_or(self.source.rows - 1)
    }
}
