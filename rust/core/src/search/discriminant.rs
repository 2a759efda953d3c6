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
use crate::numeric::order::TO_INTEGER;
use crate::numeric::reduce::mean;
use crate::numeric::simd::{Lanes, vectorized};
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

/// The descent ends with a sweep that gains less than this share of all before it. At a thousand times
/// this, a few real changes move.
const SETTLED: f64 = 1e-8;

/// Two for each of the four groups of sizes, and one for the other channels.
const FEATURES: usize = 9;
type Weights = [f64; FEATURES];

/// A channel's part in a feature.
#[derive(Clone, Copy)]
struct Member {
    channel: usize,
    weight: f64,
}

/// The rank scores and the tail scores, each summed over some channels.
fn totals(
    context: Context,
    members: &[Member],
    ranked: &[Window],
    split: usize,
) -> Result<Vec<[f64; 2]>> {
    let mut totals = vec![[0.0; 2]; ranked[0].rows()];
    let mut table = Vec::new();
    let tails = &*TAIL;
    for &Member { channel, weight } in members {
        let both = |&score: &f64| {
            // The nearest whole number to just under the middle of the step.
            let step = (score * (256.0 - 1e-6) + (127.5 + 1e-7) + 1.5 * TO_INTEGER).to_bits() as u8;
            [weight * score, weight * tails[usize::from(step)]]
        };
        table.clear();
        table.extend(ranked[channel].scores().iter().map(both));
        ranked[channel].add_evidence(&mut totals, &mut table, split);
        context.check()?;
    }
    Ok(totals)
}

/// Channels whose scores are summed. The sum of their rank scores is a feature.
struct Group {
    members: Vec<Member>,
    /// Whether that of their tail scores is one too.
    tails: bool,
}

/// Depth, all columns alike, and the channels that stand out.
fn groups(channels: &[Channel], ranked: &[Window], lead: Lead) -> Vec<Group> {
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
    let sizes =
        [depth, all_columns, own_columns, givens].map(|members| Group { members, tails: true });
    let groups = sizes.into_iter().chain([Group { members: others, tails: false }]);
    groups.filter(|group| !group.members.is_empty()).collect()
}

/// Centres each side on its own mean, and returns the second mean less the first.
#[inline(always)]
fn centre_sides(values: &mut [f64], split: usize) -> f64 {
    let (before, after) = values.split_at_mut(split);
    let means = [mean(before), mean(after)];
    before.iter_mut().for_each(|x| *x -= means[0]);
    after.iter_mut().for_each(|x| *x -= means[1]);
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

/// Fisher's discriminant by coordinate descent, with each weight held to the sign of its feature's own
/// rise, which keeps it from chasing noise.
#[inline(always)]
fn weights(scatter: &[Weights], rises: &Weights) -> Weights {
    let count = scatter.len();
    let reciprocals: Weights = std::array::from_fn(|i| {
        scatter.get(i).filter(|row| row[i] > 1e-20).map_or(0.0, |row| row[i].recip())
    });
    let mut weights = [0.0; FEATURES];
    let mut unexplained = *rises;
    let mut total = 0.0;
    for _ in 0..count * count {
        let mut gain = 0.0;
        for (i, row) in scatter.iter().enumerate() {
            let free = unexplained[i] * reciprocals[i];
            let step = if (weights[i] + free) * rises[i] > 0.0 { free } else { -weights[i] };
            if step != 0.0 {
                weights[i] += step;
                gain += step * step * row[i];
                unexplained.iter_mut().zip(row).for_each(|(rest, c)| *rest -= step * c);
            }
        }
        total += gain;
        if gain <= SETTLED * total {
            break;
        }
    }
    weights
}

#[inline(always)]
fn combine<S: Lanes>(s: S, mut features: Vec<Vec<f64>>, scored: Subset, split: usize) -> Score {
    let split = scored.before(split);
    let rows = features[0].len();
    let balance = split as f64 * (rows - split) as f64 / rows as f64;
    let mut rises = [0.0; FEATURES];
    let mut scatter = vec![[0.0; FEATURES]; features.len()];
    for i in 0..features.len() {
        rises[i] = centre_sides(&mut features[i], split);
        for j in 0..=i {
            // The total scatter gives the same direction, and stays regular if the sides separate.
            scatter[i][j] = dot(s, &features[i], &features[j]) + rises[i] * rises[j] * balance;
            scatter[j][i] = scatter[i][j];
        }
    }
    let weights = weights(&scatter, &rises);
    let mut values = vec![0.0; rows];
    for (feature, &weight) in features.iter().zip(&weights).filter(|(_, weight)| **weight != 0.0) {
        values.iter_mut().zip(feature).for_each(|(value, x)| *value += weight * x);
    }
    let rise: f64 = weights.iter().zip(&rises).map(|(weight, rise)| weight * rise).sum();
    let within = dot(s, &values, &values);
    let between = rise * rise * balance;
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
        let groups = groups(channels, ranked, lead);
        // Depth has a reading wherever a column has a size. Only activity is known in other rows.
        let depth = ranked[0].subset();
        let of_activity = |member: &Member| channels[member.channel].kind.is_activity();
        let needs_all = groups.iter().flat_map(|group| &group.members).any(of_activity)
            || [0, depth.len()].contains(&depth.before(lead.split));
        let rows = if needs_all { Subset::all(depth.total()) } else { depth };
        let mut features = Vec::with_capacity(FEATURES);
        for Group { members, tails } in groups {
            let totals = totals(context, &members, ranked, lead.split)?;
            let totals = rows.gather(&totals);
            features.push(totals.iter().map(|both| both[0]).collect());
            features.extend(tails.then(|| totals.iter().map(|both| both[1]).collect()));
        }
        let score = vectorized!(context.simd, |s| combine(s, features, rows, lead.split));
        context.check().map(|()| score)
    }
}
