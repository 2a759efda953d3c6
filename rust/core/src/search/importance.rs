//! Tells the main changes from the lesser ones.
//!
//! A change's strength is the sum over the channels of its squared contrasts, against what noise
//! could reach. The weakest goes, its neighbours are weighed again, and so on to the last. Each has
//! as its importance the greatest strength of any that went up to then.
//!
//! The constants were set together, on the labelled series and the real metrics of `benches`.

use std::collections::BTreeSet;

use super::evidence::{Scene, cells};
use super::{Knot, edges};
use crate::channels::{Channel, Contrast, Family, Kind, NEAREST, Window};
use crate::noise::Noise;
use crate::{Context, Result};

/// However long its sides, a difference in the logarithm of a size has this variance: that of 7%.
const LOG_SIZE_FLOOR: f64 = 0.005;
/// The weight of a channel of slopes, whose squares grow with the cube of their sides. With none a
/// steep ramp after a step is a lesser event, and with all of it the step is.
const SLOPE_WEIGHT: f64 = 0.1;
/// In a restless series a main change has this share of the greatest importance, but no more than
/// the second of these bounds and no less than the first. Much higher, `gaze` and `tssb` lose
/// changes; much lower, `seismic` has too many and the metrics' come and go as rows are added.
const SHARE_OF_STRONGEST: f64 = 0.15;
const BOUNDS: [f64; 2] = [1.5, 6.0];
/// A series is restless if its sizes have this [`Noise::persistence`] on average, or about a change if
/// the one channel that shows it has the second. Independent rows seldom reach either. The bar
/// rises from nothing at half of these to the whole at one and a half, so that no series tips.
const RESTLESS: [f64; 2] = [0.14, 0.47];
/// A square stops here, since a channel with no noise has no bound of its own.
const GREATEST: f64 = 1.0 / f32::EPSILON as f64;

/// A chi-squared statistic with `freedom` degrees of freedom exceeds this in any of
/// `exp(log_tries)` tries with a chance below one (Laurent and Massart 2000).
fn noise_bound(freedom: f64, log_tries: f64) -> f64 {
    freedom + 2.0 * (freedom * log_tries).sqrt() + 2.0 * log_tries
}

/// The long-run variance of a contrast, without its [`floor`].
pub fn long_run_variance(noise: &Noise, contrast: Contrast) -> f64 {
    let variance = contrast.weight() * noise.plain(contrast.length().max(noise.batch()));
    match noise.channel.kind.family() {
        // A walk goes on wandering at lengths that are too long to be measured.
        Family::Level => variance.max(noise.variances(contrast)[0]),
        _ => variance,
    }
}

/// The variance that a contrast has however long its sides.
pub fn floor(channel: &Channel) -> f64 {
    match channel.kind {
        Kind::LogSize(_) | Kind::Swings { .. } => channel.floor + LOG_SIZE_FLOOR,
        _ => channel.floor,
    }
}

/// One channel's squared contrast in a window of rows, against its long-run variance.
fn square(scene: &Scene, index: usize, rows: Window) -> f64 {
    let noise = &scene.noises[index];
    let channel = noise.channel;
    let Some(contrast) = channel.contrast(cells(channel, rows, usize::MAX)) else { return 0.0 };
    let square = contrast.rise.powi(2) / (long_run_variance(noise, contrast) + floor(channel));
    match channel.kind {
        Kind::Slope(_) => SLOPE_WEIGHT * square,
        // A step in a level that wanders shows only close by.
        Kind::Value(_) => square.max(scene.square(index, rows, NEAREST + 1)),
        _ => square,
    }
}

/// A change's strength from the channels' `squares` in so many `rows`: in all of them or, with half its
/// variance to spare, in the strongest alone. The square of a `jump` may be the strongest.
pub fn strength(squares: impl ExactSizeIterator<Item = f64>, jump: f64, rows: usize) -> f64 {
    let log_rows = (rows as f64).ln();
    let count = squares.len() as f64;
    let (total, strongest) = squares
        .map(|square| square.min(GREATEST))
        .fold((0.0, jump.min(GREATEST)), |(total, most), z2| (total + z2, z2.max(most)));
    let of_all = total / noise_bound(count, log_rows);
    of_all.max(strongest / (1.5 * noise_bound(1.0, log_rows + count.ln())))
}

/// The [`strength`] of a change at the split of a window of rows.
fn strength_at(scene: &Scene, rows: Window) -> f64 {
    let rows = scene.channels.within_part(rows);
    let squares = (0..scene.noises.len()).map(|index| square(scene, index, rows));
    let jump = scene.brief_jump(rows[1]).map_or(0.0, |jump| jump.size.powi(2));
    strength(squares, jump, scene.channels.rows)
}

/// The mean [`Noise::persistence`] of the sizes of the residuals.
fn restlessness(scene: &Scene) -> f64 {
    let of_residuals = |noise: &&Noise| {
        let kind = noise.channel.kind;
        kind.family() == Family::Variability && !matches!(kind, Kind::Swings { .. })
    };
    let each: Vec<f64> = scene.noises.iter().filter(of_residuals).map(Noise::persistence).collect();
    each.iter().sum::<f64>() / each.len().max(1) as f64
}

/// Gives each knot its importance, and marks the main ones. In a clean series those are all.
/// Returns the importance that a main one needs, unless its own channel is restless.
pub fn assign(context: Context, scene: &Scene, knots: &mut [Knot]) -> Result<f64> {
    let rows = edges(knots, 0..scene.channels.rows);
    // The edges before and after each, among those that are left.
    let mut around: Vec<[usize; 2]> =
        (0..rows.len()).map(|edge| [edge.saturating_sub(1), edge + 1]).collect();
    let mut strengths = vec![0.0; rows.len()];
    // Strengths are not negative, so their bits are in the same order.
    let mut queue = BTreeSet::new();
    let mut stale: Vec<usize> = (1..=knots.len()).collect();
    let mut greatest: f64 = 0.0;
    loop {
        for edge in stale.into_iter().filter(|edge| (1..=knots.len()).contains(edge)) {
            context.check()?;
            let [before, after] = around[edge];
            queue.remove(&(f64::to_bits(strengths[edge]), edge));
            strengths[edge] = strength_at(scene, [rows[before], rows[edge], rows[after]]);
            queue.insert((strengths[edge].to_bits(), edge));
        }
        let Some((_, weakest)) = queue.pop_first() else { break };
        greatest = greatest.max(strengths[weakest]);
        knots[weakest - 1].importance = greatest;
        let [before, after] = around[weakest];
        (around[before][1], around[after][0]) = (after, before);
        stale = vec![before, after];
    }
    let bar = (SHARE_OF_STRONGEST * greatest).clamp(BOUNDS[0], BOUNDS[1]).min(greatest);
    let needed = |restlessness: f64| bar * (restlessness - 0.5).clamp(0.0, 1.0);
    let of_all = restlessness(scene) / RESTLESS[0];
    for knot in knots {
        let of_lead = scene.noises[knot.lead.channel].persistence() / RESTLESS[1];
        knot.main =
            scene.is_provisional(knot.row()) || knot.importance >= needed(of_all.max(of_lead));
    }
    Ok(needed(of_all))
}
