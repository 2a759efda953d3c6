//! Explains the changes, and keeps those that were asked for.
//!
//! Dropping a change joins two segments, which alters its neighbours' factors. So the weakest go
//! first, a few at a time, and their neighbours are explained again.

use super::changes::{Change, Explainer, Side};
use crate::search::{Found, positions};
use crate::segment::pelt;
use crate::segment::sums::segments;
use crate::{Context, Result, memory};

/// Which changes to keep.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Wanted {
    /// Up or down.
    pub min_factor: Option<f64>,
    pub max_changes: Option<usize>,
}

/// The logarithm of a change's factor, up or down. A column that stops or starts moving passes any limit.
fn size(change: &Change) -> f64 {
    let stops_or_starts = change.factors.iter().any(|factor| factor.ln().is_infinite());
    if stops_or_starts { f64::INFINITY } else { change.factor().ln().abs() }
}

impl Wanted {
    /// Drops some of `found` if its `changes` are not all wanted, and tells whether it did.
    fn thin(self, found: &mut Vec<Found>, changes: &[Change]) -> bool {
        let sizes: Vec<f64> = changes.iter().map(size).collect();
        if self.min_factor.is_some_and(|least| pelt::drop_weakest(found, &sizes, least.ln())) {
            return true;
        }
        let excess = self.max_changes.map_or(0, |most| changes.len().saturating_sub(most));
        if excess == 0 {
            return false;
        }
        // Places in the order of strength have no ties. At most half the excess goes at once.
        let mut order: Vec<usize> = (0..changes.len()).collect();
        order.sort_by(|&a, &b| changes[a].strength.total_cmp(&changes[b].strength));
        let mut places = vec![0.0; changes.len()];
        order.iter().enumerate().for_each(|(place, &index)| places[index] = place as f64);
        pelt::drop_weakest(found, &places, excess.div_ceil(2) as f64)
    }
}

/// The changes that are kept, each explained between its kept neighbours.
pub fn explain(
    context: Context,
    explainer: Explainer,
    mut found: Vec<Found>,
    wanted: Wanted,
) -> Result<Vec<Change>> {
    let rows = explainer.channels.rows();
    let context = context.sized(6 * rows * explainer.channels.list.len());
    let mut sides: Vec<Side> = Vec::new();
    let mut changes: Vec<Change> = Vec::new();
    while !found.is_empty() {
        memory::room_for_vectors(rows, 3)?;
        let parts: Vec<_> = segments(&positions(&found), rows).collect();
        let earlier = |k: usize| {
            let index = sides.binary_search_by_key(&parts[k].start, |side| side.rows.start).ok()?;
            (sides[index].rows == parts[k]).then_some(index)
        };
        let side = |k: usize| match earlier(k) {
            Some(index) => Ok(sides[index].clone()),
            None => Ok(explainer.side(parts[k].clone())),
        };
        let joined = context.map(parts.len(), side)?;
        changes = context.map(found.len(), |k| match earlier(k).zip(earlier(k + 1)) {
            Some((index, _)) => Ok(changes[index].clone()),
            None => Ok(explainer.change(&found[k], &joined[k], &joined[k + 1])),
        })?;
        sides = joined;
        if !wanted.thin(&mut found, &changes) {
            return Ok(changes);
        }
    }
    Ok(Vec::new())
}
