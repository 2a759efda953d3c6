//! Proposes too many changes: the peaks of each channel's contrasts, at every length.

use std::collections::BTreeMap;

use super::evidence::{Lead, Scene, against_line, cells, multiplicity};
use super::place::best_split;
use super::{Knot, LIBERAL, Search, edges};
use crate::Result;
use crate::channels::{Channel, Family, Kind, Window};
use crate::noise::{Noise, scan_nats};
use crate::numeric::logarithm::ln;

/// The splits that are ruled out at once, in vectors.
const RUN: usize = 32;
/// The splits that are tried within one reach. A change between two keeps two thirds of its gain.
const STRIDES: usize = 4;

/// The noise for a proposal is that of shorter blocks, since changes that are not yet known inflate
/// that of its own length. A level may be a walk, which would then get proposals everywhere.
fn hopeful(noise: &Noise, length: f64) -> f64 {
    noise.plain(length / if noise.channel.kind.family() == Family::Level { 2.0 } else { 4.0 })
}

/// The evidence in a window of cells, if the noise is no more than [`hopeful`].
fn evidence(noise: &Noise, window: Window) -> f64 {
    let channel = noise.channel;
    let Some(contrast) = channel.contrast(window) else { return f64::NEG_INFINITY };
    let variance = (contrast.weight() * hopeful(noise, contrast.length())).max(channel.floor);
    let square = (contrast.rise.powi(2) / variance).clamp(1.0, f64::MAX);
    let nats = scan_nats(square).min(against_line(channel, window, contrast, 0.5 * square));
    nats - multiplicity(channel, contrast.length())
}

/// The windows with `reach` cells to either side, as far as a segment of cells has them.
#[derive(Clone, Copy)]
pub struct Scan<'a> {
    pub channel: &'a Channel,
    pub start: usize,
    pub stop: usize,
    pub reach: usize,
    /// Their splits are the multiples of this, so they stay where they are as a series grows.
    pub stride: usize,
}

impl Scan<'_> {
    fn window(self, split: usize) -> Window {
        [self.start.max(split.saturating_sub(self.reach)), split, self.stop.min(split + self.reach)]
    }

    /// Each split whose gain is more than is `needed`, with that gain.
    fn passing(self, needed: f64) -> Vec<(usize, f64)> {
        let Self { channel, start, stop, reach, stride } = self;
        let mut found = Vec::new();
        let mut test = |split: usize| {
            let window = self.window(split);
            if channel.kind.is_slope() || channel.step_exceeds(window, needed) {
                let gain = channel.contrast(window).map_or(0.0, |own| own.gain());
                found.extend((gain > needed).then_some((split, gain)));
            }
        };
        let mut split = (start + channel.shortest).next_multiple_of(stride);
        let whole = (start + reach).next_multiple_of(stride)..(stop + 1).saturating_sub(reach);
        if whole.len() > RUN * stride && reach.is_multiple_of(stride) && !channel.kind.is_slope() {
            (split..whole.start).step_by(stride).for_each(&mut test);
            // Where the sides are equal, the gain is a second difference of the sums.
            let limit = (needed * (2 * reach) as f64).sqrt();
            let lag = reach / stride;
            let mut sums = vec![0.0; RUN + 2 * lag];
            split = whole.start;
            while split + (RUN - 1) * stride < whole.end {
                let all = &channel.sums()[split - reach..];
                sums.iter_mut().enumerate().for_each(|(k, own)| *own = all[k * stride]);
                let [earlier, own, later] = [0, 1, 2].map(|k| &sums[k * lag..][..RUN]);
                let passes = |k: usize| (earlier[k] + later[k] - 2.0 * own[k]).abs() > limit;
                let mut any = false;
                for k in 0..RUN {
                    any |= passes(k);
                }
                if any {
                    (0..RUN).filter(|&k| passes(k)).for_each(|k| test(split + k * stride));
                }
                split += RUN * stride;
            }
        }
        (split..=stop - channel.shortest).step_by(stride).for_each(test);
        found
    }

    /// The windows at which the gain has a peak above what is `needed`.
    pub fn peaks(self, needed: f64) -> Vec<Window> {
        let passing = self.passing(needed);
        let gain = |index: usize, split: usize| {
            passing.get(index).filter(|own| own.0 == split).map_or(0.0, |own| own.1)
        };
        let is_peak = |&(index, &(split, own)): &(usize, &(usize, f64))| {
            own > gain(index.wrapping_sub(1), split.wrapping_sub(self.stride))
                && own >= gain(index + 1, split + self.stride)
        };
        passing.iter().enumerate().filter(is_peak).map(|(_, own)| self.window(own.0)).collect()
    }
}

/// The peaks of one channel whose evidence is above `bar`, in the segments between some rows.
fn peaks(scene: &Scene, index: usize, edges: &[usize], bar: f64) -> Vec<Knot> {
    let noise = &scene.noises[index];
    let channel = noise.channel;
    let mut found = Vec::new();
    let segments = edges.windows(2).map(|pair| [pair[0], pair[1]].map(|row| channel.before(row)));
    for [start, stop] in segments.filter(|own| own[1] - own[0] >= 2 * channel.shortest) {
        // A reach that is a multiple of its stride is scanned in vectors.
        let shortest = channel.shortest.next_multiple_of(channel.shortest.min(STRIDES));
        let reaches = (0..).map(|doublings| shortest << doublings);
        for reach in reaches.take_while(|&reach| reach < 2 * (stop - start)) {
            let stride = reach.div_ceil(STRIDES).min((1 << (stop - start).ilog2()) / 16).max(1);
            let sides = if channel.kind.is_slope() { 2.0 } else { 1.0 };
            let length = reach.min((stop - start) / 2) as f64 / sides;
            let twice = (2.0 * (bar + multiplicity(channel, length))).max(1.0);
            let needed = (twice + ln(twice)) * hopeful(noise, length);
            for window in (Scan { channel, start, stop, reach, stride }).peaks(needed) {
                let [first, row, end] = window.map(|cell| channel.row(cell));
                let reach = (row - first).max(end - row);
                let lead = Lead { evidence: evidence(noise, window), channel: index, reach };
                found.extend((lead.evidence > bar).then(|| Knot::new(row, lead)));
            }
        }
    }
    found
}

/// Adds to the `knots` those that have evidence above `bar` between their neighbours: the jumps
/// first, and then the peaks from the strongest on.
pub fn propose(search: &Search, scene: &Scene, knots: &mut Vec<Knot>, bar: f64) -> Result<()> {
    let Search { context, channels, spacing, .. } = *search;
    let edges = edges(knots, channels.rows);
    let count = scene.noises.len();
    let light = context.sized(2 * channels.rows * count);
    let mut proposals = light.map(count, |index| Ok(peaks(scene, index, &edges, bar)))?.concat();
    // No noise that a later round measures adds to the evidence of a jump.
    for jump in channels.jumps.iter().filter(|jump| jump.evidence > bar + LIBERAL) {
        let lead = |channel| Lead { evidence: jump.evidence, channel, reach: 0 };
        let channel = channels.index_of(Kind::Value(jump.column));
        proposals.extend(channel.map(|own| Knot::new(jump.row, lead(own))));
    }
    proposals.sort_by(|a, b| {
        (a.lead.reach > 0)
            .cmp(&(b.lead.reach > 0))
            .then(b.lead.evidence.total_cmp(&a.lead.evidence))
    });
    let mut taken: BTreeMap<usize, Knot> = knots.drain(..).map(|knot| (knot.row(), knot)).collect();
    for Knot { placement, lead, .. } in proposals {
        context.check()?;
        let row = placement.position;
        let start = taken.range(..=row).next_back().map_or(0, |own| *own.0);
        let stop = taken.range(row + 1..).next().map_or(channels.rows, |own| *own.0);
        let allowed = start + spacing..=stop.saturating_sub(spacing);
        let noise = &scene.noises[lead.channel];
        let window = cells(noise.channel, [start, row, stop], lead.reach);
        if allowed.contains(&row) && (lead.reach == 0 || evidence(noise, window) > bar) {
            let best = (lead.reach > 0).then(|| best_split(noise.channel, window));
            let row = best.filter(|best| allowed.contains(best)).unwrap_or(row);
            taken.insert(row, Knot::new(row, lead));
        }
    }
    knots.extend(taken.into_values());
    Ok(())
}
