//! Tells the main events from the lesser ones, by backward elimination.
//!
//! A candidate's strength is the squared difference between the means on its two sides, over the
//! background, summed over the tracks. It is measured against what noise could reach. The weakest
//! candidate is removed, its neighbours' strengths are recomputed, and so on to the last. Those
//! removed with a strength above a threshold, the *bar*, are the main events.
//!
//! The constants were set together, on the labelled series and the cases of `benches`.

use std::collections::BTreeSet;
use std::ops::Range;

use super::candidate::Candidate;
use super::gradual::blocks;
use super::track::{Source, Total, Track, block};
use crate::numeric::simd::{Path, vectorized};
use crate::segment::calibration::THREE_SIGMA;
use crate::segment::dependent::BATCHES;
use crate::segment::ramp::squares;
use crate::segment::sums::segments;
use crate::{Context, Result};

/// However long its sides, a difference in a logarithm of size or in a correlation is as uncertain as
/// this. Far lower, GARCH(0.1, 0.8) has main events; far higher, those of `tssb` are lost.
const UNSEEN: f64 = 1.0 / 16.0;
/// The bar is this share of the greatest strength. Far higher, September 2008 is no main event of the
/// S&P 500; far lower, `mocap` has too many.
const SHARE_OF_STRONGEST: f64 = 0.15;
/// A series has main events only if its strongest candidate reaches this. The bound on noise is not tight.
/// Lower, GARCH(0.1, 0.8) has main events; higher, those of `bee` and `tssb` are lost.
const FIRST_BAR: f64 = 0.8;
/// Lower, `mentions.csv` and `machine_temperature.csv` have many main events; higher, `bee` loses some.
const LOWEST_BAR: f64 = FIRST_BAR * 2.0 / 3.0;
/// One column that doubles amid 1,500 rows has a strength of about four, and is a main event whatever
/// else happened.
const HIGHEST_BAR: f64 = 3.0;

/// Once a series is known to have events, further ones need less, as in hysteresis thresholding.
fn bar(strongest: f64) -> f64 {
    if strongest < FIRST_BAR {
        return FIRST_BAR;
    }
    (SHARE_OF_STRONGEST * strongest).clamp(LOWEST_BAR, HIGHEST_BAR)
}

/// A chi-squared statistic with `freedom` degrees of freedom exceeds this in any of
/// `exp(log_tries)` tries with a chance below one (Laurent and Massart 2000).
fn noise_bound(freedom: f64, log_tries: f64) -> f64 {
    freedom + 2.0 * (freedom * log_tries).sqrt() + 2.0 * log_tries
}

/// The redundancy of correlated tracks, such as those of stocks in one market. It is the sum of
/// their squared correlations over their number, which scales a sum of squares to a chi-squared one
/// (Satterthwaite 1946). That sum is also the mean squared product of the tracks' moves at two
/// times.
fn redundancy(simd: Path, tracks: &[Track], rows: usize) -> f64 {
    let pairs = blocks(&(0..rows), BATCHES.min(rows / 2));
    let edges = |pair: &Range<usize>| {
        let middle = pair.start + pair.len() / 2;
        let reach = block(rows).min(pair.len() / 2);
        [middle - reach, middle, middle + reach]
    };
    let edges: Vec<[usize; 3]> = pairs.iter().map(edges).collect();
    // The sum over the tracks of the product of their moves, at each two times.
    let mut products = [[0.0; BATCHES]; BATCHES];
    vectorized!(simd, |_s| for track in tracks {
        let mut sides = [[Total::default(); BATCHES]; 2];
        for (k, edges) in edges.iter().enumerate() {
            let [first, middle, last] = edges.map(|row| track.before(row));
            sides[0][k] = middle.since(first);
            sides[1][k] = last.since(middle);
        }
        let mut moves = [0.0; BATCHES];
        for (moved, (&before, &after)) in moves.iter_mut().zip(sides[0].iter().zip(&sides[1])) {
            let score =
                (after.mean() - before.mean()) / track.variance_between(before, after).sqrt();
            *moved = if score.is_finite() { score.clamp(-THREE_SIGMA, THREE_SIGMA) } else { 0.0 };
        }
        let size = (squares(&moves) / pairs.len() as f64).sqrt().max(f64::MIN_POSITIVE);
        moves.iter_mut().for_each(|score| *score /= size);
        for (products, own) in products.iter_mut().zip(&moves) {
            products.iter_mut().zip(&moves).for_each(|(product, other)| *product += own * other);
        }
    });
    let total: f64 = (0..pairs.len()).map(|later| squares(&products[later][..later])).sum();
    let times = pairs.len() * pairs.len().saturating_sub(1) / 2;
    (total / (times * tracks.len()) as f64).max(1.0)
}

struct Timeline<'a> {
    tracks: &'a [Track],
    candidates: &'a [Candidate],
    rows: usize,
    /// The indices of the tracks of each column, and of those of correlation.
    columns: Vec<Range<usize>>,
    redundancy: f64,
    /// The row of each knot. The knots are the first row, the candidates and the end.
    positions: Vec<usize>,
    /// Each track's total before each knot.
    totals: Vec<Vec<Total>>,
    /// The knots that are left.
    knots: BTreeSet<usize>,
}

impl Timeline<'_> {
    /// One track's squared difference at the middle one of three knots, in units of its variance.
    fn square(&self, index: usize, knots: [usize; 3]) -> Option<f64> {
        let track = &self.tracks[index];
        let [mut first, middle, mut last] = knots.map(|knot| self.totals[knot][index]);
        if track.wanders {
            let [start, row, end] = knots.map(|knot| self.positions[knot]);
            first = track.before(start.max(row.saturating_sub(block(self.rows))));
            last = track.before(end.min(row + block(self.rows)));
        }
        let [before, after] = [middle.since(first), last.since(middle)];
        let unseen = if matches!(track.source, Source::Level(_)) { 0.0 } else { UNSEEN.powi(2) };
        let variance = track.variance_between(before, after) + unseen;
        // The value at a side's end reaches beyond it, so a side needs two.
        let counts = before.count.min(after.count) >= 2.0;
        (counts && self.candidates[knots[1] - 1].shows_in(track.source))
            .then(|| (after.mean() - before.mean()).powi(2) / variance)
    }

    /// The strength of the middle one of three knots: in all tracks, or in those of one column if that
    /// is more.
    fn contrast(&self, knots: [usize; 3]) -> f64 {
        let log_rows = (self.rows as f64).ln();
        let log_cells = ((self.rows * self.columns.len()) as f64).ln();
        let mut total = 0.0;
        let mut freedom = 0.0;
        let mut best: f64 = 0.0;
        for column in &self.columns {
            let squares = column.clone().filter_map(|index| self.square(index, knots));
            let (sum, count) = squares.fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
            best = best.max(sum / noise_bound(count, log_cells));
            total += sum;
            freedom += count;
        }
        best.max(total / self.redundancy / noise_bound(freedom / self.redundancy, log_rows))
    }

    /// Up to two knots on either side of one, the nearest first.
    fn around(&self, knot: usize) -> [Vec<usize>; 2] {
        let before = self.knots.range(..knot).rev().take(2).copied().collect();
        [before, self.knots.range(knot + 1..).take(2).copied().collect()]
    }

    /// The two ends of a spell hold each other up, so neither is worth more than half of both.
    fn strength(&self, knot: usize) -> f64 {
        let [before, after] = self.around(knot);
        let alone = self.contrast([before[0], knot, after[0]]);
        let earlier = before.get(1).map(|&outer| [outer, before[0], after[0]]);
        let later = after.get(1).map(|&outer| [before[0], after[0], outer]);
        let pairs =
            earlier.into_iter().chain(later).map(|knots| 0.5 * (alone + self.contrast(knots)));
        pairs.fold(alone, f64::min)
    }
}

/// Gives each candidate its importance: the strength with which it went, over the bar. Returns the bar.
/// The tracks of one column must be adjacent.
pub fn assign(
    context: Context,
    tracks: &[Track],
    candidates: &mut [Candidate],
    rows: usize,
) -> Result<f64> {
    let count = candidates.len();
    if count == 0 {
        return Ok(FIRST_BAR);
    }
    let positions =
        std::iter::once(0).chain(candidates.iter().map(Candidate::position)).chain([rows]);
    let firsts =
        (1..tracks.len()).filter(|&k| tracks[k].source.column() != tracks[k - 1].source.column());
    let mut timeline = Timeline {
        tracks,
        candidates,
        rows,
        redundancy: redundancy(context.simd, tracks, rows),
        columns: segments(&Vec::from_iter(firsts), tracks.len()).collect(),
        positions: positions.clone().collect(),
        totals: positions.map(|row| tracks.iter().map(|own| own.before(row)).collect()).collect(),
        knots: (0..count + 2).collect(),
    };
    let mut strengths = vec![0.0; count + 2];
    // Strengths are not negative, so their bits are in the same order.
    let mut queue = BTreeSet::new();
    let mut stale: Vec<usize> = (1..=count).collect();
    // The greatest strength of any that has gone. A candidate has at least that of those it outlasted.
    let mut outlasted: f64 = 0.0;
    loop {
        for knot in stale.into_iter().filter(|knot| (1..=count).contains(knot)) {
            queue.remove(&(f64::to_bits(strengths[knot]), knot));
            strengths[knot] = timeline.strength(knot);
            queue.insert((strengths[knot].to_bits(), knot));
            context.check()?;
        }
        let Some((_, weakest)) = queue.pop_first() else { break };
        outlasted = outlasted.max(strengths[weakest]);
        strengths[weakest] = outlasted;
        timeline.knots.remove(&weakest);
        stale = timeline.around(weakest).concat();
    }
    let bar = bar(outlasted);
    for (candidate, strength) in candidates.iter_mut().zip(&strengths[1..]) {
        candidate.importance = strength / bar;
    }
    Ok(bar)
}
