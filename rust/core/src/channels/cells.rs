//! Turns the binned sizes of some rows into rank scores, within their seasons and strata.

use rand::RngExt;

use super::channel::{Channel, Kind};
use super::keys;
use super::strata;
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
}

impl Cells {
    /// Replaces each key by that of its rank among the rows of its phase.
    ///
    /// Ties are broken at random, or else phases with more of them would have another distribution.
    /// A phase whose rows all tie is masked.
    pub fn rank_by_phase(&mut self, simd: Path, season: &Season, seed: u64) {
        let mut draws = vec![0u16; self.rows.total()];
        random(seed, 0).fill(&mut draws[..]);
        let mut shares = vec![f64::NAN; self.keys.len()];
        let order = |(index, (&key, &draw)): (usize, (&u16, &u16))| {
            u64::from(key) << 48 | u64::from(draw) << 32 | index as u64
        };
        let draws = self.rows.gather(&draws);
        let items = self.keys.iter().zip(draws.iter()).enumerate().map(order);
        season.strata(&self.rows).summaries(items, |sorted| {
            sorted.sort_unstable();
            if sorted[0] >> 48 < sorted[sorted.len() - 1] >> 48 {
                let unit = (sorted.len() as f64).recip();
                for (rank, &item) in (0u32..).zip(&*sorted) {
                    shares[item as u32 as usize] = (f64::from(rank) + 0.5) * unit;
                }
            }
        });
        if shares.iter().any(|share| share.is_nan()) {
            self.rows = self.rows.filter(|index| !shares[index].is_nan());
            shares.retain(|share| !share.is_nan());
        }
        self.keys = keys::of_shares(simd, &shares, |share| share);
    }

    /// The score of each row among those of its stratum. `strata` has one for every row of the series.
    pub fn scores(&self, strata: Option<&[u8]>, scores: Scores) -> Vec<f64> {
        // Rows that tie share the mean of their ranks' scores.
        let table =
            |counts: &[u32]| keys::table(counts, |low, high| scores.standardised(low, high));
        let Some(strata) = strata.map(|all| self.rows.gather(all)) else {
            return keys::look_up(&self.keys, &table(&keys::histogram(&self.keys)));
        };
        let width = usize::from(keys::highest(&self.keys)) + 1;
        let place = |(&key, &stratum): (&u16, &u8)| usize::from(stratum) * width + usize::from(key);
        let places = self.keys.iter().zip(strata.iter()).map(place);
        let mut counts = vec![0; width * (usize::from(keys::highest(&strata)) + 1)];
        places.clone().for_each(|place| counts[place] += 1);
        let tables: Vec<f64> = counts.chunks(width).flat_map(table).collect();
        places.map(|place| tables[place]).collect()
    }
}

/// The channels of the `scores` of these rows. A stratum that is bunched in time gets one of its
/// own: its scores are centred apart, so a change elsewhere would show again at its edges.
pub fn channels(
    kind: Kind,
    rows: &Subset,
    scores: Vec<f64>,
    strata: Option<&[u8]>,
) -> Vec<Channel> {
    let Some(strata) = strata else { return vec![Channel::new(kind, rows.clone(), scores)] };
    let of_group = |group: Subset| {
        let members = if group.is_all() {
            rows.clone()
        } else {
            Subset::of(rows.total(), group.iter().map(|index| rows.get(index)))
        };
        let mut channel = Channel::new(kind, members, group.gather(&scores).into_owned());
        channel.charge = (rows.len() as f64 / group.len() as f64).ln();
        channel
    };
    strata::comparable(&rows.gather(strata)).into_iter().map(of_group).collect()
}
