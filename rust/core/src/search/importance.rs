//! Tells the main changes from the lesser ones.
//!
//! A change's strength is the sum over the channels of its squared contrasts, against what noise
//! could reach. The weakest goes, its neighbours are weighed again, and so on to the last. Each has
//! as its importance the greatest strength of any that went up to then.

use std::collections::BTreeSet;

use super::evidence::{NEAREST, Scene, beyond_line, cells};
use super::{Knot, edges};
use crate::channels::{Family, Kind, Window};
use crate::noise::Noise;
use crate::{Result, tune};

/// A chi-squared statistic with `freedom` degrees of freedom exceeds this in any of
/// `exp(log_tries)` tries with a chance below one (Laurent and Massart 2000).
fn noise_bound(freedom: f64, log_tries: f64) -> f64 {
    freedom + 2.0 * (freedom * log_tries).sqrt() + 2.0 * log_tries
}

/// The cells in the usual batch of a long-run variance, which is twice the root of the rows.
pub fn batch(noise: &Noise) -> f64 {
    let rows = noise.channel.rows.total() as f64;
    tune!(batch, 2.0) * rows.sqrt() * noise.channel.cells() as f64 / rows
}

/// One channel's squared contrast in a window of rows, against its background.
fn square(noise: &Noise, rows: Window) -> f64 {
    let channel = noise.channel;
    let within = |reach: usize| {
        let window = cells(channel, rows, reach);
        let contrast = channel.contrast(window)?;
        let length = if reach < usize::MAX { contrast.length() } else { contrast.length().max(batch(noise)) };
        let unseen = if matches!(channel.kind, Kind::LogSize(_) | Kind::Swings { .. }) { tune!(unseen, 0.005) } else { 0.0 };
        let variance = (contrast.weights[0] + contrast.weights[1]) * noise.plain(length) + channel.floor + unseen;
        let beyond = (1.0 + tune!(imp_line, 0.0) * (beyond_line(channel, window, contrast) - 0.25).min(0.0)).max(0.0);
        Some(beyond * contrast.rise.powi(2) / variance)
    };
    // A step in a level that wanders shows only close by.
    let near = matches!(channel.kind, Kind::Value(_)).then(|| within(NEAREST)).flatten();
    let weight = match channel.kind {
        Kind::Value(_) => tune!(w_value, 1.0),
        Kind::Level(_) => tune!(w_level, 1.0),
        Kind::Slope(_) => tune!(w_slope, 0.0),
        Kind::Swings { .. } => tune!(w_swings, 1.0),
        Kind::LogSize(_) => tune!(w_log, 1.0),
        Kind::Pair(..) | Kind::Together => tune!(w_pair, 1.0),
        _ => tune!(w_size, 1.0),
    };
    weight * within(usize::MAX).unwrap_or(0.0).max(tune!(w_near, 1.0) * near.unwrap_or(0.0)).min(1e100)
}

fn strength(scene: &Scene, rows: Window) -> f64 {
    let log_rows = (scene.channels.rows as f64).ln();
    let count = scene.noises.len() as f64;
    let squares = scene.noises.iter().map(|noise| square(noise, rows));
    let (total, most) = squares.fold((0.0, 0.0), |(total, most): (f64, f64), own| (total + own, most.max(own)));
    (total / noise_bound(count, log_rows)).max(tune!(w_most, 0.7) * most / noise_bound(1.0, log_rows + count.ln()))
}

/// How many times the variance of independent rows the sizes keep within the segments.
fn restlessness(scene: &Scene) -> f64 {
    let of_sizes = scene.noises.iter().filter(|noise| {
        noise.channel.kind.family() == Family::Variability && !matches!(noise.channel.kind, Kind::Swings { .. })
    });
    let logs: Vec<f64> = of_sizes.map(|noise| (noise.plain(batch(noise)) / noise.plain(1.0)).ln()).collect();
    (logs.iter().sum::<f64>() / logs.len().max(1) as f64).exp()
}

/// Gives each knot its importance, and marks the main ones.
pub fn assign(search: &super::Search, scene: &Scene, knots: &mut [Knot]) -> Result<()> {
    let context = search.context;
    let rows = edges(knots, scene.channels.rows);
    let mut left: BTreeSet<usize> = (0..rows.len()).collect();
    let around = |left: &BTreeSet<usize>, edge: usize| {
        [left.range(..edge).next_back().map_or(0, |own| *own), left.range(edge + 1..).next().map_or(0, |own| *own)]
    };
    let mut strengths = vec![0.0; rows.len()];
    // Strengths are not negative, so their bits are in the same order.
    let mut queue = BTreeSet::new();
    let mut stale: Vec<usize> = (1..=knots.len()).collect();
    let mut greatest: f64 = 0.0;
    loop {
        for edge in stale.into_iter().filter(|edge| (1..=knots.len()).contains(edge)) {
            context.check()?;
            let [before, after] = around(&left, edge);
            queue.remove(&(f64::to_bits(strengths[edge]), edge));
            strengths[edge] = strength(scene, [rows[before], rows[edge], rows[after]]);
            queue.insert((strengths[edge].to_bits(), edge));
        }
        let Some((_, weakest)) = queue.pop_first() else { break };
        greatest = greatest.max(strengths[weakest]);
        knots[weakest - 1].importance = greatest;
        left.remove(&weakest);
        stale = around(&left, weakest).to_vec();
    }
    let bar = (tune!(share, 0.15) * greatest).min(tune!(highest, 6.0));
    if knots.iter().all(|knot| knot.importance >= bar) {
        return Ok(());
    }
    let strong: Vec<Knot> = knots.iter().copied().filter(|knot| knot.importance >= bar || tune!(rest_all, 0.0) > 0.0).collect();
    let scene = &search.scene(&strong)?;
    let restless = restlessness(scene);
    if tune!(debug, 0.0) > 0.0 {
        eprintln!("restless {:.2} bar {bar:.2} {}", restlessness(scene), knots.iter().map(|k| format!("{}:{:.1} ", k.row(), k.importance)).collect::<String>());
    }
    for knot in knots {
        let noise = &scene.noises[knot.lead.channel];
        let own = noise.plain(batch(noise)) / noise.plain((1 << noise.channel.finest) as f64);
        let is_clean = restless.max(own * tune!(rest_own, 0.8)) < tune!(rest_from, 1.6) || knot.lead.reach == 0 && tune!(jump_main, 0.0) > 0.0;
        knot.main = is_clean || knot.importance >= bar;
    }
    Ok(())
}
