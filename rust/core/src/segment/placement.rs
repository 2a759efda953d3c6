//! A change's position and its confidence interval, from the likelihood of each position.

use crate::numeric::logarithm::rough_exp;
use crate::numeric::reduce::{accumulate, highest};
use crate::numeric::simd::{Path, map_in_place, vectorized};

/// The interval is the central 95% of the posterior.
const COVERAGE: f64 = 0.95;
/// With a wider interval the position is the mode, which stays where it is as rows are added, while
/// quantiles drift. Far lower, the case "70% to 80% zeros" gets worse.
const VAGUE: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Placement {
    pub position: usize,
    /// Both ends are included.
    pub interval: (usize, usize),
}

impl Placement {
    pub fn at(position: usize) -> Self {
        Self { position, interval: (position, position) }
    }

    /// From the log likelihood of the positions 0, `stride`, ..., under a flat prior.
    pub fn from_likelihoods(simd: Path, logs: &mut [f64], stride: usize) -> Self {
        let top = vectorized!(simd, |_s| highest(logs));
        // Most positions have a chance below single precision, and are spared the exponential.
        let negligible = top + f64::from(f32::EPSILON).ln();
        let counts = |&log: &f64| log >= negligible;
        let Some((first, last)) = logs.iter().position(counts).zip(logs.iter().rposition(counts))
        else {
            return Self::at(0);
        };
        let likely = &mut logs[first..=last];
        map_in_place(simd, likely, move |log| rough_exp(log - top));
        accumulate(likely, |chance| chance);
        Self::from_cumulative(likely, stride).shifted(first).map(|index| index * stride)
    }

    fn from_cumulative(chances: &[f64], stride: usize) -> Self {
        let total = chances[chances.len() - 1];
        let quantile = |share: f64| chances.partition_point(|&below| below < share * total);
        let tail = 0.5 * (1.0 - COVERAGE);
        let interval = (quantile(tail), quantile(1.0 - tail));
        let chance = |k: usize| chances[k] - k.checked_sub(1).map_or(0.0, |before| chances[before]);
        let position = if (interval.1 - interval.0) * stride > VAGUE {
            (interval.0..=interval.1).max_by(|&a, &b| chance(a).total_cmp(&chance(b))).unwrap_or(0)
        } else {
            // The mean of the medians of the three thirds. Like the posterior mean it hedges
            // between two peaks, and like the median it ignores a far tail. Adding one rounds it to
            // the nearest row.
            (quantile(1.0 / 6.0) + quantile(0.5) + quantile(5.0 / 6.0) + 1) / 3
        };
        Self { position, interval }
    }

    pub fn map(self, row: impl Fn(usize) -> usize) -> Self {
        Self {
            position: row(self.position),
            interval: (row(self.interval.0), row(self.interval.1)),
        }
    }

    pub fn shifted(self, by: usize) -> Self {
        self.map(|row| row + by)
    }

    pub fn width(self) -> usize {
        self.interval.1 - self.interval.0
    }
}
