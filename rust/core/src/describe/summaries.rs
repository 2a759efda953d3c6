//! The median and the scale of a stretch of a column. Neighbouring events share a segment, and so these.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::scale::{deviation_about, finite_median};
use crate::numeric::simd::Path;
use crate::prepare::Prepared;

type Stretch = (usize, Range<usize>);

/// A figure for each column and rows that have been asked about.
#[derive(Default)]
struct Cache(Mutex<HashMap<Stretch, f64>>);

impl Cache {
    fn lock(&self) -> MutexGuard<'_, HashMap<Stretch, f64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn get(&self, key: Stretch, measure: impl FnOnce() -> f64) -> f64 {
        let cached = self.lock().get(&key).copied();
        cached.unwrap_or_else(|| {
            let measured = measure();
            self.lock().insert(key, measured);
            measured
        })
    }
}

pub struct Summaries<'a> {
    simd: Path,
    prepared: &'a Prepared,
    medians: Cache,
    scales: Cache,
}

impl<'a> Summaries<'a> {
    pub fn new(simd: Path, prepared: &'a Prepared) -> Self {
        Self { simd, prepared, medians: Cache::default(), scales: Cache::default() }
    }

    /// The [`finite_median`] of a column's levels.
    pub fn median(&self, column: usize, rows: Range<usize>) -> f64 {
        let levels = &self.prepared.levels(column)[rows.clone()];
        self.medians.get((column, rows), || finite_median(self.simd, levels))
    }

    /// The [`super::scale::standard_deviation`] of a column's residuals.
    pub fn scale(&self, column: usize, rows: Range<usize>) -> f64 {
        let all = self.prepared.values().column(column);
        let residuals = &all[rows.clone()];
        self.scales.get((column, rows.clone()), || {
            let are_levels = std::ptr::eq(all, self.prepared.levels(column));
            let centre = if are_levels {
                self.median(column, rows)
            } else {
                finite_median(self.simd, residuals)
            };
            deviation_about(self.simd, residuals, centre)
        })
    }
}
