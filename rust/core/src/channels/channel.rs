//! One series that `detect` scans.
//!
//! A channel stores a bin number for each row that has a say. Ranking any window afresh is then a
//! histogram, and with no change those ranks are again a random permutation, which the calibration
//! table covers.

use std::ops::Range;

use super::cells::Cells;
use super::window::Window;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::Leftover;
use crate::segment::{Inflation, Scores};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// How outlying each row is.
    Depth,
    /// The mean of the columns' ranks, which sees more than depth when their tails are heavy.
    Pooled,
    /// How far one column is from its centre.
    Column(usize),
    /// How far one column is from what the others predict.
    Given(usize),
    /// Whether a column that is mostly one value leaves it.
    Activity(usize),
    /// How many such columns do.
    JointActivity,
    /// How two columns move together.
    Pair(usize, usize),
    /// How far one column swings at some time scale. It is a [`super::Scale`], and has no ranks.
    Swings(usize),
}

impl Kind {
    pub fn is_activity(self) -> bool {
        matches!(self, Self::Activity(_) | Self::JointActivity)
    }

    /// The one column that the channel is about.
    pub fn column(self) -> Option<usize> {
        match self {
            Self::Column(column)
            | Self::Given(column)
            | Self::Activity(column)
            | Self::Swings(column) => Some(column),
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Channel {
    pub kind: Kind,
    /// The rows that do not abstain.
    pub(super) rows: Subset,
    /// The bin of each of those.
    pub(super) bins: Vec<u16>,
    /// The first bin of each stratum, and then the number of bins.
    pub(super) edges: Vec<usize>,
    /// The factor by which dependence among the ranks inflates this channel's statistics.
    pub inflation: f64,
    /// What autocorrelation adds to that, in each part of the series.
    pub leftover: Leftover,
    /// What the clustering of its ranks gives, if that is allowed for without being asked.
    pub background: Inflation,
    /// What its tests sum.
    pub scores: Scores,
    /// Whether it is likely to see more than depth does.
    pub rivals_depth: bool,
}

impl Channel {
    /// Gives each stratum bins of its own. Those in use are numbered from zero, since every window
    /// pays for each bin.
    pub fn new(kind: Kind, cells: Cells) -> Self {
        let Cells { rows, keys: mut bins, strata, inflation, scores } = cells;
        let lowest = bins.iter().copied().min().unwrap_or(0);
        bins.iter_mut().for_each(|key| *key -= lowest);
        let width = bins.iter().fold(0, |most, &key| key.max(most)) + 1;
        let mut count = 1;
        if let Some(strata) = strata {
            bins.iter_mut().zip(&strata).for_each(|(bin, &own)| *bin += width * u16::from(own));
            count += usize::from(strata.into_iter().max().unwrap_or(0));
        }
        let mut numbers = vec![0u16; count * usize::from(width)];
        bins.iter().for_each(|&bin| numbers[bin as usize] = 1);
        let mut used = 0;
        for number in &mut numbers {
            used += std::mem::replace(number, used);
        }
        bins.iter_mut().for_each(|bin| *bin = numbers[*bin as usize]);
        let firsts = numbers.iter().step_by(usize::from(width));
        let edges = firsts.chain([&used]).map(|&bin| usize::from(bin)).collect();
        Self {
            kind,
            rows,
            bins,
            edges,
            inflation,
            leftover: Leftover::default(),
            background: Inflation::uniform(1.0),
            scores,
            rivals_depth: false,
        }
    }

    /// Ranks the rows of a window among themselves, each within its stratum.
    pub fn window(&self, simd: Path, rows: Range<usize>) -> Window<'_> {
        Window::new(simd, self, rows)
    }

    pub fn has_strata(&self) -> bool {
        self.edges.len() > 2
    }

    pub fn whole(&self, simd: Path) -> Window<'_> {
        self.window(simd, 0..self.rows.total())
    }
}
