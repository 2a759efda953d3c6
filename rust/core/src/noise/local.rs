//! Where a channel is rougher than usual a change must be larger, and where it is calmer it may be smaller.

use std::ops::Range;

use super::{MEASURED, Noise, Octave, allan};
use crate::channels::Window;

/// The blocks to either side from which an octave's variance is measured nearby.
const BLOCKS: usize = 16;
/// The usual variance counts as this many squares, so that a side with none has it.
const USUAL: f64 = 2.0;
/// The noise about a change is at least this many times [`Noise::regional`]. It keeps the false
/// alarms of the steady kinds where they would be if no stretch counted as calm.
const REGIONAL: f64 = 1.1;

#[derive(Clone, Copy)]
pub struct Local {
    /// On the variance of a contrast.
    pub factor: f64,
    /// The reciprocal of that factor's degrees of freedom (Satterthwaite 1946).
    pub doubt: f64,
    /// Added to that variance.
    pub extra: f64,
}

impl Local {
    pub const USUAL: Self = Self { factor: 1.0, doubt: 0.0, extra: 0.0 };
}

impl Noise<'_> {
    /// The variance of three octaves up to one over the usual ones, and the number of their squares.
    fn ratio(&self, top: usize, cells: Range<usize>) -> (f64, f64) {
        let mut total = USUAL;
        let mut count = USUAL;
        for octave in top.saturating_sub(2)..=top {
            let (sum, squares) = allan::measure(self.channel, octave, cells.clone());
            total += sum / self.allan[octave].variance;
            count += squares;
        }
        (total / count, count)
    }

    /// One octave's variance over the usual one, less a standard error, in a stretch about a cell
    /// that reaches beyond its neighbours. False changes cannot calm so much.
    fn regional(&self, split: usize, octave: usize) -> f64 {
        let reach = BLOCKS << octave.max(2);
        let start = split.saturating_sub(reach);
        let stop = self.channel.cells().min(split + reach);
        let first = self.edges.partition_point(|&edge| edge <= start) - 1;
        let pairs = self.edges[first..].windows(2).take_while(|pair| pair[0] < stop);
        let near =
            self.pyramid.variance(octave, pairs.map(|pair| pair[0].max(start)..pair[1].min(stop)));
        near.variance / self.allan[octave].variance / (1.0 + near.count.sqrt().recip())
    }

    /// How much farther a level moves in a window for the gaps in it.
    fn stretch(&self, [start, _, stop]: Window, length: f64) -> f64 {
        let Some(missed) = &self.channel.missed else { return 1.0 };
        let longer = length + missed[stop] - missed[start + 1];
        (self.plain(longer) / longer / (self.plain(length) / length)).max(1.0)
    }

    /// About a window with a contrast of this `length`, within the neighbouring changes.
    pub fn local(&self, window: Window, [first, last]: [usize; 2], length: f64) -> Local {
        let [start, split, stop] = window;
        let measured = self.allan.iter().rposition(|own| own.count > MEASURED + 2.0).unwrap_or(0);
        // A side holds several blocks of a quarter of its length.
        let octave = Octave::of(length).index.saturating_sub(2).min(measured);
        let reach = (split - start).max(stop - split).max(BLOCKS << octave);
        let sides = [split.saturating_sub(reach).max(first)..split, split..last.min(split + reach)];
        let [before, after] = sides.map(|cells| self.ratio(octave, cells));
        // Welch's weights hold where the sides differ, and the pooled ones where one is calm by chance.
        let later = (stop - split) as f64 / (stop - start) as f64;
        let weight =
            if before.0 > after.0 { later.max(1.0 - later) } else { later.min(1.0 - later) };
        let regional =
            self.regional(split, 0).max(self.regional(split, (octave + 1).min(measured)));
        let factor = (weight * before.0 + (1.0 - weight) * after.0).max(REGIONAL * regional);
        // Squares that overlap are worth half as many.
        let doubt = |(ratio, count): (f64, f64), weight: f64| {
            (weight * (ratio - 1.0).max(0.0) / factor).powi(2) / (0.5 * count)
        };
        Local {
            factor: factor * self.stretch(window, length),
            doubt: doubt(before, weight) + doubt(after, 1.0 - weight),
            extra: 0.0,
        }
    }
}
