//! Groups the segments into regimes: those that differ by less than a main change share one.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use super::Found;
use super::importance::{floor, long_run_variance, strength};
use crate::channels::{Contrast, Kind};
use crate::noise::Noise;
use crate::prepare::spikes::SHORTEST_LEVEL;

/// The mean of one channel in some cells, and the variance of that mean.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Mean {
    cells: f64,
    value: f64,
    variance: f64,
}

impl Mean {
    fn new(noise: &Noise, rows: &Range<usize>) -> Self {
        let channel = noise.channel;
        let range = channel.before(rows.start)..channel.before(rows.end);
        if range.is_empty() {
            return Self::default();
        }
        let cells = range.len() as f64;
        let value = channel.mean(range);
        let one_sided =
            Contrast { rise: value, weights: [cells.recip(), 0.0], lengths: [cells; 2] };
        Self { cells, value, variance: long_run_variance(noise, one_sided) + 0.5 * floor(channel) }
    }

    /// The squared difference of two means in standard errors, or zero if either has no cells.
    fn square(self, other: Self) -> f64 {
        if self.cells * other.cells == 0.0 {
            return 0.0;
        }
        (self.value - other.value).powi(2) / (self.variance + other.variance)
    }

    /// The variance stays that of one segment, so that a regime gets no narrower as it grows.
    fn absorb(&mut self, other: Self) {
        self.cells += other.cells;
        let share = other.cells / self.cells.max(1.0);
        self.value += share * (other.value - self.value);
        self.variance += share * (other.variance - self.variance);
    }
}

#[derive(Debug, Clone, PartialEq)]
struct Profile {
    rows: usize,
    /// One for each channel. `None` if the segment is to have a regime of its own.
    means: Option<Vec<Mean>>,
}

/// What the channels say of each segment. It outlives them, and is far smaller.
#[derive(Debug, Clone, PartialEq)]
pub struct Profiles {
    segments: Vec<Profile>,
    /// The strength of a main change.
    bar: f64,
}

impl Profiles {
    /// The `segments` are rows, each with whether it starts gradually. `levels` tells, for each
    /// column, whether its level is compared.
    pub fn new(found: &Found, segments: &[(Range<usize>, bool)], levels: &[bool]) -> Self {
        let counts = |noise: &&Noise| match noise.channel.kind {
            Kind::Level(column) | Kind::Value(column) => levels[column],
            Kind::MeanLevel => !levels.contains(&false),
            kind => !kind.is_slope(),
        };
        let profile = |(rows, is_gradual): &(Range<usize>, bool)| {
            // Neighbours share no regime, and no channel shows how far a brief level lies.
            let may_share = segments.len() > 2 && !is_gradual && rows.len() >= SHORTEST_LEVEL;
            let means =
                found.scene.noises.iter().filter(counts).map(|noise| Mean::new(noise, rows));
            Profile { rows: rows.len(), means: may_share.then(|| means.collect()) }
        };
        // In a clean series every change is main, so any that noise could not reach counts.
        Self { segments: segments.iter().map(profile).collect(), bar: found.main_bar.max(1.0) }
    }

    /// Each segment's regime, numbered in order of first appearance.
    ///
    /// The longest segments go first, since their means are surest. Each joins the nearest regime
    /// that holds neither of its neighbours, if that is nearer than those and than the bar.
    pub fn regimes(&self) -> Vec<usize> {
        let count = self.segments.len();
        let rows = self.segments.iter().map(|own| own.rows).sum();
        let distance = |first: &[Mean], second: &[Mean]| {
            strength(first.iter().zip(second).map(|(a, &b)| a.square(b)), 0.0, rows)
        };
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&index| Reverse(self.segments[index].rows));
        // A regime is known by its longest segment, and has the means of all.
        let mut founders: Vec<usize> = (0..count).collect();
        let mut regimes: Vec<(usize, Vec<Mean>)> = Vec::new();
        for index in order {
            let Some(means) = &self.segments[index].means else { continue };
            let neighbours = [index.wrapping_sub(1), index + 1];
            let bar = neighbours
                .iter()
                .filter_map(|&k| self.segments.get(k)?.means.as_ref())
                .fold(self.bar, |least, theirs| least.min(distance(means, theirs)));
            let taken = neighbours.map(|k| founders.get(k).copied());
            let nearest = regimes
                .iter_mut()
                .filter(|(founder, _)| !taken.contains(&Some(*founder)))
                .map(|regime| (distance(means, &regime.1), regime))
                .filter(|(distance, _)| *distance < bar)
                .min_by(|a, b| a.0.total_cmp(&b.0));
            match nearest {
                Some((_, (founder, pooled))) => {
                    founders[index] = *founder;
                    pooled.iter_mut().zip(means).for_each(|(mean, &new)| mean.absorb(new));
                }
                None => regimes.push((index, means.clone())),
            }
        }
        let mut numbers = HashMap::new();
        let number = |founder: usize| {
            let next = numbers.len();
            *numbers.entry(founder).or_insert(next)
        };
        founders.into_iter().map(number).collect()
    }
}
