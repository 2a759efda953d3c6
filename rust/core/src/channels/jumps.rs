//! Judges a column's largest moves against the tail of the others, however heavy that is.
//!
//! Where a tail falls as a power, the logarithms of the largest sizes exceed that of the next by
//! exponential amounts (Hill 1975). Lighter tails err on the safe side.

use crate::numeric::median::{MAD_TO_SD, Spread, median, order_statistic};
use crate::numeric::reduce::{highest, lowest};
use crate::numeric::simd::{Path, mapped};
use crate::numeric::subset::Subset;
use crate::prepare::spikes::{SHORTEST_LEVEL, SHORTEST_PLATEAU};

/// The sizes that [`rare_size`] takes for a tail. With far more, the bulk would count as the tail.
pub(super) const TAIL: usize = 30;

/// Before it is seen a tail counts as two excesses with this sum, as for Student's t with about three
/// degrees of freedom. With a smaller sum "AR 0.95 with t2 shocks" has too many false jumps.
const PRIOR: [f64; 2] = [2.0, 0.6];
/// Most tails get lighter farther out, where Hill's estimate takes them to stay. This factor on the
/// evidence gives back what that costs "step of 8 in AR 0.9".
const LIGHTER: f64 = 1.15;
/// A move undoes another if it leaves less than this share of the larger, as with the medians below.
const UNDONE: f64 = 1.0 / 3.0;
/// The channels show a level of this many readings by themselves.
pub(super) const FEW: usize = 16;

/// How long the levels beside a jump last.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Span {
    Lasting,
    /// One has only a few readings, up to another jump, a known change or the end.
    Brief,
    /// The later one ends the series, and has fewer than [`SHORTEST_LEVEL`] so far.
    Newest,
}

/// A move to another level.
#[derive(Debug, Clone, Copy)]
pub struct Jump {
    pub column: usize,
    /// The first row at the new level.
    pub row: usize,
    /// The row after the last at the old one.
    pub earliest: usize,
    /// Minus the logarithm of the chance of such a move anywhere in the column.
    pub evidence: f64,
    /// In standard deviations of the usual moves.
    pub size: f64,
    pub span: Span,
}

/// The `count` largest of the `sizes` in decreasing order, and the next one.
fn largest(simd: Path, sizes: &[f64], count: usize) -> (Vec<f64>, f64) {
    let next = order_statistic(simd, sizes, sizes.len() - count - 1);
    let mut top: Vec<f64> = sizes.iter().copied().filter(|&size| size > next).collect();
    top.sort_unstable_by(|a, b| b.total_cmp(a));
    top.resize(count, next);
    (top, next.max(f64::MIN_POSITIVE))
}

/// The largest of some sizes, by the logarithm of how far each exceeds the next.
pub(super) struct Tail {
    excesses: Vec<f64>,
    pub floor: f64,
}

impl Tail {
    /// Sizes under the `least` count as equal, and so do rounding errors.
    pub fn new(simd: Path, sizes: &[f64], count: usize, least: f64) -> Self {
        let (top, floor) = largest(simd, sizes, count);
        let floor = floor.max(f64::EPSILON * top[0]).max(least);
        Self { excesses: top.iter().map(|size| (size / floor).max(1.0).ln()).collect(), floor }
    }

    /// The nats against so `many` of the largest reaching this size, given the others. They are
    /// `among` those that it was made of, or else new.
    pub fn evidence(&self, size: f64, many: f64, among: bool) -> f64 {
        let excess = (size / self.floor).max(1.0).ln();
        let counted = if among { many } else { 0.0 };
        let others =
            self.excesses.iter().map(|other| other.min(excess)).sum::<f64>() - counted * excess;
        let known = (self.excesses.len() as f64 - counted) * LIGHTER + PRIOR[0];
        known * (many * excess / (others.max(0.0) + PRIOR[1])).ln_1p()
    }
}

/// What one more size passes with this `chance`, allowing for the error in the tail's power.
pub fn rare_size(simd: Path, sizes: &[f64], chance: f64) -> f64 {
    let count = TAIL.min(sizes.len() / 2);
    let odds = count as f64 / (chance * sizes.len() as f64);
    let (top, next) = largest(simd, sizes, count);
    let excess: f64 = top.iter().map(|size| (size / next).max(1.0).ln()).sum();
    next * (excess * (odds.powf(1.0 / count as f64) - 1.0)).exp()
}

/// The jumps with any evidence among the `values` of these rows. Each comes after so many usual
/// `intervals`, over which a random walk moves farther. The moves at the `known` rows do not count.
pub fn find(
    simd: Path,
    column: usize,
    rows: &Subset,
    values: &[f64],
    intervals: Option<&[f64]>,
    known: &[usize],
) -> Vec<Jump> {
    if values.len() < 2 * SHORTEST_LEVEL {
        return Vec::new();
    }
    let mut moves: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let Spread { centre: drift, scale } = Spread::roughly(simd, moves.len(), |k| moves[k]);
    moves.iter_mut().for_each(|rise| *rise -= drift);
    for (rise, interval) in moves.iter_mut().zip(intervals.map_or(&[][..], |all| &all[1..])) {
        *rise /= interval.sqrt();
    }
    for index in known.iter().map(|&row| rows.before(row)).filter(|k| (1..values.len()).contains(k))
    {
        moves[index - 1] = 0.0;
    }
    // The usual choice for Hill's estimator is the square root of the sample.
    let count = values.len().isqrt().max(2 * SHORTEST_LEVEL - 2);
    let sizes = mapped(simd, &moves, f64::abs);
    let tail = Tail::new(simd, &sizes, count, 0.0);
    let floor = tail.floor;
    let lasting = |index: usize| {
        let rise = moves[index - 1];
        let [before, after] = [index - SHORTEST_LEVEL, index]
            .map(|first| median(simd, &values[first..first + SHORTEST_LEVEL]));
        let kept = (after - before - drift * SHORTEST_LEVEL as f64) * rise.signum();
        // The medians are noisy, so two thirds of the move is enough to last.
        let size = rise.abs().min(1.5 * kept);
        (size > floor).then_some((index, size.copysign(rise)))
    };
    let mut large = Vec::new();
    for (index, &size) in
        sizes[..values.len() - SHORTEST_LEVEL].iter().enumerate().skip(SHORTEST_LEVEL - 1)
    {
        if size > floor {
            large.push(index + 1);
        }
    }
    let lasting: Vec<(usize, f64)> = large.into_iter().filter_map(lasting).collect();
    // The nats against so many moves of this size anywhere in the column, given all the others.
    let nats = |size: f64, many: f64| tail.evidence(size, many, true) - many * (count as f64).ln();
    let rows_and_octaves = values.len() as f64 / (values.len() as f64).log2();
    let jump = |&(index, rise): &(usize, f64)| {
        // A move would hide one that undoes it, or that is close by, so the two count together.
        let together = |&(other, its_rise): &(usize, f64)| {
            let nearness = (rows_and_octaves / other.abs_diff(index) as f64).ln();
            nats(rise.abs().min(its_rise.abs()), 2.0) + nearness
        };
        let undoes = |other: &&(usize, f64)| {
            other.0.abs_diff(index) >= SHORTEST_LEVEL
                && (other.1 + rise).abs() < UNDONE * other.1.abs().max(rise.abs())
        };
        let ends_a_plateau = |other: &&(usize, f64)| {
            let between = &values[index.min(other.0)..index.max(other.0)];
            (SHORTEST_PLATEAU..FEW).contains(&between.len())
                && highest(between) - lowest(between) < UNDONE * rise.abs().min(other.1.abs())
        };
        let partner = lasting.iter().filter(undoes).min_by_key(|other| other.0.abs_diff(index));
        let of_plateau = lasting.iter().filter(ends_a_plateau).map(together).fold(0.0, f64::max);
        let evidence = nats(rise.abs(), 1.0).max(partner.map_or(0.0, together)).max(of_plateau);
        (evidence > 0.0).then(|| Jump {
            column,
            row: rows.get(index),
            earliest: rows.get(index - 1) + 1,
            evidence,
            size: rise.abs() / (MAD_TO_SD * scale),
            span: if of_plateau > 0.0 { Span::Brief } else { Span::Lasting },
        })
    };
    lasting.iter().filter_map(jump).collect()
}
