//! Places a change and gives its confidence interval.
//!
//! Ranks make a safe test but a blunt ruler: they give the tails too little weight for normal
//! data. So each change gets its own score, the mix of rank and tail scores that best tells its
//! two sides apart. The position is the centre of that score's posterior.

use std::sync::LazyLock;

use statrs::distribution::{ContinuousCDF, Normal};

use super::channel::{Channel, Kind, Window};
use crate::linalg::dot;
use crate::simd::{Path, vectorized};
use crate::{Context, Result};

const COVERAGE: f64 = 0.95;
/// The score was fitted to the same rows, which overstates its evidence by about this much.
const OVERFIT: f64 = 6.0;
/// Tail scores stop rising here, so that outliers weigh no more than other large values.
const TAIL_CAP: f64 = 0.99;

/// Squared normal scores by rank, the best scores for a change in a normal variance.
static TAIL: LazyLock<[f64; 256]> = LazyLock::new(|| {
    let share = |k: usize| ((k as f64 + 0.5) / 256.0).min(TAIL_CAP);
    std::array::from_fn(|k| Normal::standard().inverse_cdf(0.5 + 0.5 * share(k)).powi(2))
});

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Placement {
    pub position: usize,
    /// Both ends are included.
    pub interval: (usize, usize),
}

impl Placement {
    pub fn shifted(self, by: usize) -> Self {
        Self {
            position: self.position + by,
            interval: (self.interval.0 + by, self.interval.1 + by),
        }
    }
}

/// The shift beyond which one of `count` channels stands out: about 1% for all of them together.
pub fn standing_out(count: usize) -> f64 {
    (6.6 + 1.9 * (count.max(1) as f64).ln()).sqrt()
}

/// Rank and tail scores of depth, of all columns alike, and of the channels that stand out.
fn features(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    (split, leader): (usize, usize),
) -> Result<Vec<Vec<f64>>> {
    let rows = ranked[0].rows();
    let mut groups: [Vec<(usize, f64)>; 4] = Default::default();
    let limit = standing_out(channels.len()) + 0.5;
    for (index, channel) in channels.iter().enumerate() {
        match channel.kind {
            Kind::Depth => groups[0].push((index, 1.0)),
            Kind::Pooled => {}
            kind => {
                let column = matches!(kind, Kind::Column(_));
                let shift = ranked[index].shift(split) / channel.inflation.sqrt();
                groups[1].extend(column.then_some((index, 1.0)));
                groups[if column { 2 } else { 3 }]
                    .extend((shift.abs() > limit || index == leader).then_some((index, shift)));
            }
        }
    }
    // When most columns stand out together, their own weights would add only noise.
    let rising = groups[2].iter().filter(|member| member.1 > 0.0).count();
    if 3 * groups[2].len() > 2 * groups[1].len() && (rising == 0 || rising == groups[2].len()) {
        groups[2].clear();
    }
    let wanted = (0..7).filter(|feature| !groups[feature / 2].is_empty()).collect::<Vec<usize>>();
    context.map(wanted.len(), |k| {
        let (mut totals, tail) = (vec![0.0; rows], (wanted[k] % 2 == 1).then(|| &*TAIL));
        for &(index, weight) in &groups[wanted[k] / 2] {
            let value = |&score: &f64| {
                weight * tail.map_or(score, |tail| tail[(((score + 0.5) * 256.0) as u8) as usize])
            };
            ranked[index]
                .add_to(&mut totals, &ranked[index].scores.iter().map(value).collect::<Vec<f64>>());
            context.check()?;
        }
        Ok(totals)
    })
}

/// Centres each side on its own mean, and returns the two means.
fn centre_sides(values: &mut [f64], split: usize) -> [f64; 2] {
    let (before, after) = values.split_at_mut(split);
    [before, after].map(|side| {
        let (fours, rest) = side.as_chunks::<4>();
        let sums =
            fours.iter().fold([0.0; 4], |sums, four| std::array::from_fn(|k| sums[k] + four[k]));
        let mean = sums.iter().chain(rest).sum::<f64>() / side.len() as f64;
        side.iter_mut().for_each(|x| *x -= mean);
        mean
    })
}

/// Fisher's discriminant, with each weight held to the sign of its feature's own shift, which
/// keeps it from chasing noise. Returns the score, centred on each side, and its rise.
fn discriminant(simd: Path, mut features: Vec<Vec<f64>>, split: usize) -> (Vec<f64>, f64) {
    let (count, rows) = (features.len(), features[0].len());
    let rises: Vec<f64> = features
        .iter_mut()
        .map(|feature| centre_sides(feature, split))
        .map(|means| means[1] - means[0])
        .collect();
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
    for _ in 0..30 {
        for (i, row) in scatter.chunks(count).enumerate().filter(|(i, row)| row[*i] > 1e-20) {
            let explained: f64 = row.iter().zip(&weights).map(|(c, w)| c * w).sum();
            let weight = weights[i] + (rises[i] - explained) / row[i];
            weights[i] = if weight * rises[i] > 0.0 { weight } else { 0.0 };
        }
    }
    let mut score = vec![0.0; rows];
    for (feature, &weight) in features.iter().zip(&weights).filter(|(_, weight)| **weight != 0.0) {
        score.iter_mut().zip(feature).for_each(|(score, x)| *score += weight * x);
    }
    (score, weights.iter().zip(&rises).map(|(weight, rise)| weight * rise).sum())
}

/// Turns the score into the log likelihood of a change after each row, up to a constant.
fn log_likelihoods(simd: Path, score: &mut [f64], split: usize, rise: f64, inflation: f64) {
    let rows = score.len() as f64;
    let [before, after] = [&score[..split], &score[split..]]
        .map(|side| (vectorized!(simd, |s| dot(s, side, side)), side.len() as f64));
    // A short side borrows from the other, and sides that separate fully keep a little spread.
    let pooled = (before.0 + after.0) / rows;
    let [low, high] = [before, after]
        .map(|side| ((side.0 + 5.0 * pooled) / (side.1 + 5.0)).sqrt().max(0.02 * rise));
    // The quasi-likelihood ratio for a standard deviation that is linear in the mean.
    let ratio = high / low;
    let midway = if (ratio - 1.0).abs() < 1e-3 {
        0.5
    } else {
        (ratio * ratio.ln() / (ratio - 1.0) - 1.0) / (ratio - 1.0)
    };
    let statistic = rise * rise / (low * high) * before.1 * after.1 / rows / inflation;
    let slope = rise / (low * high) / inflation * statistic / (statistic + OVERFIT);
    let mut total = 0.0;
    for (row, value) in score.iter_mut().enumerate() {
        total -=
            slope * (*value + if row < split { -midway * rise } else { (1.0 - midway) * rise });
        *value = total;
    }
}

/// The placement by a score that is fitted to the two sides of `split`.
fn fitted_at(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    (split, leader): (usize, usize),
    min_size: usize,
) -> Result<Placement> {
    let rows = ranked[0].rows();
    let (mut score, rise) =
        discriminant(context.simd, features(context, channels, ranked, (split, leader))?, split);
    context.check()?;
    if rise <= 0.0 {
        return Ok(Placement { position: split, interval: (min_size, rows - min_size) });
    }
    log_likelihoods(context.simd, &mut score, split, rise, channels[leader].inflation);
    let chances = &mut score[min_size - 1..rows - min_size];
    let (top, mut total) =
        (chances.iter().fold(f64::NEG_INFINITY, |top, &x| if x > top { x } else { top }), 0.0);
    for chance in chances.iter_mut() {
        if *chance > top - 12.0 {
            total += (*chance - top).exp();
        }
        *chance = total;
    }
    let quantile = |share: f64| min_size + chances.partition_point(|&below| below < share * total);
    let tail = 0.5 * (1.0 - COVERAGE);
    // Like the mean it hedges between two peaks, and like the median it ignores a far tail.
    let position = (quantile(0.15) + quantile(0.5) + quantile(0.85) + 1) / 3;
    Ok(Placement { position, interval: (quantile(tail), quantile(1.0 - tail)) })
}

/// Refines the `split` that channel `leader` found. Positions count from the window's start.
pub fn place(
    context: Context,
    channels: &[Channel],
    ranked: &[Window],
    (split, leader): (usize, usize),
    min_size: usize,
) -> Result<Placement> {
    let first = fitted_at(context, channels, ranked, (split, leader), min_size)?;
    // A score favours the split that it was fitted to, which matters if that was far off.
    if first.position.abs_diff(split) <= 2 + split.min(ranked[0].rows() - split) / 40 {
        return Ok(first);
    }
    fitted_at(context, channels, ranked, (first.position, leader), min_size)
}
