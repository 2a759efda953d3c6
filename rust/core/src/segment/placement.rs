//! A change's position and its confidence interval, from the likelihood of each position.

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

    /// From the log likelihood of each position, the first being zero, under a flat prior.
    pub fn from_likelihoods(logs: &mut [f64]) -> Self {
        let top = logs.iter().fold(f64::NEG_INFINITY, |top, &x| if x > top { x } else { top });
        // Most positions have a chance below single precision, and are spared the exponential.
        let negligible = top + f64::from(f32::EPSILON).ln();
        let mut total = 0.0;
        for log in logs.iter_mut() {
            if *log >= negligible {
                total += (*log - top).exp();
            }
            *log = total;
        }
        let quantile = |share: f64| logs.partition_point(|&below| below < share * total);
        let tail = 0.5 * (1.0 - COVERAGE);
        let interval = (quantile(tail), quantile(1.0 - tail));
        let chance = |k: usize| logs[k] - k.checked_sub(1).map_or(0.0, |before| logs[before]);
        let position = if interval.1 - interval.0 > VAGUE {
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
