//! The strata of the channels that join several columns.
//!
//! A row's depth depends on which columns it has, and on the intervals that their moves span.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::context::hash_with;
use crate::numeric::subset::Subset;
use crate::prepare::{Column, MIN_ROWS};

/// The most strata of a channel. Each has a table of scores.
const MOST: usize = 48;
/// The 1% point of Kolmogorov's distribution, beyond which a stratum's rows are bunched in time.
const BUNCHED: f64 = 1.63;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Pattern {
    readings: u32,
    longest_interval: u8,
    /// Of the columns with readings, and their intervals.
    hash: u64,
}

fn counts<T: Ord + Copy>(kinds: &[T]) -> BTreeMap<T, usize> {
    let mut counts = BTreeMap::new();
    for run in kinds.chunk_by(|a, b| a == b) {
        *counts.entry(run[0]).or_default() += run.len();
    }
    counts
}

/// Numbers the kinds from the most common on. Those beyond the limit share the last number.
fn numbered<T: Ord + Copy>(kinds: &[T]) -> Vec<u8> {
    let mut common: Vec<(T, usize)> = counts(kinds).into_iter().collect();
    common.sort_by_key(|&(_, count)| Reverse(count));
    let number = |(place, (kind, _)): (usize, (T, usize))| (kind, place.min(MOST - 1) as u8);
    let numbers: BTreeMap<T, u8> = common.into_iter().enumerate().map(number).collect();
    let mut numbered = Vec::with_capacity(kinds.len());
    for run in kinds.chunk_by(|a, b| a == b) {
        numbered.resize(numbered.len() + run.len(), numbers[&run[0]]);
    }
    numbered
}

/// Groups the indices of some `strata`: those of all that are spread evenly, and each other's own.
pub fn comparable(strata: &[u8]) -> Vec<Subset> {
    let mut totals = [0.0; MOST];
    strata.iter().for_each(|&stratum| totals[usize::from(stratum)] += 1.0);
    let mut seen = [0.0; MOST];
    let mut is_bunched = [false; MOST];
    for (index, stratum) in strata.iter().map(|&stratum| usize::from(stratum)).enumerate() {
        seen[stratum] += 1.0;
        let expected = totals[stratum] * (index + 1) as f64 / strata.len() as f64;
        is_bunched[stratum] |=
            (seen[stratum] - expected).powi(2) > BUNCHED * BUNCHED * totals[stratum];
    }
    let group = |stratum: u8| is_bunched[usize::from(stratum)].then_some(stratum);
    let groups = (0..MOST as u8).filter_map(group).map(Some).chain([None]);
    let all = Subset::all(strata.len());
    groups.map(|own| all.filter(|index| group(strata[index]) == own)).collect()
}

/// The rows in which any of the `columns` has a reading, and the stratum of each of the series'
/// `rows` unless all are alike.
pub fn of_rows(columns: &[&Column], rows: usize) -> (Subset, Option<Vec<u8>>) {
    let uneven = |column: &&Column| !column.readings.is_all() || column.intervals.is_some();
    if !columns.iter().any(uneven) {
        return (Subset::all(rows), None);
    }
    let mut patterns = vec![Pattern::default(); rows];
    for (index, column) in columns.iter().enumerate() {
        for row in column.readings.iter() {
            let interval = column.intervals.as_ref().map_or(0, |classes| classes[row]);
            let pattern = &mut patterns[row];
            pattern.readings += 1;
            pattern.longest_interval = pattern.longest_interval.max(interval);
            let cell = (index as u64 + 1) << 8 | u64::from(interval);
            pattern.hash = hash_with(pattern.hash, cell);
        }
    }
    // Rare patterns are pooled with those that have as many columns.
    let counts = counts(&patterns);
    for run in patterns.chunk_by_mut(|a, b| a == b).filter(|run| counts[&run[0]] < MIN_ROWS) {
        run.iter_mut().for_each(|rare| rare.hash = 0);
    }
    (Subset::all(rows).filter(|row| patterns[row].readings > 0), Some(numbered(&patterns)))
}
