//! The one test: a contrast against the noise at its own length, in windows that halve about a row.
//!
//! Evidence is minus the logarithm of a p-value, with Bonferroni's bound over channels and positions.

use crate::channels::jumps::{Jump, Span};
use crate::channels::{Channel, Channels, Contrast, Family, Kind, NEAREST, Window};
use crate::noise::{Local, Noise, Octave, Pyramid};
use crate::numeric::logarithm::ln;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::{Context, Result};

/// The most that one side of a test may exceed the other. More rows there add a tenth to its score.
const IMBALANCE: usize = 4;
/// The charge for a line in place of a step, in nats. Far higher, "steady trend" is a staircase;
/// far lower, "mean + 0.5" is missed in 200 rows.
const LINE: f64 = 5.0;
/// A window pays for the number of its kind in the series, raised to this power. So the short ones,
/// whose tails are least normal, get the least of the false alarms.
const SHORTNESS: f64 = 1.2;
/// The most nats for each squared standard error by [`Noise::plain`]. Normal tails give a half, and
/// no fit may make the noise much calmer than it plainly is. So most tests need no fit.
const MOST_NATS: f64 = 0.6;
/// No more evidence than this is looked for. It makes a discovery in a fleet of a million.
pub const AMPLE: f64 = 32.0;
/// A stretch is brief under this many rows, or under the root of the series' rows. Far lower,
/// "spikes that decay" are changes.
const BRIEF: usize = 32;

/// The channels, each with its noise within some segments.
pub struct Scene<'a> {
    pub channels: &'a Channels,
    aligned: &'a [Vec<usize>],
    pub noises: Vec<Noise<'a>>,
    pub edges: Vec<usize>,
}

/// What shows a change best.
#[derive(Debug, Clone, Copy)]
pub struct Lead {
    pub evidence: f64,
    /// An index into [`Channels::list`].
    pub channel: usize,
    /// The rows to either side in which the change shows, or zero for a jump.
    pub reach: usize,
}

/// The window of cells that is within `reach` rows of the split of a window of rows.
#[inline(always)]
pub fn cells(channel: &Channel, [start, split, stop]: Window, reach: usize) -> Window {
    let first = start.max(split.saturating_sub(reach));
    let end = stop.min(split.saturating_add(reach));
    [channel.before(first), channel.before(split), channel.before(end)]
}

/// The reaches at which a window of rows is tested, from the longest.
pub fn reaches([start, split, stop]: Window) -> impl Iterator<Item = usize> {
    let [before, after] = [split - start, stop - split];
    let longest = before.max(after).min(IMBALANCE * before.min(after));
    std::iter::successors(Some(longest), |&reach| (reach > NEAREST).then(|| NEAREST.max(reach / 2)))
}

/// The most nats that a step can have against a line, if it has so many against no change. A line
/// is a rival only in level: a steady rise there is a trend, and one in variability is a change.
pub fn against_line(channel: &Channel, [start, _, stop]: Window, step: Contrast, nats: f64) -> f64 {
    if channel.kind.family() != Family::Level || channel.kind.is_slope() {
        return f64::INFINITY;
    }
    LINE + nats * (1.0 - channel.line(start..stop) / step.gain()).max(-1.0)
}

/// The logarithm of the number of tests that one of this length stands for.
pub fn multiplicity(channel: &Channel, length: f64) -> f64 {
    places(channel, length) + channel.charge
}

/// The part of the [`multiplicity`] that channels with the same cells share.
fn places(channel: &Channel, length: f64) -> f64 {
    SHORTNESS * ln(channel.cells() as f64 / length)
}

impl<'a> Scene<'a> {
    /// The `edges` are the first row, the changes and the end.
    pub fn new(
        context: Context,
        channels: &'a Channels,
        aligned: &'a [Vec<usize>],
        pyramids: &'a [Pyramid],
        edges: &[usize],
    ) -> Result<Self> {
        let noise = |index: usize| {
            let channel = &channels.list[index];
            let cells: Vec<usize> = edges.iter().map(|&row| channel.before(row)).collect();
            Ok(Noise::new(context.simd, channel, &pyramids[index], cells))
        };
        let noises = context.sized(40 * edges.len() * pyramids.len()).map(pyramids.len(), noise)?;
        Ok(Self { channels, aligned, noises, edges: edges.to_vec() })
    }

    pub fn kind(&self, index: usize) -> Kind {
        self.channels.list[index].kind
    }

    /// The [`Noise::square`] of one channel within `reach` rows of a split, or zero if a side is
    /// too short.
    pub fn square(&self, index: usize, rows: Window, reach: usize) -> f64 {
        let noise = &self.noises[index];
        let contrast = noise.channel.contrast(cells(noise.channel, rows, reach));
        contrast.map_or(0.0, |own| noise.square(own))
    }

    /// The jump at a row that has too few readings on one side for any channel to show it.
    pub fn brief_jump(&self, row: usize) -> Option<&Jump> {
        let jumps = self.channels.jumps_at(row).iter();
        jumps
            .filter(|jump| jump.span != Span::Lasting && jump.evidence > 0.0)
            .max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }

    pub fn is_provisional(&self, row: usize) -> bool {
        self.brief_jump(row).is_some_and(|jump| jump.span == Span::Newest)
    }

    /// Whether a window of rows has a brief side that ends at another change which was not known.
    pub fn is_brief(&self, window: Window) -> bool {
        let part = self.channels.part(window[1]);
        let brief = BRIEF.min(self.channels.rows.isqrt());
        window
            .windows(2)
            .any(|side| side[1] - side[0] < brief && side[0] > part.start && side[1] < part.end)
    }

    /// The variance of what comes back a cycle earlier or later, and so belongs to the season.
    fn recurring(&self, noise: &Noise, [start, split, stop]: Window, reach: usize) -> f64 {
        let reach = reach.min(split - start).min(stop - split);
        let rows = [split - reach, split, split + reach];
        let mut variance: f64 = 0.0;
        for &period in self.channels.periods.iter().filter(|&&period| reach < period) {
            let earlier = (rows[0] >= period).then(|| rows.map(|row| row - period));
            let later =
                Some(rows.map(|row| row + period)).filter(|moved| moved[2] <= self.channels.rows);
            let others =
                earlier.into_iter().chain(later).map(|moved| cells(noise.channel, moved, reach));
            for contrast in others.filter_map(|moved| noise.channel.contrast(moved)) {
                // Only what lies beyond two standard errors counts.
                let excess = 1.0 - 4.0 / noise.square(contrast);
                variance = variance.max(excess * contrast.rise.powi(2));
            }
        }
        variance
    }

    /// The nats of one channel within `reach` rows of a split. `None` unless they are above `least`.
    pub fn test(&self, index: usize, rows: Window, reach: usize, least: f64) -> Option<f64> {
        let noise = &self.noises[index];
        let channel = noise.channel;
        let window = cells(channel, rows, reach);
        let contrast = channel.contrast(window)?;
        let most = MOST_NATS * noise.square(contrast);
        if most <= least.max(1.0) {
            return None;
        }
        let test = noise.test(contrast);
        let nats = |local: Local| {
            let nats = test.nats(local);
            let of_step = against_line(channel, window, contrast, nats.likeliest);
            Some(nats.least.min(most).min(of_step)).filter(|&nats| nats > least)
        };
        // The noise nearby takes longest to measure, so a test must pass the usual noise first.
        nats(Local::USUAL)?;
        let limits = [rows[0], rows[2]].map(|row| channel.before(row));
        let local = noise.local(window, limits, contrast.length());
        nats(Local { extra: self.recurring(noise, rows, reach), ..local })
    }

    /// Each test at the split of a window of rows that could have more evidence than `least`, with
    /// what it has in normal noise by [`Noise::plain`] and what it pays for being one of many.
    /// The highest comes first.
    fn contenders(&self, rows: Window, least: f64) -> Vec<(Lead, f64)> {
        // Despiking flattens a brief stretch, which then looks like a level of its own.
        let is_brief = self.is_brief(rows);
        let mut contenders = Vec::with_capacity(self.noises.len());
        for group in self.aligned {
            let first = self.noises[group[0]].channel;
            for reach in reaches(rows) {
                let window = cells(first, rows, reach);
                let Some(layout) = first.contrast(window) else { break };
                let length = layout.length();
                let (weight, octave) = (layout.weight(), Octave::of(length));
                let of_length = places(first, length);
                for &index in group {
                    let noise = &self.noises[index];
                    let channel = noise.channel;
                    let price = of_length + channel.charge;
                    let variance = weight * noise.plain_at(octave) + channel.floor;
                    let gained = 0.5 * channel.rise(window, layout.weights).powi(2);
                    if gained > (least + price).max(1.0) * variance
                        && !(is_brief && matches!(channel.kind, Kind::Value(_)))
                    {
                        let evidence = gained / variance - price;
                        contenders.push((Lead { evidence, channel: index, reach }, price));
                    }
                }
            }
        }
        contenders.sort_unstable_by(|a, b| b.0.evidence.total_cmp(&a.0.evidence));
        contenders
    }

    /// The best evidence for a change at the split of a window of rows. `hint` is what showed it
    /// before. Any evidence under `least` is given as just under that.
    pub fn weigh(&self, rows: Window, hint: Lead, least: f64) -> Lead {
        // Of two that plainly fail, the one that its channel shows less should go first.
        let shown = self.square(hint.channel, rows, hint.reach.max(NEAREST));
        let failed = Lead { evidence: least - (1.0 + shown).recip(), ..hint };
        let mut best = Lead { evidence: least, ..hint };
        for jump in self.channels.jumps_at(rows[1]) {
            let channel = self.channels.of_jump(jump);
            if let Some(channel) = channel.filter(|_| jump.evidence > best.evidence) {
                best = Lead { evidence: jump.evidence, channel, reach: 0 };
            }
        }
        for (lead, price) in self.contenders(rows, best.evidence) {
            if lead.evidence <= best.evidence || best.evidence > AMPLE {
                break;
            }
            if let Some(nats) = self.test(lead.channel, rows, lead.reach, best.evidence + price) {
                best = Lead { evidence: nats - price, ..lead };
            }
        }
        if best.evidence > least { best } else { failed }
    }

    /// The reach at which a step in a channel stands out most from its error: all the rows in
    /// white noise, and one in a random walk.
    pub fn clearest_reach(&self, index: usize, rows: Window) -> usize {
        if self.brief_jump(rows[1]).is_some() {
            return SHORTEST_LEVEL;
        }
        let noise = &self.noises[index];
        let longest = (rows[1] - rows[0]).max(rows[2] - rows[1]);
        let square = |reach: usize| {
            let window @ [start, split, stop] = cells(noise.channel, rows, reach);
            // The rival that costs one nat, so that a fit's errors do not lead far afield.
            let square = |step: Contrast| step.rise.powi(2) / noise.variances(step)[1];
            (start < split && split < stop).then(|| (reach, square(noise.channel.step(window))))
        };
        let each = (0..=longest.next_power_of_two().ilog2()).filter_map(|k| square(1 << k));
        each.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |best| best.0)
    }
}
