//! Finds faulty readings at the two ends of a series, as from a sensor that starts or stops.
//!
//! A segment at an end pays for one change and not two, so a few outliers there could pass for one.

use std::ops::Range;

use crate::prepare::Prepared;

/// A faulty reading lies this many times farther out than is usual at its end. The test
/// `test_faulty_ends_are_no_change_but_a_wild_end_is` fails without the rule.
const GROSS: f64 = 10.0;

/// The rows between the runs of gross outliers at the two ends. A run that could be a segment stays.
pub fn sound(prepared: &Prepared, min_size: usize) -> Range<usize> {
    let data = prepared.values();
    let varying = prepared.varying();
    let size = |&row: &usize| {
        let sizes =
            varying.iter().map(|&k| prepared.columns[k].spread.score(data.get(row, k)).abs());
        sizes.fold(0.0, f64::max)
    };
    let run = |near: Vec<usize>| {
        if near.first().is_none_or(|row| size(row) <= GROSS) {
            return 0;
        }
        let mut sizes: Vec<f64> = near.iter().map(size).collect();
        let usual = sizes.select_nth_unstable_by(near.len() / 2, f64::total_cmp).1.max(1.0);
        near.iter().take_while(|row| size(row) > GROSS * usual).count()
    };
    let rows = data.rows();
    let count = min_size.saturating_mul(2).min(rows);
    let mut start = run((0..count).collect());
    let mut end = rows - run((rows - count..rows).rev().collect());
    // A run of equal faulty readings is taken for a level, and its residuals are then too small.
    for step in prepared.adjustments.iter().flat_map(|done| &done.level.steps) {
        let position = step.placement.position;
        if position < min_size.min(rows / 2) {
            start = start.max(position);
        } else if rows - position < min_size.min(rows / 2) {
            end = end.min(position);
        }
    }
    start..end.max(start)
}
