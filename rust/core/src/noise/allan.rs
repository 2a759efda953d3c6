//! How far neighbouring blocks of a channel differ, at each octave of their length.
//!
//! The squares are scaled so that white noise gives its own variance at every octave. A channel of
//! slopes takes second differences, which no line disturbs (Hadamard's variance in place of Allan's).

use std::ops::Range;

use crate::channels::Channel;
use crate::numeric::reduce::{highest_of, lesser, partial_sums, sum_of};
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
    let starts = cells.start..(cells.end + 1).saturating_sub(span(channel, length));
    let starts = starts.step_by((length / 2).max(1));
    (starts.clone().map(|start| square(channel, start, length)).sum(), starts.len() as f64)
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
    /// The sum and the number of those that lie wholly between two neighbouring `edges`.
    fn within(&self, edges: &[usize]) -> (f64, f64) {
        let shift = self.stride.trailing_zeros();
        let last = self.sums.len() - 1;
        let mut total = 0.0;
        let mut count = 0;
        for pair in edges.windows(2).filter(|pair| pair[1] - pair[0] >= self.span) {
            let first = ((pair[0] + self.stride - 1) >> shift).min(last);
            let end = (((pair[1] - self.span) >> shift) + 1).clamp(first, last);
            total += self.sums[end] - self.sums[first];
            count += end - first;
        }
        (total, count as f64)
    }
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
    powers: [Terms; 2],
    /// What the rounding of the sums leaves in any variance.
    rounding: f64,
}

/// Caps the squares, so that a few changes that are not yet known do not count as noise.
#[inline(always)]
fn cap(squares: &[f64]) -> f64 {
    let mut cap = f64::INFINITY;
    for _ in 0..4 {
        let lower = CAP * sum_of(squares, |x| lesser(x, cap)) / squares.len() as f64;
        if lower > 0.9 * cap {
            break;
        }
        cap = lower;
    }
    cap
}

impl Pyramid {
    pub fn new(simd: Path, channel: &Channel) -> Self {
        let cells = channel.cells();
        let squares_of = |length: usize| {
            let span = span(channel, length);
            let stride = (length / 2).max(1 << (cells / MOST).max(1).ilog2());
            let mut squares = vec![0.0; (cells + 1).saturating_sub(span).div_ceil(stride)];
            for (k, own) in squares.iter_mut().enumerate() {
                *own = square(channel, k * stride, length);
            }
            (span, stride, squares)
        };
        let lengths =
            (0..).map(|octave| 1 << octave).take_while(|&own| span(channel, own) <= cells);
        let capped = |(span, stride, squares): (usize, usize, Vec<f64>)| {
            let sums = vectorized!(simd, |_s| {
                let cap = cap(&squares);
                partial_sums(&squares, |x| lesser(x, cap))
            });
            Terms { span, stride, sums }
        };
        let (span, stride, moves) = squares_of(1);
        let powers = [partial_sums(&moves, |x| x), partial_sums(&moves, |x| x * x)];
        let powers = powers.map(|sums| Terms { span, stride, sums });
        let largest = highest_of(channel.sums(), f64::abs);
        let rounding = (1e3 * f64::EPSILON * largest).powi(2).max(f64::MIN_POSITIVE);
        Self { octaves: lengths.map(squares_of).map(capped).collect(), powers, rounding }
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

    /// That of one octave, within the segments between these cells.
    pub fn variance(&self, octave: usize, edges: &[usize]) -> Allan {
        let (total, count) = self.octaves[octave].within(edges);
        self.allan(&self.octaves[octave], total, count, count)
    }

    /// Those of all octaves. Only long segments reach the last ones, and they may be the calm
    /// ones. So each counts by how far it moves from cell to cell.
    pub fn variances(&self, edges: &[usize]) -> Vec<Allan> {
        let usual = self.variance(0, edges).variance;
        let mut sums = vec![[0.0; 3]; self.octaves.len()];
        for segment in edges.windows(2) {
            let (total, count) = self.octaves[0].within(segment);
            // A constant segment says nothing of how the others wander.
            if count > 0.0 && total <= count * self.rounding && usual > 2.0 * self.rounding {
                continue;
            }
            let roughness = (total / usual + USUAL) / (count + USUAL);
            for (terms, sums) in self.octaves.iter().zip(&mut sums) {
                let (total, count) = terms.within(segment);
                if count == 0.0 && segment[1] - segment[0] < terms.span {
                    break;
                }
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

    /// The excess kurtosis of the moves from cell to cell within those segments, or zero.
    pub fn kurtosis(&self, edges: &[usize]) -> f64 {
        let [(second, count), (fourth, _)] = self.powers.each_ref().map(|own| own.within(edges));
        (fourth * count / (second * second) - 3.0).max(0.0).min(count)
    }
}
