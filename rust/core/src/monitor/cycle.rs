//! One column's level and scale at each phase of a season.

use serde::{Deserialize, Serialize};

use crate::numeric::median::{CLIP, median, typical_size};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::season::Season;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Cycle {
    pub levels: Vec<f64>,
    pub scales: Vec<f64>,
}

/// The median of a group, and the medians that are left without one of its higher or lower values.
#[derive(Debug, Clone, Copy, Default)]
struct Middle {
    of_all: f64,
    without_higher: f64,
    without_lower: f64,
}

impl Middle {
    fn of(simd: Path, values: &mut [f64]) -> Self {
        if values.len() < 2 {
            return Self::default();
        }
        values.sort_unstable_by(f64::total_cmp);
        Self {
            of_all: median(simd, values),
            without_higher: median(simd, &values[..values.len() - 1]),
            without_lower: median(simd, &values[1..]),
        }
    }

    /// What a value of the group is off by, from the median of the others. The middle one of an odd
    /// number is taken for a higher one.
    fn rest(self, value: f64) -> f64 {
        value - if value < self.of_all { self.without_lower } else { self.without_higher }
    }
}

/// The capped sizes of a group.
#[derive(Debug, Clone, Copy, Default)]
struct Sizes {
    sum: f64,
    count: f64,
    cap: f64,
}

impl Sizes {
    fn of(simd: Path, sizes: &[f64]) -> Self {
        let cap = CLIP * typical_size(simd, sizes);
        Self { sum: sizes.iter().map(|size| size.min(cap)).sum(), count: sizes.len() as f64, cap }
    }

    /// Their mean, or `None` if they tell no scale.
    fn mean(self) -> Option<f64> {
        (self.count >= 2.0 && self.sum > 1e-9 * self.cap).then(|| self.sum / self.count)
    }

    fn without(self, size: f64) -> Self {
        Self { sum: self.sum - size.min(self.cap), count: self.count - 1.0, ..self }
    }
}

impl Cycle {
    /// Learns the cycle from the values of these rows, and takes it out of them. Each value is judged by
    /// the others of its phase, or else the history would fit better than any later row can.
    pub fn take_out(
        simd: Path,
        season: &Season,
        rows: &Subset,
        values: &mut [f64],
        has_level: bool,
    ) -> Self {
        let mut levels = vec![0.0; season.dial().phases];
        if has_level {
            let groups = season.level_groups(rows);
            let middles = groups.summaries(values.iter().copied(), |group| Middle::of(simd, group));
            groups.with(values, &middles).for_each(|(x, middle)| *x = middle.rest(*x));
            levels = season.by_phase(&middles).map(|middle| middle.of_all).collect();
        }
        let sizes: Vec<f64> = values.iter().map(|x| x.abs()).collect();
        let overall = Sizes::of(simd, &sizes).mean().unwrap_or(1.0);
        let strata = season.strata(rows);
        let groups = strata.summaries(sizes.into_iter(), |sizes| Sizes::of(simd, sizes));
        let scale = |sizes: Sizes| sizes.mean().map_or(1.0, |mean| mean / overall);
        strata.with(values, &groups).for_each(|(x, group)| *x /= scale(group.without(x.abs())));
        Self { levels, scales: season.by_phase(&groups).map(scale).collect() }
    }
}
