//! The one test: a contrast against the noise at its own length, in windows that halve about a row.
//!
//! Evidence is minus the logarithm of a p-value, with Bonferroni's bound over channels and positions.

use crate::channels::{Channel, Channels, Contrast, Family, Window};
use crate::noise::{Noise, Pyramid};
use crate::numeric::logarithm::ln;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::{Context, Result, tune};

/// The fewest rows on a side of a window.
pub const NEAREST: usize = SHORTEST_LEVEL - 1;

/// The channels, each with its noise within some segments.
pub struct Scene<'a> {
    pub channels: &'a Channels,
    pub noises: Vec<Noise<'a>>,
}

/// What shows a change best.
#[derive(Debug, Clone, Copy)]
pub struct Lead {
    pub evidence: f64,
    /// Its index.
    pub channel: usize,
    /// The rows to either side in which it shows. It is zero for a jump.
    pub reach: usize,
}

/// The window of cells that is within `reach` rows of the split of a window of rows.
pub fn cells(channel: &Channel, [start, split, stop]: Window, reach: usize) -> Window {
    [start.max(split.saturating_sub(reach)), split, stop.min(split.saturating_add(reach))].map(|row| channel.before(row))
}

/// The reaches at which a window of rows is tested, from the longest.
pub fn reaches([start, split, stop]: Window) -> impl Iterator<Item = usize> {
    let [before, after] = [split - start, stop - split];
    let longest = before.max(after).min(tune!(imbalance, 4.0) as usize * before.min(after));
    let halved = |reach: &usize| (*reach > tune!(nearest, 3.0) as usize).then(|| (reach / 2).max(tune!(nearest, 3.0) as usize));
    std::iter::successors(Some(longest), halved)
}

/// Whether a window has a short side that ends at another change, in a series of so many rows.
pub fn is_brief(window: Window, rows: usize) -> bool {
    let brief = rows.isqrt().min(tune!(value_side, 32.0) as usize);
    window.windows(2).any(|side| side[1] - side[0] < brief && side[0] > 0 && side[1] < rows)
}

/// The share of a step's gain that a line through the window would not explain. It is one where no
/// line is a rival: a steady rise in variability is a change, and one in level is a trend.
pub fn beyond_line(channel: &Channel, [start, _, stop]: Window, contrast: Contrast) -> f64 {
    if channel.kind.family() != Family::Level || channel.kind.is_slope() {
        return 1.0;
    }
    (1.0 - channel.line(start..stop) / contrast.gain()).max(-1.0)
}

/// The logarithm of the number of tests that one of this length stands for.
pub fn multiplicity(channel: &Channel, length: f64) -> f64 {
    tune!(mult_power, 1.2) * ln(channel.cells() as f64 / length) - ln(channel.share) - tune!(offset, 0.9)
}

impl<'a> Scene<'a> {
    /// The `edges` are the first row, the changes and the end.
    pub fn new(context: Context, channels: &'a Channels, pyramids: &'a [Pyramid], edges: &[usize]) -> Result<Self> {
        let noise = |index: usize| {
            let channel = &channels.list[index];
            let cells: Vec<usize> = edges.iter().map(|&row| channel.before(row)).collect();
            Ok(Noise::new(context.simd, channel, &pyramids[index], cells))
        };
        let noises = context.sized(40 * edges.len() * pyramids.len()).map(pyramids.len(), noise)?;
        Ok(Self { channels, noises })
    }

    /// The variance of what comes back a cycle earlier or later, and so belongs to the season.
    fn recurring(&self, noise: &Noise, rows: Window, reach: usize) -> f64 {
        let [start, split, stop] = rows;
        let rows = [start.max(split.saturating_sub(reach)), split, stop.min(split + reach)];
        let mut variance: f64 = 0.0;
        for &period in self.channels.periods.iter().filter(|&&period| reach < period) {
            let earlier = (rows[0] >= period).then(|| rows.map(|row| row - period));
            let later = (rows[2] + period <= self.channels.rows).then(|| rows.map(|row| row + period));
            for other in earlier.into_iter().chain(later) {
                if let Some(contrast) = noise.channel.contrast(other.map(|row| noise.channel.before(row))) {
                    let excess = 1.0 - tune!(recur, 4.0) / noise.square(contrast);
                    variance = variance.max(excess * contrast.rise.powi(2));
                }
            }
        }
        variance
    }

    /// The nats of one channel in one window, with no allowance for the search, and its contrast.
    /// `None` if they are plainly under what is `needed` of a contrast of that length.
    pub fn test(&self, index: usize, rows: Window, reach: usize, needed: impl Fn(f64) -> f64) -> Option<(f64, Contrast)> {
        let noise = &self.noises[index];
        let channel = noise.channel;
        let window = cells(channel, rows, reach);
        let contrast = channel.contrast(window)?;
        let bound = 0.5 * noise.square(contrast) * tune!(screen, 1.2);
        if bound < 1.0 || bound <= needed(contrast.length()) {
            return None;
        }
        let limits = [rows[0], rows[2]].map(|row| channel.before(row));
        let [nats, best] = noise.nats(window, limits, contrast, self.recurring(noise, rows, reach));
        let against_line = best * beyond_line(channel, window, contrast) + tune!(line, 5.0);
        Some((nats.min(bound).min(against_line), contrast))
    }

    /// The best evidence for a change at the split of a window of rows. Any that is under `least`
    /// may be given as that.
    pub fn weigh(&self, rows: Window, hint: Lead, least: f64) -> Lead {
        let mut best = Lead { evidence: least, ..hint };
        for jump in self.channels.jumps_at(rows[1]).iter().filter(|jump| jump.evidence > least) {
            let channel = self.channels.index_of(crate::channels::Kind::Value(jump.column));
            if let Some(channel) = channel.filter(|_| jump.evidence > best.evidence) {
                best = Lead { evidence: jump.evidence, channel, reach: 0 };
            }
        }
        // The channel that led before mostly leads again, and then spares the others their fits.
        let others = (0..self.noises.len()).filter(|&index| index != hint.channel);
        for index in std::iter::once(hint.channel).chain(others) {
            let channel = self.noises[index].channel;
            // Despiking flattens a shorter stretch, which then looks like a level of its own.
            if matches!(channel.kind, crate::channels::Kind::Value(_)) && is_brief(rows, self.channels.rows) {
                continue;
            }
            for reach in reaches(rows).take_while(|reach| reach + channel.cell >= channel.shortest * channel.cell) {
                let needed = |length| best.evidence + multiplicity(channel, length);
                if let Some((nats, contrast)) = self.test(index, rows, reach, needed) {
                    let evidence = nats - multiplicity(channel, contrast.length());
                    if evidence > best.evidence {
                        best = Lead { evidence, channel: index, reach };
                    }
                }
            }
        }
        if best.evidence <= least {
            // Of two that plainly fail, the one that its channel shows less should go first.
            let noise = &self.noises[hint.channel];
            let contrast = noise.channel.contrast(cells(noise.channel, rows, hint.reach.max(NEAREST)));
            best.evidence = least - 1.0 / (1.0 + contrast.map_or(0.0, |own| noise.square(own)));
        }
        best
    }
}

impl Scene<'_> {
    /// The reach at which a step in a channel is measured with the least error: all the rows in
    /// white noise, and one in a random walk.
    pub fn clearest_reach(&self, index: usize, rows: Window) -> usize {
        let noise = &self.noises[index];
        let longest = (rows[1] - rows[0]).max(rows[2] - rows[1]);
        let mut best = (1, f64::INFINITY);
        for reach in (0..=longest.next_power_of_two().ilog2()).map(|octave| 1 << octave) {
            let window = cells(noise.channel, rows, reach);
            if window[0] < window[1] && window[1] < window[2] {
                // With one nat against it, so that a fit's errors do not lead far afield.
                let variance = noise.variances(noise.channel.step(window))[1];
                if variance < best.1 {
                    best = (reach, variance);
                }
            }
        }
        best.0
    }
}
