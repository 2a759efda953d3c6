//! Divides `false_alarm` among the channels and the windows.

use std::ops::Range;

use crate::channels::{Channel, Kind, Scale};

/// The share that a group of further channels takes from what is left: the pairs, activity, the
/// time scales, and then the columns. It costs depth about 1% of its power each time, and costs the
/// group three in its statistic. With far more, the case "variance x 2.5, N = 50" gets worse.
pub const SIDE_SHARE: f64 = 0.2;

/// A part of the series gets its share of the rows to this power, so spurious extras grow slowly with
/// the true changes. At a half "the paper's scenario 1" gets worse, and at one short parts have no power.
const PART_POWER: f64 = 0.75;

#[derive(Clone, Copy)]
pub struct Budget {
    rows: usize,
    /// The factor on every share, which is one in the whole series.
    part: f64,
    columns: usize,
    /// The columns that have a channel given the others too.
    givens: usize,
    pairs: usize,
    /// The columns that are mostly one value.
    activities: usize,
    prefers_pooled: bool,
    scales: usize,
    /// The columns that have those.
    swinging: usize,
}

impl Budget {
    pub fn new(channels: &[Channel], scales: &[Scale], rows: usize) -> Self {
        let kinds = || channels.iter().map(|channel| channel.kind);
        let columns = kinds().filter(|kind| matches!(kind, Kind::Column(_))).count();
        let givens = kinds().filter(|kind| matches!(kind, Kind::Given(_))).count();
        let pairs = kinds().filter(|kind| matches!(kind, Kind::Pair(..))).count();
        let activities = kinds().filter(|kind| matches!(kind, Kind::Activity(_))).count();
        let prefers_pooled = channels.iter().any(|channel| channel.rivals_depth);
        let swinging = scales.chunk_by(|a, b| a.column == b.column).count();
        Self {
            rows,
            part: 1.0,
            columns,
            givens,
            pairs,
            activities,
            prefers_pooled,
            scales: scales.len(),
            swinging,
        }
    }

    /// That of a window. A part of the series gets less than the whole.
    pub fn within(self, window: &Range<usize>) -> Self {
        Self { part: (window.len() as f64 / self.rows as f64).powf(PART_POWER), ..self }
    }

    /// A channel's share of `false_alarm`. The shares in the whole series add up to one, and nothing
    /// is reported unless the whole series fails its test.
    pub fn share(&self, kind: Kind) -> f64 {
        let whole = self.part == 1.0;
        let for_pairs = if self.pairs > 0 { SIDE_SHARE } else { 0.0 };
        let for_activity =
            SIDE_SHARE * (1.0 - for_pairs) * self.activities as f64 / self.columns.max(1) as f64;
        let for_scales = SIDE_SHARE * (1.0 - for_pairs - for_activity) * self.swinging as f64
            / self.columns.max(1) as f64;
        let for_sizes = 1.0 - for_pairs - for_activity - for_scales;
        let for_columns = if self.columns > 1 { SIDE_SHARE * for_sizes } else { 0.0 };
        let for_rows = for_sizes - for_columns;
        let for_joint_activity = if self.activities > 1 { 0.5 * for_activity } else { 0.0 };
        // Pooled ranks mostly overlap so much with depth that a share in the whole series would leave the
        // rate of false alarms below the one asked for. In a part, the two share alike.
        let for_pooled = for_rows
            * match self.columns {
                ..=1 => 0.0,
                // Without this "a weak change, cauchy" has half the power at d = 5.
                _ if self.prefers_pooled => 1.0 - SIDE_SHARE,
                _ if whole => 0.0,
                _ => 0.5,
            };
        let share = match kind {
            Kind::Depth => for_rows - for_pooled,
            Kind::Pooled => for_pooled,
            Kind::Column(_) | Kind::Given(_) => for_columns / (self.columns + self.givens) as f64,
            Kind::Activity(_) => (for_activity - for_joint_activity) / self.activities as f64,
            Kind::JointActivity => for_joint_activity,
            Kind::Swings(_) => for_scales / self.scales as f64,
            Kind::Pair(..) => for_pairs / self.pairs as f64,
        };
        share * self.part
    }
}
