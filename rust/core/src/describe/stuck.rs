//! Puts a change at the very row where a column stuck or came free, which its values show exactly.

use crate::prepare::Prepared;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::search::Found;

/// The rows of a column that has just come free may be small by chance, so a change a few rows beyond its
/// interval is still that of the column.
pub fn snapped(prepared: &Prepared, found: &[Found], min_size: usize) -> Vec<Found> {
    let stretches = prepared.adjustments.iter().flat_map(|adjustment| &adjustment.stuck);
    let mut edges: Vec<usize> = stretches.flat_map(|&(first, last)| [first, last + 1]).collect();
    edges.sort_unstable();
    let mut found = found.to_vec();
    let mut previous = 0;
    for index in 0..found.len() {
        let next =
            found.get(index + 1).map_or(prepared.values().rows(), |own| own.placement.position);
        let place = &mut found[index].placement;
        let earliest = place.interval.0.saturating_sub(SHORTEST_LEVEL).max(previous + min_size);
        let latest = (place.interval.1 + SHORTEST_LEVEL).min(next.saturating_sub(min_size));
        let later = &edges[edges.partition_point(|&edge| edge < earliest)..];
        let near = later.iter().take_while(|&&edge| edge <= latest);
        if let Some(&edge) = near.min_by_key(|edge| edge.abs_diff(place.position)) {
            place.position = edge;
            place.interval = (place.interval.0.min(edge), place.interval.1.max(edge));
        }
        previous = place.position;
    }
    found
}
