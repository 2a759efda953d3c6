//! The score that best tells the two sides of one change apart.
//!
//! Ranks give the tails too little weight to place a change in normal data well. So each change
//! gets its own mix of rank scores and tail scores.

use std::sync::LazyLock;

use statrs::distribution::{ContinuousCDF, Normal};

use super::place::Lead;
use super::standing_out;
use crate::channels::{Channel, Kind, Window};
use crate::numeric::linalg::dot;
use crate::numeric::simd::{Path, vectorized};
use crate::numeric::subset::Subset;
use crate::{Context, Result};

/// Tail scores stop rising at this quantile, so that outliers weigh no more than other large values.
/// Far lower, the case "one variance halved, one doubled" fails.
const TAIL_CAP: f64 = 0.99;

/// Squared normal scores by rank, the best scores for a change in a normal variance (Klotz 1962).
static TAIL: LazyLock<[f64; 256]> = LazyLock::new(|| {
    let share = |k: usize| ((k as f64 + 0.5) / 256.0).min(TAIL_CAP);
    std::array::from_fn(|k| Normal::standard().inverse_cdf(0.5 + 0.5 * share(k)).powi(2))
});

/// A channel's part in a feature.
#[derive(Clone, Copy)]
struct Member {
    channel: usize,
    weight: f64,
}

/// A weighted sum of some channels' rank scores, or of their tail scores.
struct Feature {
    members: Vec<Member>,
    tails: bool,
}

impl Feature {
    fn values(&self, context: Context, ranked: &[Window], split: usize) -> Result<Vec<f64>> {
        let mut totals = vec![0.0; ranked[0].rows()];
        let tail = self.tails.then(|| &*TAIL);
        for &Member { channel, weight } in &self.members {
            let value = |&score: &f64| {
                weight * tail.map_or(score, |tail| tail[(((score + 0.5) * 256.0) as u8) as usize])
            };
            let window = &ranked[channel];
            window.add_evidence(&mut totals, window.scores.iter().map(value).collect(), split);
            context.check()?;
        }
        Ok(totals)
    }
}

/// Rank and tail scores of depth, of all columns alike, and of the channels that stand out.
fn features(channels: &[Channel], ranked: &[Window], lead: Lead) -> Vec<Feature> {
    let limit = standing_out(channels.len());
    let standing = |channel: usize| {
        let weight =
            ranked[channel].shift(lead.split) / ranked[channel].inflation_at(lead.split).sqrt();
        (weight.abs() > limit || channel == lead.channel).then_some(Member { channel, weight })
    };
    let mut depth = Vec::new();
    let mut all_columns = Vec::new();
    let mut own_columns = Vec::new();
    let mut givens = Vec::new();
    let mut others = Vec::new();
    for (index, channel) in channels.iter().enumerate() {
        let alike = Member { channel: index, weight: 1.0 };
        match channel.kind {
            Kind::Depth => depth.push(alike),
            Kind::Pooled | Kind::Swings(_) => {}
            Kind::Column(_) => {
                all_columns.push(alike);
                own_columns.extend(standing(index));
            }
            Kind::Given(_) => givens.extend(standing(index)),
            Kind::Pair(..) | Kind::Activity(_) | Kind::JointActivity => {
                others.extend(standing(index))
            }
        }
    }
    // When most columns stand out the same way, their own weights would add only noise.
    for members in [&mut own_columns, &mut givens] {
        let rising = members.iter().filter(|member| member.weight > 0.0).count();
        let one_way = rising == 0 || rising == members.len();
        if one_way && 2 * members.len() > all_columns.len() {
            members.clear();
        }
    }
    let both = |members: Vec<Member>| {
        [false, true].map(|tails| Feature { members: members.clone(), tails })
    };
    let sizes = [depth, all_columns, own_columns, givens].into_iter().flat_map(both);
    let features = sizes.chain([Feature { members: others, tails: false }]);
    features.filter(|feature| !feature.members.is_empty()).collect()
}

/// Centres each side on its own mean, and returns the second mean less the first.
fn centre_sides(values: &mut [f64], split: usize) -> f64 {
    let (before, after) = values.split_at_mut(split);
    let means = [before, after].map(|side| {
        let (fours, rest) = side.as_chunks::<4>();
        let sums =
            fours.iter().fold([0.0; 4], |sums, four| std::array::from_fn(|k| sums[k] + four[k]));
        let mean = sums.iter().chain(rest).sum::<f64>() / side.len() as f64;
        side.iter_mut().for_each(|x| *x -= mean);
        mean
    });
    means[1] - means[0]
}

/// A score for the rows of a window that have a reading.
pub struct Score {
    /// Counted from the window's start.
    pub rows: Subset,
    /// Centred on each side of the split.
    pub values: Vec<f64>,
    /// The mean after the split less the mean before it.
    pub rise: f64,
    /// The sums of squares within the two sides, and between them.
    pub within: f64,
    pub between: f64,
}

/// Fisher's discriminant, with each weight held to the sign of its feature's own rise, which
/// keeps it from chasing noise.
fn combine(simd: Path, mut features: Vec<Vec<f64>>, scored: Subset, split: usize) -> Score {
    let split = scored.before(split);
    let count = features.len();
    let rows = features[0].len();
    let rises: Vec<f64> = features.iter_mut().map(|feature| centre_sides(feature, split)).collect();
    let mut scatter = vec![0.0; count * count];
    vectorized!(simd, |s| for i in 0..count {
        for j in 0..=i {
            // The total scatter gives the same direction, and stays regular if the sides separate.
            let between = rises[i] * rises[j] * split as f64 * (rows - split) as f64 / rows as f64;
            scatter[i * count + j] = dot(s, &features[i], &features[j]) + between;
            scatter[j * count + i] = scatter[i * count + j];
        }
    });
    let mut weights = vec![0.0; count];
    // Coordinate descent. Conjugate gradients would need a sweep for each weight, and this needs more.
    for _ in 0..count * count {
        for (i, row) in scatter.chunks(count).enumerate().filter(|(i, row)| row[*i] > 1e-20) {
            let explained: f64 = row.iter().zip(&weights).map(|(c, w)| c * w).sum();
            let weight = weights[i] + (rises[i] - explained) / row[i];
            weights[i] = if weight * rises[i] > 0.0 { weight } else { 0.0 };
        }
    }
    let mut values = vec![0.0; rows];
    for (feature, &weight) in features.iter().zip(&weights).filter(|(_, weight)| **weight != 0.0) {
        values.iter_mut().zip(feature).for_each(|(value, x)| *value += weight * x);
    }
    let rise: f64 = weights.iter().zip(&rises).map(|(weight, rise)| weight * rise).sum();
    let within = vectorized!(simd, |s| dot(s, &values, &values));
    let between = rise * rise * split as f64 * (rows - split) as f64 / rows as f64;
    Score { rows: scored, values, rise, within, between }
}

impl Score {
    /// The chi-squared statistic of the rise.
    pub fn statistic(&self) -> f64 {
        self.values.len() as f64 * self.between / (self.within + 1e-9 * self.between + 1e-300)
    }

    /// The score that is fitted to the two sides of the lead's split.
    pub fn fit(
        context: Context,
        channels: &[Channel],
        ranked: &[Window],
        lead: Lead,
    ) -> Result<Self> {
        let features = features(channels, ranked, lead);
        // Depth has a reading wherever a column has a size. Only activity is known in other rows.
        let depth = ranked[0].subset();
        let of_activity = |member: &Member| channels[member.channel].kind.is_activity();
        let needs_all = features.iter().flat_map(|feature| &feature.members).any(of_activity)
            || [0, depth.len()].contains(&depth.before(lead.split));
        let rows = if needs_all { Subset::all(depth.total()) } else { depth };
        let values = context.map(features.len(), |k| {
            let values = features[k].values(context, ranked, lead.split)?;
            Ok(if rows.is_all() { values } else { rows.gather(&values).into_owned() })
        })?;
        let score = combine(context.simd, values, rows, lead.split);
        context.check().map(|()| score)
    }
}
