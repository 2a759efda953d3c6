//! Where each method's details hold row numbers.

use super::Detection;
use crate::search::wbs::Models;
use crate::segment::Placement;
use crate::segment::cusum::Test;
use crate::segment::pelt::Solution;

pub trait Positions {
    /// Every row number that this holds.
    fn positions(&mut self) -> impl Iterator<Item = &mut usize> {
        std::iter::empty()
    }

    /// The rows that bound an interval from below or end a stretch, and so come right after a row that
    /// was kept.
    fn lower_bounds(&mut self) -> impl Iterator<Item = &mut usize> {
        std::iter::empty()
    }
}

impl Positions for Option<f64> {}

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
        self.events.iter_mut().flat_map(|event| {
            [Some(&mut event.placement.interval.0), event.end.as_mut()].into_iter().flatten()
        })
    }

    fn positions(&mut self) -> impl Iterator<Item = &mut usize> {
        let events = self.events.iter_mut().flat_map(|event| {
            let Placement { position, interval } = &mut event.placement;
            [position, &mut interval.1]
        });
        let confounded = self.conditions.iter_mut().flat_map(|own| &mut own.confounded);
        let adjusted = self.adjustments.iter_mut().flat_map(|adjustment| {
            let stuck = adjustment.stuck.iter_mut().flat_map(|(first, last)| [first, last]);
            adjustment.level.steps.iter_mut().map(|step| &mut step.position).chain(stuck)
        });
        events.chain(confounded).chain(adjusted).chain(&mut self.known)
    }
}
