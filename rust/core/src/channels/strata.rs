//! The strata of the channels that join several columns.
//!
//! A row's depth depends on which columns it has, and on the intervals that their moves span.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::context::hash_with;
use crate::prepare::{Column, MIN_ROWS, Prepared};

/// The maximum number of strata of a channel. With [`super::keys::LAST_KEY`] its bins then fit
/// sixteen bits.
pub const MOST: usize = 48;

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
pub fn numbered<T: Ord + Copy>(kinds: &[T]) -> Vec<u8> {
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

/// The rows' own strata, if they have any, within those of their conditions.
pub fn within_conditions(prepared: &Prepared, own: Option<&[u8]>) -> Option<Vec<u8>> {
    let Some(conditioned) = &prepared.conditioned else { return own.map(<[u8]>::to_vec) };
    let both = |(row, &condition): (usize, &Option<usize>)| (condition, own.map(|own| own[row]));
    Some(numbered(&conditioned.of_rows.iter().enumerate().map(both).collect::<Vec<_>>()))
}

/// The stratum of each row, unless all rows are alike.
pub fn of_rows(columns: &[&Column]) -> Option<Vec<u8>> {
    let uneven = |column: &&Column| !column.readings.is_all() || column.intervals.is_some();
    if !columns.iter().any(uneven) {
        return None;
    }
    let mut patterns = vec![Pattern::default(); columns[0].readings.total()];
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
    Some(numbered(&patterns))
}
