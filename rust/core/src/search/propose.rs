//! Proposes too many changes: the peaks of each channel's contrasts, at every length.

use std::collections::BTreeMap;

use super::Knot;
use super::evidence::{Lead, NEAREST, Scene, beyond_line, cells, multiplicity};
use super::place::best_split;
use crate::channels::{Channel, Kind, Window};
use crate::noise::Noise;
use crate::segment::Placement;
use crate::{Context, Result, tune};

/// The evidence in a window of cells, if the noise is no more than it plainly is.
fn plain_evidence(noise: &Noise, window: Window) -> f64 {
    let Some(contrast) = noise.channel.contrast(window) else { return f64::NEG_INFINITY };
    let square = (contrast.gain() / noise.plain(contrast.length() / tune!(prop_div, 2.0))).min(contrast.rise.powi(2) / noise.channel.floor).max(1.0);
    let against_line = 0.5 * square * beyond_line(noise.channel, window, contrast) + tune!(line, 5.0);
    (0.5 * (square - square.ln())).min(against_line) - multiplicity(noise.channel, contrast.length())
}

/// The splits on a grid at which a channel's gain may pass what is `needed`, with `reach` cells to
/// either side as far as the segment has them.
fn promising(channel: &Channel, [start, stop]: [usize; 2], [reach, stride]: [usize; 2], needed: f64) -> Vec<usize> {
    let first = (start + channel.shortest).next_multiple_of(stride);
    let end = stop - channel.shortest + 1;
    let whole = (start + reach).next_multiple_of(stride)..(stop + 1).saturating_sub(reach);
    if whole.is_empty() || channel.kind.is_slope() {
        return (first..end).step_by(stride).collect();
    }
    // Where the sides are equal, the gain is a second difference of the sums.
    let limit = (needed.max(0.0) * (2 * reach) as f64).sqrt();
    let [earlier, own, later] = [whole.start - reach, whole.start, whole.start + reach].map(|from| &channel.sums()[from..][..whole.len()]);
    let mut splits: Vec<usize> = (first..whole.start).step_by(stride).collect();
    let mut index = 0;
    while index < own.len() {
        if (earlier[index] + later[index] - 2.0 * own[index]).abs() > limit {
            splits.push(whole.start + index);
        }
        index += stride;
    }
    splits.extend((whole.start + index..end).step_by(stride));
    splits
}

/// The rows at which one channel's evidence has a peak above `bar`, within a segment of cells.
fn peaks(noise: &Noise, index: usize, [start, stop]: [usize; 2], bar: f64, found: &mut Vec<(usize, Lead)>) {
    let channel = noise.channel;
    if stop - start < 2 * channel.shortest {
        return;
    }
    let reaches = (0..).map(|doublings| channel.shortest << doublings);
    for reach in reaches.take_while(|&reach| reach < 2 * (stop - start)) {
        // The grid stays where it is as the series grows.
        let stride = reach.div_ceil(4).min((1 << (stop - start).ilog2()) / 16).max(1);
        let window = |split: usize| [start.max(split.saturating_sub(reach)), split, stop.min(split + reach)];
        let length = reach.min((stop - start) / 2) as f64 / if channel.kind.is_slope() { 2.0 } else { 1.0 };
        let nats = (bar + multiplicity(channel, length)).max(0.5);
        let needed = (2.0 * nats + (2.0 * nats).ln()) * noise.plain(length / tune!(prop_div, 2.0));
        let gain = |split: usize| (split, channel.contrast(window(split)).map_or(0.0, |own| own.gain()));
        let mut gains: Vec<(usize, f64)> = promising(channel, [start, stop], [reach, stride], needed).into_iter().map(gain).collect();
        gains.retain(|own| own.1 > needed);
        for run in gains.chunk_by(|a, b| a.0 + stride == b.0) {
            let is_peak = |&k: &usize| (k == 0 || run[k].1 > run[k - 1].1) && run.get(k + 1).is_none_or(|next| run[k].1 >= next.1);
            for window in (0..run.len()).filter(is_peak).map(|k| window(run[k].0)) {
                let evidence = plain_evidence(noise, window);
                if evidence > bar {
                    let [first, row, end] = window.map(|cell| channel.row(cell));
                    found.push((row, Lead { evidence, channel: index, reach: (row - first).max(end - row) }));
                }
            }
        }
    }
}

/// Adds to the `knots` those that have evidence above `bar` between their neighbours, from the
/// strongest on. No two are nearer than `spacing`.
pub fn propose(context: Context, scene: &Scene, knots: &mut Vec<Knot>, bar: f64, spacing: usize) -> Result<()> {
    let rows = scene.channels.rows;
    let edges = super::edges(knots, rows);
    let of_channel = |index: usize| {
        let noise = &scene.noises[index];
        let mut found = Vec::new();
        for pair in edges.windows(2) {
            peaks(noise, index, [pair[0], pair[1]].map(|row| noise.channel.before(row)), bar, &mut found);
        }
        Ok(found)
    };
    let mut peaks = context.sized(4 * rows * scene.noises.len()).map(scene.noises.len(), of_channel)?.concat();
    peaks.sort_by(|a, b| b.1.evidence.total_cmp(&a.1.evidence));
    let jumps = scene.channels.jumps.iter().filter(|jump| jump.evidence > bar + tune!(liberal, 4.0)).filter_map(|jump| {
        let channel = scene.channels.index_of(Kind::Value(jump.column))?;
        Some((jump.row, Lead { evidence: jump.evidence, channel, reach: 0 }))
    });
    let mut jumps: Vec<(usize, Lead)> = jumps.collect();
    jumps.sort_by(|a, b| b.1.evidence.total_cmp(&a.1.evidence));
    let mut taken: BTreeMap<usize, Knot> = knots.drain(..).map(|knot| (knot.row(), knot)).collect();
    for (row, lead) in jumps.into_iter().chain(peaks) {
        context.check()?;
        let start = taken.range(..=row).next_back().map_or(0, |own| *own.0);
        let stop = taken.range(row + 1..).next().map_or(rows, |own| *own.0);
        let allowed = start + spacing..=stop.saturating_sub(spacing);
        let noise = &scene.noises[lead.channel];
        let window = cells(noise.channel, [start, row, stop], lead.reach.max(NEAREST));
        if allowed.contains(&row) && (lead.reach == 0 || plain_evidence(noise, window) > bar) {
            let best = (lead.reach > 0).then(|| best_split(noise.channel, window));
            let row = best.filter(|best| allowed.contains(best)).unwrap_or(row);
            taken.insert(row, Knot::new(Placement::at(row), lead));
        }
    }
    knots.extend(taken.into_values());
    Ok(())
}
