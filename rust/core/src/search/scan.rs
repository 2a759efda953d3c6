//! Slides a window along a segment of one channel, and finds where its gain has a peak.

use std::borrow::Cow;

use crate::channels::{Channel, Window};
use crate::numeric::reduce::{greater, highest};
use crate::numeric::simd::{Lanes, MAX_LANES, Path, vectorized};

/// The splits whose gains are worked out at once.
const TILE: usize = 64;
/// The splits that are tried within one reach. A change between two keeps two thirds of its gain.
const STRIDES: usize = 4;
/// With fewer tiles than this in a channel, ceilings save no time.
const FEWEST_TILES: usize = 4;

/// The reaches at which a channel is scanned, from the shortest on, each with its stride.
pub fn scanned_reaches(channel: &Channel) -> impl Iterator<Item = [usize; 2]> + use<> {
    let shortest = channel.shortest.next_multiple_of(channel.shortest.min(STRIDES));
    (0..)
        .map(move |doublings| shortest << doublings)
        .map(|reach: usize| [reach, reach.div_ceil(STRIDES)])
}

/// At each short reach of a channel, the highest gain in each tile whose windows are whole. No segment
/// alters those, so each round passes over the tiles that are too low.
pub struct Ceilings(Vec<Vec<f64>>);

impl Ceilings {
    pub fn new(simd: Path, channel: &Channel) -> Self {
        let mut all = Vec::new();
        let mut thinned = Cow::Borrowed(channel.sums());
        let mut spacing = 1;
        let is_short = |&[_, stride]: &[usize; 2]| {
            FEWEST_TILES * TILE * stride <= channel.cells() && !channel.kind.is_slope()
        };
        vectorized!(
            simd,
            |_s| for [reach, stride] in scanned_reaches(channel).take_while(is_short) {
                if stride == 2 * spacing {
                    let mut halved = vec![0.0; thinned.len() / 2];
                    halved
                        .iter_mut()
                        .zip(thinned.as_chunks::<2>().0)
                        .for_each(|(sum, pair)| *sum = pair[0]);
                    thinned = halved.into();
                } else if stride != spacing {
                    thinned = channel.sums().iter().step_by(stride).copied().collect();
                }
                spacing = stride;
                let lag = reach / stride;
                // The first tile has windows that begin before the channel does.
                let mut tops = vec![f64::INFINITY];
                for near in thinned[TILE - lag..].windows(TILE + 2 * lag).step_by(TILE) {
                    let mut bends = [0.0; TILE];
                    let [earlier, middle, later] =
                        [&near[..TILE], &near[lag..][..TILE], &near[2 * lag..][..TILE]];
                    for k in 0..TILE {
                        bends[k] = ((later[k] - middle[k]) - (middle[k] - earlier[k])).abs();
                    }
                    tops.push(highest(&bends).powi(2) / (2 * reach) as f64);
                }
                all.push(tops);
            }
        );
        Self(all)
    }

    /// The ceilings at the reach with this index, which are none if it is long.
    pub fn at(&self, index: usize) -> &[f64] {
        self.0.get(index).map_or(&[], Vec::as_slice)
    }
}

/// Division is quicker in 32 bits, which hold any number of cells.
#[inline(always)]
fn quotient(cells: usize, stride: usize) -> usize {
    (cells as u32 / stride as u32) as usize
}

pub struct Scratch {
    sums: [f64; 3 * TILE + MAX_LANES],
    gains: [f64; TILE + MAX_LANES],
}

impl Default for Scratch {
    fn default() -> Self {
        Self { sums: [0.0; _], gains: [0.0; _] }
    }
}

/// The windows with `reach` cells to either side, as far as a segment of cells has them.
#[derive(Clone, Copy)]
pub struct Scan<'a> {
    pub simd: Path,
    pub channel: &'a Channel,
    pub start: usize,
    pub stop: usize,
    /// A multiple of the stride, by up to [`TILE`].
    pub reach: usize,
    /// The splits are the multiples of this, so they stay where they are as a series grows.
    pub stride: usize,
    /// The [`Ceilings`] at this reach and stride, or none.
    pub ceilings: &'a [f64],
}

impl Scan<'_> {
    fn window(self, split: usize) -> Window {
        [self.start.max(split.saturating_sub(self.reach)), split, self.stop.min(split + self.reach)]
    }

    /// Writes the gain of a step at `count` splits from the one with index `first` on, in whole
    /// vectors, and returns the highest.
    #[inline(always)]
    fn steps<S: Lanes>(self, s: S, first: usize, count: usize, scratch: &mut Scratch) -> f64 {
        let Self { channel, start, stop, reach, stride, .. } = self;
        let all = &channel.sums()[..=stop];
        let lag = quotient(reach, stride);
        // The sums at the splits, and at `lag` more to either side, which stop at the segment's ends.
        let sums = &mut scratch.sums[..count.next_multiple_of(S::F64_LANES) + 2 * lag];
        let inside = lag.min(quotient(first * stride - start, stride));
        sums[..lag - inside].fill(all[start]);
        let mut filled = lag - inside;
        let mut cell = (first - inside) * stride;
        while let (Some(slot), Some(&sum)) = (sums.get_mut(filled), all.get(cell)) {
            *slot = sum;
            filled += 1;
            cell += stride;
        }
        sums[filled..].fill(all[stop]);
        let offsets: [f64; MAX_LANES] = std::array::from_fn(|k| k as f64);
        let splat = |cells: usize| s.splat_f64s(f64::from(cells as u32));
        let mut left =
            s.mul_add_e_f64s(s.load(&offsets, 0), splat(stride), splat(first * stride - start));
        let mut top = s.splat_f64s(0.0);
        for k in (0..count).step_by(S::F64_LANES) {
            let right = s.sub_f64s(splat(stop - start), left);
            let [before, after] = [s.min_f64s(splat(reach), left), s.min_f64s(splat(reach), right)];
            let middle = s.load(sums, k + lag);
            let later = s.mul_f64s(s.sub_f64s(s.load(sums, k + 2 * lag), middle), before);
            let rise = s.mul_add_e_f64s(s.sub_f64s(s.load(sums, k), middle), after, later);
            let size = s.mul_f64s(s.mul_f64s(before, after), s.add_f64s(before, after));
            let is_too_late = s.greater_than_f64s(splat(channel.shortest), right);
            let gain = s.select_f64s(
                is_too_late,
                s.splat_f64s(0.0),
                s.div_f64s(s.mul_f64s(rise, rise), size),
            );
            s.store(&mut scratch.gains, k + 2, gain);
            top = s.max_f64s(top, gain);
            left = s.add_f64s(left, splat(stride * S::F64_LANES));
        }
        s.reduce_max_f64s(top)
    }

    /// Calls `found` with each window at which the gain has a peak above what is `needed`.
    pub fn peaks(self, needed: f64, scratch: &mut Scratch, mut found: impl FnMut(Window)) {
        let Self { simd, channel, start, stop, reach, stride, ceilings } = self;
        let splits = quotient(start + channel.shortest + stride - 1, stride)
            ..quotient(stop - channel.shortest, stride) + 1;
        // A peak is known once the gain after it is, so each tile begins with the last two of the one before.
        scratch.gains[..2].fill(0.0);
        let mut next = splits.start;
        while next < splits.end {
            let first = next;
            next =
                splits.end.min(first + TILE - if ceilings.is_empty() { 0 } else { first % TILE });
            let count = next - first;
            let is_whole = first * stride >= start + reach && next * stride + reach <= stop;
            if is_whole
                && scratch.gains[1] <= needed
                && ceilings.get(first / TILE).is_some_and(|&top| top <= needed)
            {
                scratch.gains[..2].fill(0.0);
                continue;
            }
            let top = if channel.kind.is_slope() {
                let gains = &mut scratch.gains[2..][..count];
                for (split, gain) in (first..).zip(&mut *gains) {
                    *gain =
                        channel.contrast(self.window(split * stride)).map_or(0.0, |own| own.gain());
                }
                highest(gains)
            } else {
                vectorized!(simd, |s| self.steps(s, first, count, scratch))
            };
            let gains = &mut scratch.gains;
            if top > needed || gains[1] > needed {
                gains[count + 2] = 0.0;
                let known = count + usize::from(next == splits.end);
                for (k, near) in gains[..known + 2].windows(3).enumerate() {
                    if near[1] > greater(needed, near[0]) && near[1] >= near[2] {
                        found(self.window((first + k - 1) * stride));
                    }
                }
            }
            [gains[0], gains[1]] = [gains[count], gains[count + 1]];
        }
    }
}
