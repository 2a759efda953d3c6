//! Joins the changes that one quick move of a level makes.
//!
//! A level that takes twenty rows to move is too quick for the channel of slopes. The search sees
//! a few steps in it, or a burst of variability, since no model predicts its moves.

use std::ops::Range;

use super::blocks::Blocks;
use super::evidence::{Lead, Scene};
use super::ramps::{BLOCKS, STAIRS};
use super::{Knot, edges};
use crate::channels::{Channel, Family, Kind};
use crate::numeric::simd::Path;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::segment::ramp::{Ramp, squares};

/// The share of the sum of squares that the ramp may leave. A burst in a random walk leaves more,
/// unless the walk happens to go straight.
const LEFT: f64 = 0.02;
/// The changes as steps must leave this many times as much, so that noise does not decide.
const SHARPER: f64 = 1.5;

/// A channel's means between some `edges`, if they all go one way.
fn stairs(channel: &Channel, edges: &[usize]) -> Option<Vec<f64>> {
    let mean = |pair: &[usize]| channel.mean(channel.before(pair[0])..channel.before(pair[1]));
    let means = edges.windows(2).map(mean);
    let goes_one_way = means.clone().is_sorted() || means.clone().rev().is_sorted();
    goes_one_way.then(|| means.collect())
}

/// The `run` of knots as one gradual knot, if a column's values between the `limits` are a ramp.
fn as_one(simd: Path, scene: &Scene, run: &[Knot], limits: [usize; 2]) -> Option<Knot> {
    let [first, last] = [run[0].row(), run[run.len() - 1].row()];
    let span = last - first;
    // A model follows a long ramp, so a change in variability on one is no trace of the ramp.
    let is_level = |knot: &Knot| scene.kind(knot.lead.channel).family() == Family::Level;
    if span > 2 * scene.channels.rows.isqrt() && !run.iter().all(is_level) {
        return None;
    }
    let rows = first.saturating_sub(2 * span).max(limits[0])..(last + 2 * span).min(limits[1]);
    let inner = run.iter().map(Knot::row);
    let edges: Vec<usize> = [rows.start].into_iter().chain(inner).chain([rows.end]).collect();
    let ramp_in = |(index, channel): (usize, &Channel)| {
        let stairs = stairs(channel, &edges)?;
        let blocks = Blocks::new(channel, rows.clone(), BLOCKS);
        let ramp = Ramp::fit(simd, &blocks.times, &blocks.means, false)?;
        let left = squares(&ramp.residuals);
        let placement = ramp.start.map(|block| blocks.middle(block));
        let end = blocks.middle(ramp.end);
        let off_stair = |(block, mean): (usize, &f64)| {
            let row = blocks.middle(block);
            (mean - stairs[run.partition_point(|knot| knot.row() <= row)]).powi(2)
        };
        let holds = left < LEFT * squares(&ramp.without)
            && SHARPER * left < blocks.means.iter().enumerate().map(off_stair).sum()
            && end - placement.position > SHORTEST_LEVEL.max(span / 2)
            && placement.position >= limits[0] + scene.channels.min_size
            // A trend is a ramp too, with no level on either side of it.
            && 2 * (placement.position - rows.start).min(rows.end - end) > end - placement.position;
        holds.then_some((index, placement, end))
    };
    let is_led_by = |column: usize| {
        run.iter().all(|knot| scene.kind(knot.lead.channel).column().is_none_or(|k| k == column))
    };
    let is_candidate =
        |own: &(usize, &Channel)| matches!(own.1.kind, Kind::Value(column) if is_led_by(column));
    let channels = scene.channels.list.iter().enumerate();
    let (channel, placement, end) = channels.filter(is_candidate).find_map(ramp_in)?;
    let strongest = run.iter().max_by(|a, b| a.importance.total_cmp(&b.importance))?;
    let lead = Lead { channel, ..strongest.lead };
    Some(Knot { placement, end: Some(end), lead, ..*strongest })
}

/// Replaces each run of the `knots` in some rows that is one move by a gradual knot.
pub fn join(simd: Path, scene: &Scene, knots: &[Knot], rows: Range<usize>) -> Vec<Knot> {
    let edges = edges(knots, rows);
    let mut joined: Vec<Knot> = Vec::new();
    let mut first = 0;
    while first < knots.len() {
        let start = joined.last().map_or(edges[0], |knot| knot.end.unwrap_or(knot.row()));
        let of_run = |count: usize| {
            let limits = [start.min(knots[first].row()), edges[first + count + 1]];
            as_one(simd, scene, &knots[first..first + count], limits).map(|knot| (count, knot))
        };
        let most = STAIRS.min(knots.len() - first);
        let (count, knot) = (2..=most).rev().find_map(of_run).unwrap_or((1, knots[first]));
        joined.push(knot);
        first += count;
    }
    joined
}
