//! Places a sharp change in variability or correlation to the row.
//!
//! Cells of several rows cannot show one, and least squares is biased here: scores scatter far less
//! on the calm side, where a single high one settles the matter. So each side gets its own law.

use std::ops::Range;

use super::evidence::{Lead, Scene};
use super::place::{Part, at_a_reading, parts, widened};
use super::{Knot, window};
use crate::channels::{Family, NEAREST, Window};
use crate::numeric::reduce::{mean, sum_of};
use crate::numeric::simd::Path;
use crate::segment::Placement;

/// The widest interval of a sharp change. Beyond it many rows count, whose sum is nearly normal, and
/// the intervals in the paper's scenario would hold fewer changes.
const SHARP: usize = 12;
/// The rows from which a side's law is taken. They give its scale to within a tenth.
const SIDE: usize = 128;
/// The factor on the log likelihood, since the laws are only near the truth. Without it the interval
/// holds a tripled scale in one column in 84% of series.
const TEMPERING: f64 = 0.65;

/// The logarithm of the density of Laplace's law, fitted to the `scores`. Its tails forgive outliers.
fn log_density(scores: &[f64]) -> impl Fn(f64) -> f64 + use<> {
    let centre = mean(scores);
    let scale = sum_of(scores, |score| (score - centre).abs()) / scores.len() as f64;
    let scale = scale.max(f64::from(f32::EPSILON) * centre.abs()).max(f64::MIN_POSITIVE.sqrt());
    move |score| -scale.ln() - (score - centre).abs() / scale
}

/// Each row's weighted sum over the `parts`, which is zero where none has a reading.
fn scores(parts: &[Part], rows: Range<usize>) -> Vec<f64> {
    let mut sums = vec![0.0; rows.len()];
    for &Part { channel, weight, mean, .. } in parts {
        let cells = channel.before(rows.start)..channel.before(rows.end);
        for (cell, score) in cells.clone().zip(channel.scores(cells)) {
            sums[channel.row(cell) - rows.start] += weight * (score - mean);
        }
    }
    sums
}

/// By the channels of single rows that moved, close to where the `knot` is. `None` if there is none.
fn by_rows(simd: Path, scene: &Scene, rows: Window, knot: &Knot) -> Option<Placement> {
    let [start, split, stop] = rows;
    let mut parts =
        parts(scene, rows, Lead { reach: widened(scene, rows, knot.lead), ..knot.lead });
    parts.retain(|part| part.channel.cell == 1);
    parts.first()?;
    let first = start.max(split.saturating_sub(SIDE));
    let scores = scores(&parts, first..stop.min(split + SIDE));
    let (before, after) = scores.split_at(split - first);
    let [before, after] = [before, after].map(log_density);
    let (low, high) = knot.placement.interval;
    let margin = scene.channels.min_size;
    let earliest = low.saturating_sub(NEAREST + 1).max(start + margin).min(split);
    let latest = (high + NEAREST + 1).min(stop.saturating_sub(margin)).max(split);
    let mut logs = vec![0.0];
    for &score in &scores[earliest - first..latest - first] {
        let ratio = if score == 0.0 { 0.0 } else { before(score) - after(score) };
        logs.push(logs[logs.len() - 1] + TEMPERING * ratio);
    }
    let placement = Placement::from_likelihoods(simd, &mut logs, 1).shifted(earliest);
    Some(at_a_reading(&parts, placement, latest))
}

pub fn sharpen(simd: Path, scene: &Scene, knots: &mut [Knot]) {
    for index in 0..knots.len() {
        let rows = window(knots, index, scene.channels);
        let knot = &mut knots[index];
        let is_level = scene.kind(knot.lead.channel).family() == Family::Level;
        if !is_level && knot.placement.width() <= SHARP {
            knot.placement = by_rows(simd, scene, rows, knot).unwrap_or(knot.placement);
        }
    }
}
