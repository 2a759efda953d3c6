//! Each column's level and scale in any rows. Changes and events ask for the same ones again and again.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::scale;
use crate::numeric::simd::Path;
use crate::prepare::Prepared;

/// A value for a column, a first row and a last.
#[derive(Default)]
struct Memo<T>(Mutex<BTreeMap<[usize; 3], T>>);

impl<T: Copy> Memo<T> {
    fn get(&self, column: usize, rows: &Range<usize>, compute: impl FnOnce() -> T) -> T {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = [column, rows.start, rows.end];
        let found = known().get(&key).copied();
        found.unwrap_or_else(|| {
            let value = compute();
            known().insert(key, value);
            value
        })
    }
}

pub struct Summaries<'a> {
    simd: Path,
    prepared: &'a Prepared,
    /// The median and the standard deviation of what was analysed.
    analysed: Memo<(f64, f64)>,
    levels: Memo<f64>,
}

impl<'a> Summaries<'a> {
    pub fn new(simd: Path, prepared: &'a Prepared) -> Self {
        Self { simd, prepared, analysed: Memo::default(), levels: Memo::default() }
    }

    fn analysed(&self, column: usize, rows: Range<usize>) -> (f64, f64) {
        let values = &self.prepared.values().column(column)[rows.clone()];
        self.analysed.get(column, &rows, || scale::median_and_deviation(self.simd, values))
    }

    /// The [`scale::standard_deviation`] of a column's residuals.
    pub fn scale(&self, column: usize, rows: Range<usize>) -> f64 {
        self.analysed(column, rows).1
    }

    /// The median of its own values, or NaN if it has none there.
    pub fn level(&self, column: usize, rows: Range<usize>) -> f64 {
        if self.prepared.residuals.is_none() {
            return self.analysed(column, rows).0;
        }
        let values = &self.prepared.levels(column)[rows.clone()];
        self.levels.get(column, &rows, || scale::finite_median(self.simd, values))
    }
}
