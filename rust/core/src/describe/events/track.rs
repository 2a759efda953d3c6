//! A series whose mean moves at an event, with the noise that such a move must stand out from.

use std::ops::Range;

use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::reduce::{mean, partial_sums, squares_about};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::segment::OVERLAP;
use crate::segment::sums::segments;

/// The background is at least this share of a track's variance. At a hundred times that, the labelled
/// series score the same.
const LEAST_BACKGROUND: f64 = 1e-4;

/// What a track follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A column's readings.
    Level(usize),
    /// How far a column's residuals go, or how often it moves at all.
    Size(usize),
    /// A column's amplitude at one time scale.
    Swings(usize),
    /// How strongly the columns move together.
    Correlation,
}

impl Source {
    pub fn column(self) -> Option<usize> {
        match self {
            Self::Level(column) | Self::Size(column) | Self::Swings(column) => Some(column),
            Self::Correlation => None,
        }
    }
}

/// The values before some row. One that is cut by the row counts in part.
#[derive(Debug, Clone, Copy, Default)]
pub struct Total {
    pub count: f64,
    pub sum: f64,
}

impl Total {
    pub fn since(self, earlier: Self) -> Self {
        Self { count: self.count - earlier.count, sum: self.sum - earlier.sum }
    }

    /// NaN if there are no values.
    pub fn mean(self) -> f64 {
        self.sum / self.count
    }
}

#[derive(Debug, Clone)]
pub struct Track {
    pub source: Source,
    /// The row at which each value begins. It reaches to the next.
    rows: Subset,
    /// The sum of the centred values before each.
    partial: Vec<f64>,
    /// The variance of all the values.
    pub variance: f64,
    /// The long-run variance of one value, once [`Self::measure_background`] has run.
    pub background: f64,
    /// Whether its mean is non-stationary, so that more values make it no more precise.
    pub wanders: bool,
}

/// The rows in a block of the background. The square root of all is usual for batch means (Flegal and
/// Jones 2010). With twice that, GARCH(0.1, 0.8) has no more main events and a bee's dance keeps more.
pub fn block(rows: usize) -> usize {
    2 * rows.isqrt()
}

/// The variance of one value, from the differences of neighbouring block sums.
fn haar_variance(simd: Path, partial: &[f64], length: usize) -> f64 {
    let stride = length.div_ceil(OVERLAP);
    let count = partial.len().saturating_sub(2 * length).div_ceil(stride);
    let difference = |k: usize| {
        let [first, middle, last] = [0, 1, 2].map(|part| partial[k * stride + part * length]);
        (last - middle) - (middle - first)
    };
    (MAD_TO_SD * Spread::roughly(simd, count, difference).scale).powi(2) / (2 * length) as f64
}

impl Track {
    /// `None` if the values are all equal.
    pub fn new(source: Source, rows: Subset, values: &[f64]) -> Option<Self> {
        let mean = mean(values);
        let variance = squares_about(values, mean) / values.len() as f64;
        let partial = || partial_sums(values, |x| x - mean);
        let varies = values.iter().any(|&x| x != values[0]);
        varies.then(|| Self::of_sums(source, rows, partial(), variance))
    }

    /// From the partial sums of centred values.
    pub fn of_sums(source: Source, rows: Subset, partial: Vec<f64>, variance: f64) -> Self {
        Self { source, rows, partial, variance, background: variance, wanders: false }
    }

    pub fn rows(&self) -> &Subset {
        &self.rows
    }

    /// The mean of the values with these indices, less that of all.
    pub fn mean_of(&self, indices: Range<usize>) -> f64 {
        (self.partial[indices.end] - self.partial[indices.start]) / indices.len() as f64
    }

    #[inline]
    pub fn before(&self, row: usize) -> Total {
        let Some(index) = self.rows.before(row).checked_sub(1) else {
            return Total { count: 0.0, sum: 0.0 };
        };
        let start = self.rows.get(index);
        let is_last = index + 1 == self.rows.len();
        let end = if is_last { self.rows.total() } else { self.rows.get(index + 1) };
        let share = f64::from((row - start) as u32) / f64::from((end - start) as u32);
        let value = self.partial[index + 1] - self.partial[index];
        Total { count: f64::from(index as u32) + share, sum: self.partial[index] + share * value }
    }

    pub fn within(&self, rows: Range<usize>) -> Total {
        self.before(rows.end).since(self.before(rows.start))
    }

    /// The variance that the background gives the difference of two means.
    pub fn variance_between(&self, before: Total, after: Total) -> f64 {
        self.background * (before.count.recip() + after.count.recip())
    }

    /// Measures how far the means of neighbouring blocks differ between the `changes`.
    pub fn measure_background(&mut self, simd: Path, changes: &[usize]) {
        let count = self.rows.len();
        let indices: Vec<usize> = changes.iter().map(|&row| self.rows.before(row)).collect();
        let mut within = self.partial.clone();
        for part in segments(&indices, count).filter(|part| !part.is_empty()) {
            let origin = self.partial[part.start];
            let mean = self.mean_of(part.clone());
            (0..).zip(&mut within[part]).for_each(|(k, sum)| *sum -= origin + mean * f64::from(k));
        }
        within[count] = 0.0;
        let total = self.rows.total();
        let length = (count as f64 * block(total) as f64 / total as f64).round().max(1.0) as usize;
        // Segments of a value or two leave nothing, and a cycle may fit a block exactly.
        let least = LEAST_BACKGROUND * self.variance;
        self.background = haar_variance(simd, &within, length).max(least);
    }
}
