//! Tells lasting changes from the ends of spells.

use super::changes::{Change, Direction};
use crate::segment::Placement;

/// A segment is short up to this many times the square root of the rows: a sixteenth of 1,000, which
/// is about the block that clustering is measured in. One burst is no clustering, but it passes.
const SHORT_FACTOR: f64 = 2.0;

/// Whether `second` takes `first` back, or the other way round.
fn opposes(first: &Change, second: &Change) -> bool {
    let directions = [first.direction, second.direction];
    let alike = directions == [Direction::Rose; 2] || directions == [Direction::Fell; 2];
    let in_common = first.columns.iter().any(|column| second.columns.contains(column))
        || first.pairs.iter().any(|pair| second.pairs.contains(pair));
    in_common && !alike
}

/// Marks the change nearest to each of the `lasting` places, unless it is an end of a short spell.
pub fn mark_lasting(changes: &mut [Change], lasting: &[Placement], rows: usize) {
    let short = (SHORT_FACTOR * (rows as f64).sqrt()) as usize;
    for place in lasting {
        let after = changes.partition_point(|change| change.position < place.position);
        let reach = place.interval.0.saturating_sub(short)..=place.interval.1 + short;
        let near = changes[after.saturating_sub(1)..].iter_mut().take(2);
        let near = near.filter(|change| reach.contains(&change.position));
        if let Some(nearest) = near.min_by_key(|change| change.position.abs_diff(place.position)) {
            nearest.lasting = true;
        }
    }
    let marked: Vec<usize> = (0..changes.len()).filter(|&k| changes[k].lasting).collect();
    for pair in marked.windows(2) {
        let [first, second] = [pair[0], pair[1]].map(|index| &changes[index]);
        let is_short = second.position - first.position <= short;
        if first.lasting && is_short && opposes(first, second) {
            // An end lasts if the other takes back less than half of it.
            let [first, second] = [first, second].map(|end| end.factor().ln().abs());
            changes[pair[0]].lasting = first > 2.0 * second;
            changes[pair[1]].lasting = second > 2.0 * first;
        }
    }
}
