//! Where each method's details hold row numbers.

use super::Detection;
use crate::search::wbs::Models;
use crate::segment::Placement;
use crate::segment::cusum::Test;
use crate::segment::pelt::{Penalty, Solution};

pub trait Positions {
    /// Every row number that this holds.
    fn positions(&mut self) -> impl Iterator<Item = &mut usize> {
        std::iter::empty()
    }

    /// Those that bound an interval from below or end a stretch, and so come right after a row that was
    /// kept.
    fn lower_bounds(&mut self) -> impl Iterator<Item = &mut usize> {
        std::iter::empty()
    }
}

impl Positions for Penalty {}

impl Positions for Test {}

impl Positions for Models {
    fn positions(&mut self) -> impl Iterator<Item = &mut usize> {
        self.candidates.iter_mut().map(|peak| &mut peak.position)
    }
}

impl Positions for Vec<Solution> {
    fn positions(&mut self) -> impl Iterator<Item = &mut usize> {
        self.iter_mut().flat_map(|solution| &mut solution.changes)
    }
}

impl Positions for Detection {
    fn lower_bounds(&mut self) -> impl Iterator<Item = &mut usize> {
        let steps = self.adjustments.iter_mut().flat_map(|done| &mut done.level.steps);
        let ends = self.events.iter_mut().flat_map(|event| {
            [Some(&mut event.placement.interval.0), event.end.as_mut()].into_iter().flatten()
        });
        steps.map(|step| &mut step.placement.interval.0).chain(ends)
    }

    fn positions(&mut self) -> impl Iterator<Item = &mut usize> {
        let changes = self.changes.iter_mut().flat_map(|change| {
            [&mut change.position, &mut change.interval.0, &mut change.interval.1]
        });
        let events = self.events.iter_mut().flat_map(|event| {
            let Placement { position, interval } = &mut event.placement;
            [position, &mut interval.1]
        });
        let confounded = self.conditions.iter_mut().flat_map(|own| &mut own.confounded);
        changes.chain(events).chain(confounded).chain(self.adjustments.iter_mut().flat_map(
            |adjustment| {
                let stuck = adjustment.stuck.iter_mut().flat_map(|(first, last)| [first, last]);
                let steps = adjustment.level.steps.iter_mut().flat_map(|step| {
                    let Placement { position, interval } = &mut step.placement;
                    [position, &mut interval.1]
                });
                steps.chain(stuck)
            },
        ))
    }
}
