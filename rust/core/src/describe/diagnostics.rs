//! What each channel says at one change.

use std::ops::Range;

use super::columns::standing_out;
use super::summaries::Summaries;
use crate::channels::{Family, Kind, Window};
use crate::numeric::simd::Path;
use crate::prepare::Prepared;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::search::Knot;
use crate::search::blocks::Blocks;
use crate::search::evidence::{Scene, cells, reaches};
use crate::segment::calibration::THREE_SIGMA;

/// A ramp's scores come from the means of this many blocks.
const BLOCKS: usize = 32;

/// The rows that show how things were before a change, and those that show how they were after it.
pub type Sides = [Range<usize>; 2];

/// The rows at each end of a gradual change that count with the side beyond it, since it may have
/// no other. In a sixteenth, a ramp has gone a thirtieth of its way on average.
pub fn margin(knot: &Knot) -> usize {
    let rows = knot.end.map_or(0, |end| end - knot.row());
    (rows / 16).max(SHORTEST_LEVEL).min(rows / 2)
}

/// The sides of one of the `knots`, which reach to the nearest ones that it does not overlap,
/// within some `rows`.
pub fn sides(knots: &[Knot], index: usize, rows: Range<usize>) -> Sides {
    let settled = |knot: &Knot| knot.end.unwrap_or(knot.row()) - margin(knot);
    let leaves = |knot: &Knot| knot.row() + margin(knot);
    let this = &knots[index];
    let earlier = knots[..index].iter().rev().map(settled).find(|&row| row < this.row());
    let later =
        knots[index + 1..].iter().map(leaves).find(|&row| row > this.end.unwrap_or(this.row()));
    [
        earlier.unwrap_or(0).max(rows.start)..leaves(this),
        settled(this)..later.unwrap_or(rows.end).min(rows.end),
    ]
}

pub struct Diagnostics<'a> {
    pub simd: Path,
    pub prepared: &'a Prepared,
    pub scene: &'a Scene<'a>,
    pub summaries: &'a Summaries<'a>,
    pub knot: &'a Knot,
    pub sides: Sides,
}

impl Diagnostics<'_> {
    pub fn kind(&self, index: usize) -> Kind {
        self.scene.kind(index)
    }

    pub fn leader(&self) -> Kind {
        self.kind(self.knot.lead.channel)
    }

    pub fn rows(&self) -> Window {
        [self.sides[0].start, self.knot.row(), self.sides[1].end]
    }

    /// The indices of the channels of one family.
    pub fn family(&self, family: Family) -> impl Iterator<Item = usize> + Clone {
        (0..self.scene.noises.len()).filter(move |&index| self.kind(index).family() == family)
    }

    /// How far a channel's mean rose from one side to the other, or NaN if a side has no cell.
    pub fn rise(&self, index: usize) -> f64 {
        let channel = &self.scene.channels.list[index];
        let [before, after] = self
            .sides
            .each_ref()
            .map(|rows| channel.mean(channel.before(rows.start)..channel.before(rows.end)));
        after - before
    }

    /// The square of a channel's rise along a ramp in its standard errors, with the sign of that rise.
    fn square_on_ramp(&self, index: usize, end: usize) -> f64 {
        let noise = &self.scene.noises[index];
        let [first, start, last] = self.rows();
        let sloped = self.leader().is_slope() && self.kind(index).family() == Family::Level;
        let blocks = Blocks::new(noise.channel, first..last, BLOCKS);
        let cells = noise.channel.before(end) - noise.channel.before(start);
        let unit = noise.plain(noise.batch().max(0.25 * cells as f64));
        let square = blocks.gain(&(start..end), sloped) / unit;
        // A step that falls within the ramp is no part of it.
        let is_step = blocks.best_step(sloped) / unit > square.abs() + THREE_SIGMA.powi(2);
        if is_step { 0.0 } else { square }
    }

    /// A channel's rise in its standard errors.
    pub fn score(&self, index: usize) -> f64 {
        let noise = &self.scene.noises[index];
        let window @ [start, split, stop] = cells(noise.channel, self.rows(), usize::MAX);
        let square = match self.knot.end {
            Some(end) => self.square_on_ramp(index, end),
            None if start == split || split == stop => 0.0,
            None => {
                let contrast = noise.channel.step(window);
                noise.square(contrast).copysign(contrast.rise)
            }
        };
        if square.is_nan() { 0.0 } else { square.abs().sqrt().copysign(square) }
    }

    /// Whether a channel led the search, or passes its test as one of so many.
    pub fn moved(&self, index: usize, among: usize) -> bool {
        let limit = standing_out(among);
        if index == self.knot.lead.channel {
            return true;
        }
        if self.knot.end.is_some() {
            // One more standard error, since no rival has tested it.
            return self.score(index).abs() > limit + 1.0;
        }
        let needed = 0.5 * limit * limit + (reaches(self.rows()).count() as f64).ln();
        let passes = |reach| self.scene.test(index, self.rows(), reach, needed).is_some();
        !self.kind(index).is_slope() && reaches(self.rows()).any(passes)
    }

    /// Whether any channel of a family [`Self::moved`].
    pub fn any_moved(&self, family: Family) -> bool {
        let count = self.family(family).count();
        self.leader().family() == family
            || self.family(family).any(|index| self.moved(index, count))
    }
}
