//! Where a change lies: the likelihood of each row, along the direction in which the channels moved.

use super::evidence::{Lead, Scene, cells};
use crate::channels::{Channel, Family, Window};
use crate::numeric::reduce::accumulate;
use crate::numeric::simd::{Path, vectorized};
use crate::segment::Placement;
use crate::tune;

/// The row at which one channel's window of cells is best split, into two means or two lines.
pub fn best_split(channel: &Channel, [start, split, stop]: Window) -> usize {
    let gain = |split: usize| {
        let step = channel.step([start, split, stop]).gain();
        if channel.kind.is_slope() { step + channel.line(start..split) + channel.line(split..stop) } else { step }
    };
    let splits = start + channel.shortest..=stop - channel.shortest;
    let better = |best: (usize, f64), split: usize| Some((split, gain(split))).filter(|own| own.1 > best.1).unwrap_or(best);
    channel.rows.get(splits.fold((split, 0.0), better).0)
}

/// A channel that moved, and how it counts.
struct Part<'a> {
    channel: &'a Channel,
    window: Window,
    /// The square of its contrast in standard errors.
    square: f64,
    /// Its weight in the likelihood ratio.
    weight: f64,
}

impl Part<'_> {
    /// The rows within which it alone would place the change, in a window of so many.
    fn precision(&self, rows: usize) -> f64 {
        (tune!(place_cell, 1.5) * self.channel.cell as f64).max(tune!(place_rate, 2.0) * rows as f64 / self.square)
    }

    /// Adds its weighted deviations to the `terms`, which are those of the rows from `first` on.
    fn add_to(&self, terms: &mut [f64], first: usize) {
        let Self { channel, window: [start, _, stop], .. } = *self;
        let mean = channel.mean(start..stop);
        let weight = self.weight / (stop - start) as f64;
        let deviations = channel.sums()[start..=stop].windows(2).map(|pair| weight * (pair[1] - pair[0] - mean));
        if channel.rows.is_all() {
            return terms.iter_mut().zip(deviations).for_each(|(term, own)| *term += own);
        }
        for (cell, deviation) in (start..).zip(deviations) {
            let row = channel.rows.get(cell);
            let covered = row.max(first) - first..(row + channel.cell - first).min(terms.len());
            let share = deviation / covered.len() as f64;
            terms[covered].iter_mut().for_each(|term| *term += share);
        }
    }
}

/// Places the change at the split of a window of rows, no nearer than `spacing` to its ends.
pub fn place(simd: Path, scene: &Scene, rows: Window, lead: Lead, spacing: usize) -> Placement {
    let [start, split, stop] = rows;
    let leader = scene.noises[lead.channel].channel;
    if lead.reach == 0 {
        let earliest = scene.channels.jumps_at(split).iter().map(|jump| jump.earliest).max();
        return Placement { position: split, interval: (earliest.unwrap_or(split), split) };
    }
    let window = cells(leader, rows, lead.reach);
    if leader.contrast(window).is_none() {
        return Placement::at(split);
    }
    if leader.kind.is_slope() {
        return Placement::at(best_split(leader, window).clamp(start + spacing, stop - spacing));
    }
    // The evidence may peak in a narrow window by chance, while a wider one holds the change.
    let noise = &scene.noises[lead.channel];
    let clarity = |doublings: i32| {
        let contrast = leader.step(cells(leader, rows, lead.reach << doublings));
        contrast.rise.powi(2) / (noise.variances(contrast)[0] + leader.floor) * tune!(place_wide, 1.2).powi(doublings)
    };
    let most = (0..).take_while(|doublings| lead.reach << doublings < 2 * (split - start).max(stop - split));
    let lead = Lead { reach: lead.reach << most.max_by(|&a, &b| clarity(a).total_cmp(&clarity(b))).unwrap_or(0), ..lead };
    let window = cells(leader, rows, lead.reach);
    let first = start.max(split.saturating_sub(lead.reach));
    let end = stop.min(split + lead.reach);
    let least = scene.noises[lead.channel].square(leader.step(window)) / 8.0;
    let part = |index: usize| {
        let noise = &scene.noises[index];
        let window = cells(noise.channel, rows, lead.reach);
        let contrast = noise.channel.contrast(window).filter(|_| !noise.channel.kind.is_slope())?;
        if index != lead.channel && noise.square(contrast) < least.max(4.0) {
            return None;
        }
        let variance = noise.variances(contrast)[0] + noise.channel.floor;
        let square = (contrast.rise.powi(2) / variance).min(1e100);
        (square > 4.0 || index == lead.channel).then(|| Part { channel: noise.channel, window, square, weight: square / contrast.rise })
    };
    let mut parts: Vec<Part> = (0..scene.noises.len()).filter_map(part).filter(|part| part.weight.is_finite()).collect();
    let best = parts.iter().map(|part| part.precision(end - first)).fold(f64::INFINITY, f64::min);
    parts.retain(|part| part.precision(end - first) <= tune!(place_within, 4.0) * best);
    let mut logs = vec![0.0; end - first];
    parts.iter().for_each(|part| part.add_to(&mut logs, first));
    // Entry k becomes the squared CUSUM for a change after the row `first + k`.
    let count = logs.len() as f64;
    vectorized!(simd, |_s| {
        accumulate(&mut logs, |term| term);
        for (before, log) in (1u32..).map(f64::from).zip(logs.iter_mut()) {
            *log = log.min(0.0).powi(2) / (before * (count - before)).max(1.0);
        }
    });
    let margin = if leader.kind.family() == Family::Level { spacing } else { spacing.max(scene.channels.min_size) };
    let earliest = (first + 1).max(start + margin).min(split);
    let latest = (end - 1).min(stop.saturating_sub(margin)).max(split);
    // The channels repeat each other, so together they count as the strongest does alone.
    let strongest = parts.iter().map(|part| part.square).fold(0.0, f64::max);
    let at_split = logs[split - first - 1];
    let logs = &mut logs[earliest - first - 1..latest - first];
    let _ = at_split;
    let highest = logs.iter().copied().fold(0.0, f64::max);
    if highest <= 0.0 {
        return Placement::at(split);
    }
    logs.iter_mut().for_each(|log| *log = tune!(place_heat, 0.5) * strongest * (*log / highest - 1.0));
    let mut placement = Placement::from_likelihoods(simd, logs).shifted(earliest);
    // In a gap between readings the new segment begins with the first after it.
    if placement.position < stop && parts.iter().all(|part| part.channel.cell == 1) {
        let next = |part: &Part| {
            let cell = part.channel.before(placement.position);
            if cell < part.channel.cells() { part.channel.rows.get(cell) } else { latest }
        };
        placement.position = parts.iter().map(next).min().unwrap_or(split).min(latest);
        placement.interval.1 = placement.interval.1.max(placement.position);
    }
    placement
}
