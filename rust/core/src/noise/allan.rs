//! How far neighbouring blocks of a channel differ, at each octave of their length.
//!
//! The squares are scaled so that white noise gives its own variance at every octave. A channel of
//! slopes takes second differences, which no line disturbs (Hadamard's variance in place of Allan's).

use std::ops::Range;
use std::sync::OnceLock;

use crate::channels::Channel;
use crate::numeric::reduce::{accumulate, highest, lesser, mean};
use crate::numeric::simd::{Path, vectorized};

/// An octave is sampled at about this many places at most, which give its variance to within 5%.
const MOST: usize = 1024;
/// Squares are capped at this many times their mean, which one in 100,000 normal ones passes.
const CAP: f64 = 20.0;
/// In a segment's roughness the usual variance counts as this many squares.
const USUAL: f64 = 8.0;

/// The cells that one square takes, for blocks of this length.
fn span(channel: &Channel, length: usize) -> usize {
    length * (2 + usize::from(channel.kind.is_slope()))
}

/// The scaled square of the difference between the blocks from `start` on.
#[inline(always)]
fn square(channel: &Channel, start: usize, length: usize) -> f64 {
    let sum = |blocks: usize| channel.sums()[start + blocks * length];
    let unit = (length as f64).recip();
    if channel.kind.is_slope() {
        (sum(3) - sum(0) - 3.0 * (sum(2) - sum(1))).powi(2) * (unit / 6.0)
    } else {
        (sum(2) - 2.0 * sum(1) + sum(0)).powi(2) * (unit / 2.0)
    }
}

/// The sum and the number of the squares of one octave within some cells, with none capped.
pub fn measure(channel: &Channel, octave: usize, cells: Range<usize>) -> (f64, f64) {
    let length = 1 << octave;
    let shift = octave.saturating_sub(1);
    let count = (cells.len() + (1 << shift)).saturating_sub(span(channel, length)) >> shift;
    ((0..count).map(|k| square(channel, cells.start + (k << shift), length)).sum(), count as f64)
}

/// Partial sums of terms that each take `span` cells, and begin every `stride` cells.
#[derive(Debug)]
struct Terms {
    span: usize,
    /// A power of two.
    stride: usize,
    sums: Vec<f64>,
}

impl Terms {
    /// Of what `transform` makes of the squares for blocks of this length.
    fn new(simd: Path, channel: &Channel, length: usize, transform: impl Fn(&mut [f64])) -> Self {
        let span = span(channel, length);
        let stride = (length / 2).max(1 << (channel.cells() / MOST).max(1).ilog2());
        let mut sums = vec![0.0; 1 + (channel.cells() + 1 - span).div_ceil(stride)];
        let squares = &mut sums[1..];
        vectorized!(simd, |_s| {
            if stride == 1 && !channel.kind.is_slope() {
                // The function `square`, in a form that is vectorised.
                let unit = 0.5 / length as f64;
                let [first, middle, last] =
                    [0, 1, 2].map(|k| &channel.sums()[k * length..][..squares.len()]);
                for k in 0..squares.len() {
                    squares[k] = (last[k] - 2.0 * middle[k] + first[k]).powi(2) * unit;
                }
            } else {
                for (k, slot) in squares.iter_mut().enumerate() {
                    *slot = square(channel, k * stride, length);
                }
            }
        });
        transform(squares);
        accumulate(squares, |square| square);
        Self { span, stride, sums }
    }

    /// The sum and the number of the terms that lie wholly in some cells.
    #[inline(always)]
    fn within(&self, Range { start, end }: Range<usize>) -> [f64; 2] {
        let shift = self.stride.trailing_zeros();
        let last = self.sums.len() - 1;
        let first = ((start + self.stride - 1) >> shift).min(last);
        let stop = ((end + self.stride).saturating_sub(self.span) >> shift).min(last).max(first);
        [self.sums[stop] - self.sums[first], f64::from((stop - first) as u32)]
    }

    /// The totals of [`Self::within`] over some segments.
    #[inline(always)]
    fn total(&self, segments: impl Iterator<Item = Range<usize>>) -> [f64; 2] {
        segments.map(|cells| self.within(cells)).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
    }
}

fn between(edges: &[usize]) -> impl Iterator<Item = Range<usize>> {
    edges.windows(2).map(|pair| pair[0]..pair[1])
}

/// One octave's variance, and the number of independent squares that it is worth.
#[derive(Debug, Clone, Copy, Default)]
pub struct Allan {
    pub variance: f64,
    pub count: f64,
}

/// A channel's squares at every octave, summed so that any segments' variances cost little.
#[derive(Debug)]
pub struct Pyramid {
    octaves: Vec<Terms>,
    /// The squares of the first octave with none capped, and their own squares.
    powers: OnceLock<[Terms; 2]>,
    /// What the rounding of the sums leaves in any variance.
    rounding: f64,
}

/// Caps the squares, so that a few changes that are not yet known do not count as noise.
#[inline(always)]
fn cap(squares: &mut [f64]) {
    let mut cap = highest(squares);
    for _ in 0..4 {
        let lower = CAP * mean(squares);
        if lower > 0.9 * cap {
            break;
        }
        cap = lower;
        squares.iter_mut().for_each(|square| *square = lesser(*square, cap));
    }
}

impl Pyramid {
    pub fn new(simd: Path, channel: &Channel) -> Self {
        let lengths = (0..).map(|octave| 1 << octave);
        let lengths = lengths.take_while(|&length| span(channel, length) <= channel.cells());
        let capped =
            |length| Terms::new(simd, channel, length, |all| vectorized!(simd, |_s| cap(all)));
        let rounding = (1e3 * f64::EPSILON * channel.largest_sum).powi(2).max(f64::MIN_POSITIVE);
        Self { octaves: lengths.map(capped).collect(), powers: OnceLock::new(), rounding }
    }

    fn allan(&self, terms: &Terms, total: f64, weight: f64, count: f64) -> Allan {
        // Squares that overlap are correlated. These factors hold for white noise.
        let worth = match terms.span / terms.stride {
            0 | 1 => 1.0,
            2 => 0.67,
            _ => 0.45,
        };
        Allan {
            variance: total / weight.max(f64::MIN_POSITIVE) + self.rounding,
            count: worth * count,
        }
    }

    /// The Allan variance of one octave, within some segments of cells.
    pub fn variance(&self, octave: usize, segments: impl Iterator<Item = Range<usize>>) -> Allan {
        let [total, count] = self.octaves[octave].total(segments);
        self.allan(&self.octaves[octave], total, count, count)
    }

    /// The Allan variances of all octaves. Only long segments reach the last, and they may be the calm
    /// ones. So each counts by how far it moves from cell to cell.
    pub fn variances(&self, edges: &[usize]) -> Vec<Allan> {
        let usual = self.variance(0, between(edges)).variance;
        let mut sums = vec![[0.0; 3]; self.octaves.len()];
        for segment in between(edges) {
            let [total, count] = self.octaves[0].within(segment.clone());
            // A constant segment says nothing of how the others wander.
            if count > 0.0 && total <= count * self.rounding && usual > 2.0 * self.rounding {
                continue;
            }
            let roughness = (total / usual + USUAL) / (count + USUAL);
            let reached = self.octaves.iter().take_while(|terms| terms.span <= segment.len());
            for (terms, sums) in reached.zip(&mut sums) {
                let [total, count] = terms.within(segment.clone());
                *sums = [
                    sums[0] + total,
                    sums[1] + count * roughness,
                    sums[2] + count * roughness * roughness,
                ];
            }
        }
        let of_octave = |(terms, [total, weight, squares]): (&Terms, [f64; 3])| {
            self.allan(terms, total, weight, weight * weight / squares.max(f64::MIN_POSITIVE))
        };
        self.octaves.iter().zip(sums).map(of_octave).collect()
    }

    /// The excess kurtosis of the moves from cell to cell between some `edges`, or zero.
    pub fn kurtosis(&self, simd: Path, channel: &Channel, edges: &[usize]) -> f64 {
        let powers = self.powers.get_or_init(|| {
            let squared = |squares: &mut [f64]| squares.iter_mut().for_each(|x| *x *= *x);
            [Terms::new(simd, channel, 1, |_| ()), Terms::new(simd, channel, 1, squared)]
        });
        let [[second, count], [fourth, _]] =
            powers.each_ref().map(|terms| terms.total(between(edges)));
        (fourth * count / (second * second) - 3.0).max(0.0).min(count)
    }
}
