//! Which columns came to move together more or less, and their correlation on the two sides.

use super::diagnostics::Diagnostics;
use super::scale::mean_correlation;
use crate::channels::{Family, Kind};

#[derive(Debug, Clone, Default)]
pub struct Related {
    pub columns: Vec<usize>,
    /// From the clearest on. There are none if all columns changed together.
    pub pairs: Vec<(usize, usize)>,
    /// The correlation of the first pair, or else the mean of all.
    pub correlation: [f64; 2],
}

impl Diagnostics<'_> {
    fn correlation(&self, members: &[(usize, f64)]) -> [f64; 2] {
        self.sides.clone().map(|rows| {
            let values = |&(column, sign): &(usize, f64)| {
                (sign, &self.prepared.values().column(column)[rows.clone()])
            };
            mean_correlation(self.simd, &members.iter().map(values).collect::<Vec<_>>())
        })
    }

    pub fn related(&self) -> Option<Related> {
        let count = self.family(Family::Correlation).count();
        let mut moved: Vec<usize> =
            self.family(Family::Correlation).filter(|&index| self.moved(index, count)).collect();
        moved.sort_by(|&a, &b| self.score(b).abs().total_cmp(&self.score(a).abs()));
        let pair = |&index: &usize| match self.kind(index) {
            Kind::Pair(first, second) => Some((first, second)),
            _ => None,
        };
        let pairs: Vec<(usize, usize)> = moved.iter().filter_map(pair).collect();
        let members = &self.scene.channels.members;
        if self.kind(*moved.first()?) == Kind::Together
            || (pairs.len() >= members.len() && pairs.len() < moved.len())
        {
            let columns = members.iter().map(|own| own.0).collect();
            return Some(Related {
                columns,
                pairs: Vec::new(),
                correlation: self.correlation(members),
            });
        }
        let correlation = self.correlation(&[(pairs[0].0, 1.0), (pairs[0].1, 1.0)]);
        Some(Related {
            columns: pairs.iter().flat_map(|pair| [pair.0, pair.1]).collect(),
            pairs,
            correlation,
        })
    }
}
