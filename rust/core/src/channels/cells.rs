//! A channel's unmasked rows, each with its bin, before they become a channel.

use std::ops::Range;

use rand::RngExt;

use super::keys;
use crate::context::random;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::season::Season;
use crate::segment::Scores;

#[derive(Debug, Clone)]
pub struct Cells {
    pub rows: Subset,
    /// One for each of the rows.
    pub keys: Vec<u16>,
    /// The stratum of each of the rows, below [`super::strata::MOST`], if there are several.
    pub strata: Option<Vec<u8>>,
    /// The factor on the variance of the ranks' sums.
    pub inflation: f64,
    pub scores: Scores,
}

impl Cells {
    /// `strata` has an entry for every row of the series.
    pub fn new(rows: Subset, keys: Vec<u16>, strata: Option<&[u8]>) -> Self {
        let strata = strata.map(|strata| rows.gather(strata).into_owned());
        Self { rows, keys, strata, inflation: 1.0, scores: Scores::Ranks }
    }

    /// Masks the rows whose index fails `keep`.
    fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let kept = Subset::all(self.keys.len()).filter(&keep);
        if !kept.is_all() {
            self.rows = self.rows.filter(keep);
            self.keys = kept.gather(&self.keys).into_owned();
            self.strata = self.strata.take().map(|strata| kept.gather(&strata).into_owned());
        }
    }

    /// Masks the rows outside a range.
    pub fn confine(&mut self, rows: &Range<usize>) {
        let inside = self.rows.before(rows.start)..self.rows.before(rows.end);
        if inside.len() < self.keys.len() {
            self.retain(|index| inside.contains(&index));
        }
    }

    /// Replaces each key by that of its rank among the rows of its phase. A season's phases recur
    /// evenly, so this is done once, and a short window need not hold many rows of each.
    ///
    /// Ties are broken at random, or else phases with more of them would have another distribution.
    /// A phase whose rows all tie is masked.
    pub fn rank_by_phase(&mut self, simd: Path, season: &Season, seed: u64) {
        let mut generator = random(seed, 0);
        let mut draws = vec![0u16; self.rows.total()];
        generator.fill(&mut draws[..]);
        let mut shares = vec![f64::NAN; self.keys.len()];
        let mut ranked_strata = 0;
        let order = |(index, (&key, &draw)): (usize, (&u16, &u16))| {
            u64::from(key) << 48 | u64::from(draw) << 32 | index as u64
        };
        let draws = self.rows.gather(&draws);
        let items = self.keys.iter().zip(draws.iter()).enumerate().map(order);
        season.strata(&self.rows).summaries(items, |sorted| {
            sorted.sort_unstable();
            if sorted[0] >> 48 < sorted[sorted.len() - 1] >> 48 {
                ranked_strata += 1;
                let unit = (sorted.len() as f64).recip();
                for (rank, &item) in (0u32..).zip(&*sorted) {
                    shares[item as u32 as usize] = (f64::from(rank) + 0.5) * unit;
                }
            }
        });
        if shares.iter().any(|share| share.is_nan()) {
            self.retain(|index| !shares[index].is_nan());
            shares.retain(|share| !share.is_nan());
        }
        self.keys = keys::of_shares(simd, &shares, |share| share);
        // Each stratum's ranks have a fixed sum, which takes a degree of freedom from the variance.
        self.inflation *= shares.len().max(1) as f64 / (shares.len() - ranked_strata).max(1) as f64;
    }
}
