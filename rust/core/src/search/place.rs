//! Where a change lies: the likelihood of each row, along the direction in which the channels moved.

use std::ops::RangeInclusive;

use super::evidence::{Lead, Scene, cells};
use crate::channels::{Channel, Family, Kind, NEAREST, Window};
use crate::numeric::reduce::{highest, lesser};
use crate::numeric::simd::Path;
use crate::segment::Placement;
use crate::segment::calibration::THREE_SIGMA;

/// A channel has a say if it moved by two standard errors, of which this is the square.
const MOVED: f64 = 4.0;
/// A channel must also place the change within this many times the rows that the best one needs.
/// So cells of four rows, which a large change leaks into, have no say beside single rows.
const WIDTH_RATIO: f64 = 3.5;
/// The positions on the first grid.
const GRID: usize = 32;
/// The positions on the last, unless single rows are fewer.
const FINEST: usize = 128;
/// A position that is this many nats less likely than the best is passed over.
const UNLIKELY: f64 = 8.0;

/// The row at which one channel's window of cells is best split, into two means or two lines.
pub fn best_split(channel: &Channel, [start, split, stop]: Window) -> usize {
    let sums = channel.sums();
    let mean = channel.mean(start..stop);
    let mut best = (split, 0.0);
    for split in start + channel.shortest..stop + 1 - channel.shortest {
        let [before, after] = [split - start, stop - split].map(|count| f64::from(count as u32));
        let cusum = sums[split] - sums[start] - mean * before;
        let mut gain = cusum * cusum * (before + after) / (before * after);
        if channel.kind.is_slope() {
            gain += channel.line(start..split) + channel.line(split..stop);
        }
        if gain > best.1 {
            best = (split, gain);
        }
    }
    channel.row(best.0)
}

/// A channel that moved, and how it counts.
pub struct Part<'a> {
    pub channel: &'a Channel,
    window: Window,
    /// The square of its contrast in standard errors.
    square: f64,
    /// Of its scores in the window.
    pub mean: f64,
    /// The channel's weight in the likelihood ratio.
    pub weight: f64,
}

impl Part<'_> {
    /// About the rows within which it alone would place the change, in a window of so many.
    fn precision(&self, rows: usize) -> f64 {
        (1.5 * self.channel.cell as f64).max(2.0 * rows as f64 / self.square)
    }

    /// Adds the weighted sum of its deviations from their mean, in the rows before each `stride`th
    /// one from the `first`. A cell's is spread over its rows.
    fn add_cusums(&self, first: usize, stride: usize, totals: &mut [f64]) {
        let Self { channel, window: [start, _, stop], mean, weight, .. } = *self;
        let sums = &channel.sums()[start..=stop];
        let sum = |cells: usize| sums[cells] - sums[0] - mean * f64::from(cells as u32);
        let share = (channel.cell as f64).recip();
        for (index, total) in totals.iter_mut().enumerate() {
            let row = first + index * stride;
            let begun = channel.rows.before(row).clamp(start, stop) - start;
            let mut cusum = sum(begun);
            if channel.cell > 1 && begun > 0 {
                let left = (channel.rows.get(start + begun - 1) + channel.cell).saturating_sub(row);
                cusum -= (cusum - sum(begun - 1)) * f64::from(left as u32) * share;
            }
            *total += weight * cusum;
        }
    }
}

/// The evidence may peak in a narrow window by chance, so a wider one is taken unless it is less
/// clear by a sixth for each doubling.
pub fn widened(scene: &Scene, rows: Window, lead: Lead) -> usize {
    let noise = &scene.noises[lead.channel];
    let clarity = |(doublings, reach): (i32, usize)| {
        let contrast = noise.channel.step(cells(noise.channel, rows, reach));
        (reach, noise.fitted_square(contrast) * 1.2f64.powi(doublings))
    };
    let longest = (rows[1] - rows[0]).max(rows[2] - rows[1]);
    let wider = (0..).map(|own| (own, lead.reach << own)).take_while(|own| own.1 < 2 * longest);
    wider.map(clarity).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(lead.reach, |best| best.0)
}

/// The channels that have a say, within the reach of the `lead`.
pub fn parts<'a>(scene: &'a Scene, rows: Window, lead: Lead) -> Vec<Part<'a>> {
    // The others are spared their fits.
    let least = (scene.square(lead.channel, rows, lead.reach) / (2.0 * MOVED)).max(MOVED);
    let part = |index: usize| {
        let noise = &scene.noises[index];
        let channel = noise.channel;
        let window = cells(channel, rows, lead.reach);
        let contrast = channel.contrast(window).filter(|_| !channel.kind.is_slope())?;
        let leads = index == lead.channel;
        let square = (leads || noise.square(contrast) >= least)
            .then(|| noise.fitted_square(contrast).min(f64::from(f32::MAX)))?;
        let weight = square / (contrast.rise * (window[2] - window[0]) as f64);
        ((leads || square > MOVED) && weight.is_finite()).then_some(Part {
            channel,
            window,
            square,
            mean: channel.mean(window[0]..window[2]),
            weight,
        })
    };
    (0..scene.noises.len()).filter_map(part).collect()
}

/// From the sum of squares that a change at each of some `rows` has `explained`, which at its peak is
/// worth this `square` in standard errors. It is taken on a grid, which closes in on the likely rows.
fn posterior(
    simd: Path,
    explained: impl Fn(usize, usize, &mut [f64]),
    square: f64,
    mut rows: RangeInclusive<usize>,
) -> Option<Placement> {
    let mut stride = (rows.end() - rows.start()).div_ceil(GRID).next_power_of_two();
    loop {
        let first = rows.start().next_multiple_of(stride);
        let row = |index: usize| first + index * stride;
        let mut logs = vec![0.0; 1 + (rows.end() - first) / stride];
        explained(first, stride, &mut logs);
        let peak = Some(highest(&logs)).filter(|&peak| peak > 0.0)?;
        logs.iter_mut().for_each(|log| *log = 0.5 * square * (*log / peak - 1.0));
        let is_likely = |&log: &f64| log > -UNLIKELY;
        let low = row(logs.iter().position(is_likely)?).saturating_sub(stride - 1);
        let high = row(logs.iter().rposition(is_likely)?) + stride - 1;
        rows = low.max(*rows.start())..=high.min(*rows.end());
        let finer = (rows.end() - rows.start()).div_ceil(FINEST).next_power_of_two();
        if finer >= stride {
            return Some(Placement::from_likelihoods(simd, &mut logs, stride).shifted(first));
        }
        stride = finer.max(stride / GRID);
    }
}

/// In a gap between readings the new segment begins with the first after it, or at the `latest` row.
pub fn at_a_reading(parts: &[Part], mut placement: Placement, latest: usize) -> Placement {
    if parts.iter().all(|part| part.channel.cell == 1) {
        let next = |part: &Part| part.channel.row(part.channel.before(placement.position));
        placement.position = parts.iter().map(next).fold(latest, usize::min);
        placement.interval.1 = placement.interval.1.max(placement.position);
    }
    placement
}

/// By the channels that moved about as the `lead` did, and no nearer than `margin` to the ends.
fn by_likelihood(simd: Path, scene: &Scene, rows: Window, lead: Lead, margin: usize) -> Placement {
    let [start, split, stop] = rows;
    let reach = widened(scene, rows, lead);
    let first = start.max(split.saturating_sub(reach));
    let end = stop.min(split + reach);
    let mut parts = parts(scene, rows, Lead { reach, ..lead });
    let best = parts.iter().map(|part| part.precision(end - first)).fold(f64::INFINITY, f64::min);
    parts.retain(|part| part.precision(end - first) <= WIDTH_RATIO * best);
    let explained = |from: usize, stride: usize, squares: &mut [f64]| {
        parts.iter().for_each(|part| part.add_cusums(from, stride, squares));
        for (row, square) in (from..).step_by(stride).zip(squares) {
            *square = lesser(*square, 0.0).powi(2) / ((row - first) * (end - row)).max(1) as f64;
        }
    };
    // The channels repeat each other, so together they count as the strongest does alone.
    let strongest = parts.iter().map(|part| part.square).fold(0.0, f64::max);
    let earliest = (first + 1).max(start + margin).min(split);
    let latest = (end - 1).min(stop.saturating_sub(margin)).max(split);
    posterior(simd, explained, strongest, earliest..=latest)
        .map_or(Placement::at(split), |placement| at_a_reading(&parts, placement, latest))
}

/// Places the change at the split of a window of rows, no nearer than `spacing` to its ends.
pub fn place(simd: Path, scene: &Scene, rows: Window, lead: Lead, spacing: usize) -> Placement {
    let [start, split, stop] = rows;
    let leader = scene.noises[lead.channel].channel;
    let window = cells(leader, rows, lead.reach);
    if lead.reach == 0 {
        let earliest = scene.channels.jumps_at(split).iter().map(|jump| jump.earliest).max();
        return Placement { position: split, interval: (earliest.unwrap_or(split), split) };
    } else if leader.contrast(window).is_none() {
        return Placement::at(split);
    } else if leader.kind.is_slope() {
        return Placement::at(best_split(leader, window).clamp(start + spacing, stop - spacing));
    }
    let is_level = leader.kind.family() == Family::Level;
    let margin = if is_level { spacing } else { scene.channels.min_size };
    let rough = by_likelihood(simd, scene, rows, lead, margin);
    // A step in a level that wanders shows only close by, and may be placed far better there.
    let rows = [start, rough.position, stop];
    let reach = rough.width() + NEAREST + 1;
    let of_values =
        (0..scene.noises.len()).filter(|&index| matches!(scene.kind(index), Kind::Value(_)));
    let squares = of_values.map(|channel| (channel, scene.square(channel, rows, reach)));
    match squares.max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((channel, square)) if rough.width() > 0 && square > (2.0 * THREE_SIGMA).powi(2) => {
            by_likelihood(simd, scene, rows, Lead { channel, reach, ..lead }, spacing)
        }
        _ => rough,
    }
}
