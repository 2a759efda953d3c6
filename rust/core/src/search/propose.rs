//! Proposes too many changes: the peaks of each channel's contrasts, at every length.

use std::collections::BTreeMap;

use super::Knot;
use super::evidence::{Lead, NEAREST, Scene, beyond_line, cells, multiplicity};
use super::place::best_split;
use crate::channels::{Kind, Window};
use crate::noise::Noise;
use crate::segment::Placement;
use crate::{Context, Result, tune};

/// The evidence in a window of cells, if the noise is no more than it plainly is.
fn plain_evidence(noise: &Noise, window: Window) -> f64 {
    let Some(contrast) = noise.channel.contrast(window) else { return f64::NEG_INFINITY };
    let square = (contrast.gain() / noise.plain(contrast.length() / tune!(prop_div, 1.0))).min(contrast.rise.powi(2) / noise.channel.floor).max(1.0);
    let against_line = 0.5 * square * beyond_line(noise.channel, window, contrast) + tune!(line, 8.0);
    (0.5 * (square - square.ln())).min(against_line) - multiplicity(noise.channel, contrast.length())
}

/// The rows at which one channel's evidence has a peak above `bar`, within a segment of cells.
fn peaks(noise: &Noise, index: usize, [start, stop]: [usize; 2], bar: f64, found: &mut Vec<(usize, Lead)>) {
    let channel = noise.channel;
    let shortest = channel.shortest;
    if stop - start < 2 * shortest {
        return;
    }
    let mut reach = shortest;
    while reach < 2 * (stop - start) {
        let stride = (reach / 4).min((stop - start) / 32).max(reach / 16).max(1);
        let window = |split: usize| [start.max(split.saturating_sub(reach)), split, stop.min(split + reach)];
        let length = reach.min((stop - start) / 2) as f64;
        let needed = 2.0 * (bar + multiplicity(channel, length)) * noise.plain(if channel.kind.is_slope() { 0.5 * length } else { length } / tune!(prop_div, 1.0));
        let mut before = 0.0;
        let mut is_rising = false;
        let splits = (start + shortest..stop - shortest + 1).step_by(stride);
        let count = splits.len();
        for step in 0..=count {
            let split = start + shortest + step * stride;
            let gain = if step < count { channel.contrast(window(split)).map_or(0.0, |own| own.gain()) } else { 0.0 };
            if is_rising && gain <= before && before > needed {
                let evidence = plain_evidence(noise, window(split - stride));
                if evidence > bar {
                    let [first, row, end] = window(split - stride).map(|cell| {
                        if cell < channel.cells() { channel.rows.get(cell) } else { channel.rows.total() }
                    });
                    found.push((row, Lead { evidence, channel: index, reach: (row - first).max(end - row) }));
                }
            }
            is_rising = gain > before;
            before = gain;
        }
        reach *= 2;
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
    let jumps = scene.channels.jumps.iter().filter(|jump| jump.evidence > bar + tune!(liberal, 3.0)).filter_map(|jump| {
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
