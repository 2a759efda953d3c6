//! Where a change began.

use crate::monitor::cusum::Scoring;
use crate::monitor::joint::alignment;
use crate::monitor::regime::Leader;
use crate::segment::calibration::THREE_SIGMA;

use super::Explainer;

/// The median of the posterior of a change's first row, from scores that come with the latest first.
fn place(scoring: Scoring, scores: impl Iterator<Item = (u64, f64)>) -> Option<u64> {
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
    /// A signal's deviation in standard deviations, clipped where scores end.
    fn clipped(self, index: usize, row: u64) -> f64 {
        let signal = &self.regime.signals[index];
        let deviation = signal.deviation(self.regime.reading(self.source, index, row));
        (deviation / signal.spread()).clamp(-THREE_SIGMA, THREE_SIGMA)
    }

    pub(super) fn position(self, leader: Leader) -> u64 {
        let mean_square = |row: u64| {
            let scores = (0..self.width()).map(|k| self.score(k, row)).filter(|x| !x.is_nan());
            let (sum, count) =
                scores.fold((0.0, 0.0), |(sum, count), x| (sum + x * x, count + 1.0));
            sum / count
        };
        let (scoring, score): (Scoring, &dyn Fn(u64) -> f64) = match (leader, &self.regime.joint) {
            (Leader::Jump(_, row), _) => return row,
            (Leader::Size(k), _) if k < self.width() => {
                (Scoring::ChiSquared1, &move |row| self.score(k, row).powi(2))
            }
            (Leader::Size(k), _) => {
                (Scoring::ChiSquared1, &move |row| self.clipped(k, row).powi(2))
            }
            (Leader::Level(k), _) => (Scoring::Normal, &move |row| self.clipped(k, row)),
            (Leader::Correlation, Some(joint)) => (Scoring::Normal, &move |row| {
                alignment(
                    &joint.signs,
                    (0..self.width()).map(|k| self.regime.typical(self.source, k, row)),
                )
                .map_or(f64::NAN, f64::from)
            }),
            _ => (Scoring::for_columns(self.width()), &mean_square),
        };
        // A shift is from the mean of the earlier half of the regime, in the standard deviation there.
        let [mut usual, mut unit] = [0.0, 1.0];
        if scoring == Scoring::Normal {
            let since = if let Leader::Level(k) = leader {
                self.regime.signals[k].since
            } else {
                self.regime.since
            };
            let rows = self.source.recent.held(since, self.source.rows);
            let earlier: Vec<f64> = (rows.start..rows.start.midpoint(rows.end))
                .map(score)
                .filter(|x| !x.is_nan())
                .collect();
            let count = earlier.len().max(1) as f64;
            usual = earlier.iter().sum::<f64>() / count;
            unit = (earlier.iter().map(|x| (x - usual).powi(2)).sum::<f64>() / count)
                .sqrt()
                .max(f64::EPSILON.sqrt());
        }
        let rows = (self.earliest()..self.source.rows).rev();
        place(scoring, rows.map(|row| (row, (score(row) - usual) / unit)))
            .unwrap_or(self.source.rows - 1)
    }
}
