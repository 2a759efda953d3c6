//! Judges the last few readings of a column, which are too few for any channel to show. Those to
//! either side of a known change are judged in the same way.
//!
//! The readings are a jump if even the nearest is farther from the level before than the column's own
//! outliers go, allowing for how often those last as long.

use std::ops::Range;

use super::jumps::{FEW, Jump, Span, TAIL, Tail};
use crate::numeric::median::{MAD_TO_SD, median, typical_size};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::MIN_ROWS;
use crate::prepare::spikes::{SHORTEST_LEVEL, SPIKE};

/// The readings in a run. One alone is an outlier.
const LENGTHS: Range<usize> = 2..FEW;
/// The sum of the reciprocals of the [`LENGTHS`], by which the lengths share the chance.
const HARMONIC: f64 = 2.32;
/// Of the jumps' false alarms. With all of them, walks with heavy tails get three in a hundred more.
const SHARE: f64 = 1.0 / 3.0;
/// The readings that show how far outliers go. Of these the [`TAIL`] is an eighth.
const HISTORY: usize = 256;
/// With fewer of them than this, no tail can be told.
const SHORTEST_HISTORY: usize = 6;
/// A departure of under this many of the moves just before it is not worth judging.
const LEAST_DEPARTURE: f64 = 2.0;
/// An outlier lasts if the readings after it keep this share of its departure.
const KEPT: f64 = 0.5;

/// How far the `count` values from `first` on all lie to one side of the level before, and of the
/// value before.
fn departure(simd: Path, values: &[f64], first: usize, count: usize) -> f64 {
    let level = median(simd, &values[first - SHORTEST_LEVEL..first]);
    let rise = values[first] - values[first - 1];
    let each = values[first..first + count].iter().map(|value| (value - level) * rise.signum());
    each.fold(rise.abs(), f64::min).max(0.0)
}

fn moved(values: &[f64], index: usize) -> f64 {
    (values[index] - values[index - 1]).abs()
}

/// The last few of some values, which lie apart from the others.
struct Run {
    length: usize,
    evidence: f64,
    /// In standard deviations of the usual moves.
    size: f64,
}

/// The index at which each run that is worth judging begins, with its departure.
fn candidates(simd: Path, values: &[f64]) -> Vec<(usize, f64)> {
    let end = values.len();
    let candidate = |length: usize| {
        let first = end - length;
        let moves: [f64; SHORTEST_LEVEL] = std::array::from_fn(|k| moved(values, first - 1 - k));
        let level = median(simd, &values[first - SHORTEST_LEVEL..first]);
        // A run begins with its jump, and not on a level that had been reached before.
        let begins = moved(values, first) > KEPT * (values[first] - level).abs();
        let size = departure(simd, values, first, length);
        (begins && size > LEAST_DEPARTURE * median(simd, &moves)).then_some((first, size))
    };
    // Most runs fail at once, by coming back to the value before them.
    let stays = |length: &usize| {
        let side = |value: &f64| value.total_cmp(&values[end - length - 1]);
        values[end - length..].iter().all(|value| side(value) == side(&values[end - 1]))
    };
    let lengths = LENGTHS.take_while(|length| length + SHORTEST_LEVEL + SHORTEST_HISTORY <= end);
    lengths.filter(stays).filter_map(candidate).collect()
}

/// The run from `first` on, if it has some evidence. The moves at earlier `steps` are no outliers,
/// and the noise may have been another before them.
fn judged(simd: Path, values: &[f64], (first, size): (usize, f64), steps: &[usize]) -> Option<Run> {
    let length = values.len() - first;
    let settled = steps.iter().copied().filter(|own| own + MIN_ROWS <= first).max().unwrap_or(0);
    let earlier = settled.max(first.saturating_sub(HISTORY)).max(SHORTEST_LEVEL)..first;
    let earlier = earlier.filter(|index| !steps.contains(index));
    let sizes: Vec<f64> = earlier.clone().map(|index| departure(simd, values, index, 1)).collect();
    if sizes.len() < SHORTEST_HISTORY {
        return None;
    }
    // A tail must leave out the many that go no way at all.
    let count = TAIL.min(sizes.len() / 3);
    let rises: Vec<f64> = earlier.clone().map(|index| moved(values, index)).collect();
    let usual = typical_size(simd, &rises);
    let tail = Tail::new(simd, &sizes, count, usual.max(f64::EPSILON * size));
    let outliers = earlier.zip(&sizes).filter(|own| *own.1 > tail.floor);
    let lasting =
        outliers.filter(|&(index, own)| departure(simd, values, index, length) > KEPT * own);
    // One more than were seen, since none may have been.
    let chance = ((lasting.count() + 1) * length) as f64 * HARMONIC / sizes.len() as f64;
    let evidence = tail.evidence(size, 1.0, false) - (chance / SHARE).ln();
    let moves = size / usual;
    (evidence > 0.0 && moves > SPIKE).then_some(Run { length, evidence, size: moves / MAD_TO_SD })
}

/// The final runs of the `values` that have some evidence. None is an outlier to another.
fn last_runs(simd: Path, values: &[f64], steps: impl Iterator<Item = usize>) -> Vec<Run> {
    let candidates = candidates(simd, values);
    let steps: Vec<usize> = steps.chain(candidates.iter().map(|own| own.0)).collect();
    candidates.into_iter().filter_map(|own| judged(simd, values, own, &steps)).collect()
}

/// The jumps among the `values` of these rows. `steps` and `known` are rows too.
pub fn find(
    simd: Path,
    column: usize,
    rows: &Subset,
    values: &[f64],
    steps: &[usize],
    known: &[usize],
) -> Vec<Jump> {
    let jump = |index: usize, Run { evidence, size, .. }: Run, span: Span| Jump {
        column,
        row: rows.get(index),
        earliest: rows.get(index - 1) + 1,
        evidence,
        size,
        span,
    };
    let changes = steps.iter().chain(known).map(|&row| rows.before(row));
    let cuts = known.iter().map(|&row| rows.before(row));
    let mut jumps = Vec::new();
    for end in cuts.clone().chain([values.len()]) {
        for run in last_runs(simd, &values[..end], changes.clone()) {
            let is_newest = end == values.len() && run.length < SHORTEST_LEVEL;
            let span = if is_newest { Span::Newest } else { Span::Brief };
            jumps.push(jump(end - run.length, run, span));
        }
    }
    for start in cuts {
        let end = values.len().min(start + HISTORY);
        let reversed: Vec<f64> = values[start..end].iter().rev().copied().collect();
        for run in
            last_runs(simd, &reversed, changes.clone().filter_map(|own| end.checked_sub(own)))
        {
            jumps.push(jump(start + run.length, run, Span::Brief));
        }
    }
    jumps
}
