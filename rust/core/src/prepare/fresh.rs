//! Tells of each further value whether it is a fresh reading, by what [`super::repeats`] found in the
//! earlier ones.

use serde::{Deserialize, Serialize};

use super::repeats::{SHORTEST_STUCK, bend};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    Fresh(f64),
    /// The value was held, or lies on the line between two readings.
    Filled,
    Stuck,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Freshness {
    pub(super) is_held: bool,
    /// If the column is interpolated, the bend beyond which a value is a knot.
    pub(super) knot: Option<f64>,
    /// The length from which a run of equal values is stuck, if any is.
    pub(super) shortest_stuck: Option<usize>,
    /// The last two values, the latest first, and the length of the latest's run.
    latest: [Option<f64>; 2],
    run: usize,
}

impl Default for Freshness {
    fn default() -> Self {
        Self::new(false, true)
    }
}

impl Freshness {
    pub fn new(is_held: bool, may_stick: bool) -> Self {
        let shortest_stuck = may_stick.then_some(SHORTEST_STUCK);
        Self { is_held, knot: None, shortest_stuck, latest: [None; 2], run: 0 }
    }

    /// A knot shows only once the value after it has come, so it is given a row late.
    #[inline(always)]
    pub fn next(&mut self, value: f64) -> Cell {
        let [last, earlier] = self.latest;
        self.latest = [Some(value), last];
        self.run = if last == Some(value) { self.run.saturating_add(1) } else { 1 };
        if self.shortest_stuck.is_some_and(|shortest| self.run >= shortest) {
            return Cell::Stuck;
        }
        match (self.knot, last.zip(earlier)) {
            (Some(limit), Some((last, earlier))) if bend(earlier, last, value) > limit => {
                Cell::Fresh(last)
            }
            (Some(_), _) => Cell::Filled,
            _ if self.is_held && self.run > 1 => Cell::Filled,
            _ => Cell::Fresh(value),
        }
    }
}
