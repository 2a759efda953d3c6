//! Proposes too many changes: the peaks of each channel's contrasts, at every length.

use std::collections::BTreeMap;

use super::evidence::{Lead, Scene, against_line, cells, multiplicity};
use super::place::best_split;
use super::scan::{Scan, scanned_reaches};
use super::{Knot, SLACK, Search, cuts};
use crate::Result;
use crate::channels::{Family, Window};
use crate::noise::{Noise, scan_nats};
use crate::numeric::logarithm::ln;
use crate::prepare::spikes::SHORTEST_PLATEAU;

/// The noise that a proposal will be weighed against.
#[derive(Clone, Copy)]
pub enum Baseline {
    /// The noise is measured again, with the proposals as changes.
    Calmer,
    Same,
}

impl Baseline {
    /// Changes that are not yet known inflate the noise at their own length, so that of shorter blocks
    /// stands in for it. A level may be a walk, which would then get proposals everywhere.
    fn noise(self, noise: &Noise, length: f64) -> f64 {
        noise.plain(match (self, noise.channel.kind.family()) {
            (Self::Same, _) => length,
            (Self::Calmer, Family::Level) => length / 2.0,
            (Self::Calmer, _) => length / 4.0,
        })
    }
}

/// The evidence in a window of cells, with no fit.
fn evidence(noise: &Noise, window: Window, baseline: Baseline) -> f64 {
    let channel = noise.channel;
    let Some(contrast) = channel.contrast(window) else { return f64::NEG_INFINITY };
    let variance =
        (contrast.weight() * baseline.noise(noise, contrast.length())).max(channel.floor);
    let square = (contrast.rise.powi(2) / variance).clamp(1.0, f64::MAX);
    let nats = scan_nats(square).min(against_line(channel, window, contrast, 0.5 * square));
    nats - multiplicity(channel, contrast.length())
}

/// The peaks of one channel that have nearly enough evidence, in the segments between some rows.
fn peaks(
    search: &Search,
    scene: &Scene,
    index: usize,
    edges: &[usize],
    baseline: Baseline,
) -> Vec<(usize, Lead)> {
    let (simd, noise, bar) = (search.context.simd, &scene.noises[index], search.bar - SLACK);
    let mut scratch = Default::default();
    let channel = noise.channel;
    let mut found = Vec::new();
    let segments = edges.windows(2).map(|pair| [pair[0], pair[1]].map(|row| channel.before(row)));
    for [start, stop] in segments.filter(|own| own[1] - own[0] >= 2 * channel.shortest) {
        let each = scanned_reaches(channel).take_while(|own| own[0] < 2 * (stop - start));
        for (doublings, [reach, usual]) in each.enumerate() {
            let stride = usual.min((1 << (stop - start).ilog2()) / 16).max(1);
            let ceilings = if stride == usual { search.ceilings[index].at(doublings) } else { &[] };
            let reach = reach.next_multiple_of(stride);
            let sides = if channel.kind.is_slope() { 2.0 } else { 1.0 };
            let length = reach.min((stop - start) / 2) as f64 / sides;
            let twice = (2.0 * (bar + multiplicity(channel, length))).max(1.0);
            let needed = (twice + ln(twice)) * baseline.noise(noise, length);
            Scan { simd, channel, start, stop, reach, stride, ceilings }.peaks(
                needed,
                &mut scratch,
                |window| {
                    let [first, row, end] = window.map(|cell| channel.row(cell));
                    let reach = (row - first).max(end - row);
                    let lead =
                        Lead { evidence: evidence(noise, window, baseline), channel: index, reach };
                    found.extend((lead.evidence > bar).then_some((row, lead)));
                },
            );
        }
    }
    found
}

/// The rows that a proposal must leave between itself and a `neighbour`, or else an end of the
/// series or a known change.
fn margin(
    search: &Search,
    scene: &Scene,
    (row, lead): (usize, Lead),
    neighbour: Option<&Knot>,
) -> usize {
    let is_brief = |row: usize| scene.brief_jump(row).is_some();
    match neighbour {
        // A jump has been judged by the rows that it has.
        None if lead.reach == 0 => 1,
        Some(knot) if lead.reach == 0 && (is_brief(row) || is_brief(knot.row())) => {
            SHORTEST_PLATEAU.min(search.spacing)
        }
        // A stronger neighbour keeps the rows without which it could not be tested.
        Some(knot)
            if lead.reach > 0
                && knot.lead.evidence > lead.evidence
                && scene.kind(knot.lead.channel).family() != Family::Level =>
        {
            search.channels.min_size
        }
        _ => search.spacing,
    }
}

/// Adds to the `knots` those that have nearly enough evidence between their neighbours: the jumps
/// first, and then the peaks from the strongest on.
pub fn propose(
    search: &Search,
    scene: &Scene,
    knots: &mut Vec<Knot>,
    baseline: Baseline,
) -> Result<()> {
    let bar = search.bar - SLACK;
    let Search { context, channels, .. } = *search;
    let edges = cuts(knots, channels);
    let count = scene.noises.len();
    let light = context.sized(2 * channels.rows * count);
    let mut proposals =
        light.map(count, |index| Ok(peaks(search, scene, index, &edges, baseline)))?.concat();
    // No noise that a later round measures adds to the evidence of a jump.
    for jump in channels.jumps.iter().filter(|jump| jump.evidence > search.bar) {
        let lead = |channel| Lead { evidence: jump.evidence, channel, reach: 0 };
        let channel = channels.of_jump(jump);
        proposals.extend(channel.map(|index| (jump.row, lead(index))));
    }
    proposals.sort_by(|(_, a), (_, b)| {
        (a.reach > 0).cmp(&(b.reach > 0)).then(b.evidence.total_cmp(&a.evidence))
    });
    let mut taken: BTreeMap<usize, Knot> = knots.drain(..).map(|knot| (knot.row(), knot)).collect();
    for (row, lead) in proposals {
        context.check()?;
        let part = channels.part(row);
        let earlier = taken.range(part.start..=row).next_back().map(|own| own.1);
        let later = taken.range(row + 1..part.end).next().map(|own| own.1);
        let [start, stop] =
            [earlier.map_or(part.start, Knot::row), later.map_or(part.end, Knot::row)];
        let margin = |neighbour| margin(search, scene, (row, lead), neighbour);
        let allowed = start + margin(earlier)..=stop.saturating_sub(margin(later));
        let noise = &scene.noises[lead.channel];
        let window = cells(noise.channel, [start, row, stop], lead.reach);
        if allowed.contains(&row) && (lead.reach == 0 || evidence(noise, window, baseline) > bar) {
            let best = (lead.reach > 0).then(|| best_split(noise.channel, window));
            let row = best.filter(|best| allowed.contains(best)).unwrap_or(row);
            taken.insert(row, Knot::new(row, lead));
        }
    }
    knots.extend(taken.into_values());
    Ok(())
}
