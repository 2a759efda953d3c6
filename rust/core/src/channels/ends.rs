//! Finds faulty readings at the two ends of a series, as from a sensor that starts or stops.
//!
//! A segment at an end pays for one change and not two, so a few outliers there could pass for one.

use crate::prepare::Prepared;

/// A faulty reading lies this many times farther out than is usual at its end.
const GROSS: f64 = 10.0;

/// The rows in a run of gross outliers at either end, unless the run could be a segment.
pub fn faulty(prepared: &Prepared, min_size: usize) -> Vec<usize> {
    let data = prepared.values();
    let varying = prepared.varying();
    let size = |&row: &usize| {
        let sizes = varying.iter().map(|&k| prepared.spreads[k].score(data.get(row, k)).abs());
        sizes.fold(0.0, f64::max)
    };
    let run = |mut near: Vec<usize>| {
        let mut sizes: Vec<f64> = near.iter().map(size).collect();
        let usual = sizes.select_nth_unstable_by(near.len() / 2, f64::total_cmp).1.max(1.0);
        near.truncate(near.iter().take_while(|row| size(row) > GROSS * usual).count());
        near
    };
    let rows = data.rows();
    let count = min_size.saturating_mul(2).min(rows);
    [run((0..count).collect()), run((rows - count..rows).rev().collect())].concat()
}
