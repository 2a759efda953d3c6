//! One series that `detect` scans.
//!
//! A channel stores a bin number for each row that is not masked. Ranking any window afresh is then
//! a histogram, and with no change those ranks are again a random permutation, which the
//! calibration table covers.

use std::ops::Range;

use super::cells::Cells;
use super::ranking::Ranking;
use super::window::Window;
use crate::numeric::ranks;
use crate::numeric::simd::{Path, vectorized};
use crate::numeric::subset::Subset;
use crate::prepare::Leftover;
use crate::segment::{Background, Scores};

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
    /// The amplitude of one column at some time scale. It is a [`super::Scale`], and has no ranks.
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
    /// The rows that are not masked.
    pub(super) rows: Subset,
    /// The bin of each of those.
    pub(super) bins: Vec<u16>,
    /// Its bins, ranked in the whole series.
    pub(super) ranking: Ranking,
    /// The factor by which dependence among the ranks inflates this channel's statistics.
    pub inflation: f64,
    /// What autocorrelation adds to that, in each part of the series.
    pub leftover: Leftover,
    /// What the clustering of its ranks gives, if that is allowed for without being asked.
    pub background: Background,
    /// What its tests sum.
    pub scores: Scores,
    /// Whether it is likely to see more than depth does.
    pub rivals_depth: bool,
}

impl Channel {
    /// Gives each stratum bins of its own.
    pub fn new(simd: Path, kind: Kind, cells: Cells) -> Self {
        let Cells { rows, keys: mut bins, strata, inflation, scores } = cells;
        let (width, count) = vectorized!(simd, |_s| {
            let lowest = bins.iter().fold(u16::MAX, |lowest, &key| lowest.min(key));
            bins.iter_mut().for_each(|key| *key -= lowest);
            let width = bins.iter().fold(0, |most, &key| key.max(most)) + 1;
            let strata = strata.unwrap_or_default();
            bins.iter_mut().zip(&strata).for_each(|(bin, &own)| *bin += width * u16::from(own));
            (usize::from(width), 1 + usize::from(strata.iter().fold(0, |most, &own| own.max(most))))
        });
        let edges: Vec<usize> = (0..=count).map(|stratum| stratum * width).collect();
        let ranking = Ranking::compacted(simd, &mut bins, &edges);
        Self {
            kind,
            rows,
            bins,
            ranking,
            inflation,
            leftover: Leftover::default(),
            background: Background::default(),
            scores,
            rivals_depth: false,
        }
    }

    /// Ranks the rows of a window among themselves, each within its stratum.
    pub fn window(&self, simd: Path, rows: Range<usize>) -> Window<'_> {
        Window::new(simd, self, rows)
    }

    /// The mid-rank of each row of the series, with the highest score first. One that is masked has
    /// a score of zero.
    pub fn ranks_from_highest(&self) -> Vec<f64> {
        let masked = (self.rows.total() - self.rows.len()) as i32;
        let counted = self.ranking.scores.iter().copied().zip(self.ranking.counts.iter().copied());
        let mut bins: Vec<(usize, (f64, i32))> =
            counted.chain([(0.0, masked)]).enumerate().collect();
        bins.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        let ties = || bins.chunk_by(|a, b| a.1.0 == b.1.0);
        let counts: Vec<u32> =
            ties().map(|tied| tied.iter().map(|bin| bin.1.1 as u32).sum()).collect();
        let mut of_bins = vec![0.0; bins.len()];
        for (tied, rank) in ties().zip(ranks::of_counts(&counts)) {
            tied.iter().for_each(|bin| of_bins[bin.0] = rank);
        }
        let of_readings: Vec<f64> = self.bins.iter().map(|&bin| of_bins[bin as usize]).collect();
        let mut ranks = vec![of_bins[bins.len() - 1]; self.rows.total()];
        self.rows.scatter(&of_readings, &mut ranks);
        ranks
    }

    pub fn has_strata(&self) -> bool {
        self.ranking.edges.len() > 2
    }

    pub fn whole(&self, simd: Path) -> Window<'_> {
        self.window(simd, 0..self.rows.total())
    }
}
