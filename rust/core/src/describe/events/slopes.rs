//! Finds where a column's level starts to slope, or where its slope bends.
//!
//! The autoregression follows a slope, so no other search sees one. Here a ramp on a line is fitted
//! to the means of blocks. A random walk often looks like that too, so the ramp must also make the
//! means easier to predict from the two before them.

use std::ops::Range;

use super::candidate::{Candidate, Move};
use super::gradual::{blocks, extent};
use super::track::{Source, Track};
use crate::numeric::reduce::sum_of_pairs;
use crate::numeric::simd::Path;
use crate::prepare::{Kept, MIN_ROWS};
use crate::segment::dependent::BATCHES;
use crate::segment::ramp::{Ramp, deviations, squares};
use crate::segment::sums::segments;
use crate::{Context, Result};

/// A ramp explains at least this share of its column's variance. Far lower, each oscillation in
/// `mocap` is one.
const VISIBLE: f64 = 0.02;
/// In a random walk the statistic passes `NULL_START + x` with a chance of `exp(-x / NULL_SCALE)`.
/// These fit its 95% and 99% points, which are the same from 40 to 1,500 rows and with normal or t3
/// moves. The test `test_a_walk_has_a_slope_as_seldom_as_promised` checks them.
const NULL_START: f64 = 14.5;
const NULL_SCALE: f64 = 4.2;

/// The total size of the residuals of an AR(2) model.
fn surprise(values: &[f64]) -> f64 {
    let product = |a: usize, b: usize| {
        sum_of_pairs(&values[a..][..values.len() - 2], &values[b..], |x, y| x * y)
    };
    let [near, far, both] = [product(1, 1), product(0, 0), product(0, 1)];
    let determinant = (near * far - both * both).max(f64::EPSILON * near * far);
    let first = (product(2, 1) * far - product(2, 0) * both) / determinant;
    let second = (product(2, 0) * near - product(2, 1) * both) / determinant;
    values.windows(3).map(|x| (x[2] - first * x[1] - second * x[0]).abs()).sum()
}

/// A ramp in one column, with twice the log likelihood ratio for it under Laplace errors, which one
/// heavy-tailed move sways little.
fn bend(simd: Path, kept: &Kept, track: &Track, window: &Range<usize>) -> Option<(Candidate, f64)> {
    let Source::Level(column) = track.source else { return None };
    let rows = track.rows();
    let readings = rows.before(window.start)..rows.before(window.end);
    if readings.len() < MIN_ROWS {
        return None;
    }
    let blocks = blocks(&readings, 2 * BATCHES);
    let means: Vec<f64> = blocks.iter().map(|block| track.mean_of(block.clone())).collect();
    let time = |block: &Range<usize>| {
        if rows.is_all() && !kept.may_be_uneven() {
            return 0.5 * (block.start + block.end) as f64;
        }
        block.clone().map(|k| kept.elapsed(rows.get(k))).sum::<f64>() / block.len() as f64
    };
    let times: Vec<f64> = blocks.iter().map(time).collect();
    let visible =
        VISIBLE * track.variance * (rows.len() * blocks.len()) as f64 / readings.len() as f64;
    if squares(&deviations(&times, &means, true)) < visible {
        return None;
    }
    let ramp = Ramp::fit(simd, &times, &means, true).filter(|ramp| ramp.gain() > visible)?;
    let ratio = surprise(&ramp.without) / surprise(&ramp.residuals);
    let statistic = 2.0 * blocks.len() as f64 * ratio.min(f64::EPSILON.recip()).ln();
    let (placement, end) = extent(&ramp, &blocks);
    let end = if end == readings.end { window.end } else { rows.get(end) };
    let placement = placement.map(|reading| rows.get(reading));
    let levels = vec![Move { column, position: placement.position, size: 0.0 }];
    let event = Candidate { end: Some(end), levels, ..Candidate::at(placement, 0.0) };
    (statistic > 0.0).then_some((event, statistic))
}

/// Whether two gradual events share half of the longer one's rows.
fn coincide(first: &Candidate, second: &Candidate) -> bool {
    let shared =
        first.after().min(second.after()).saturating_sub(first.position().max(second.position()));
    2 * shared > (first.after() - first.position()).max(second.after() - second.position())
}

/// Some rows of one column, and the ramp that fits them best.
struct Window<'a> {
    track: &'a Track,
    rows: Range<usize>,
    bend: Option<(Candidate, f64)>,
}

/// The gradual events in level within the rows that are `pending`. In walks, the chance of any is about
/// `false_alarm`.
fn find(
    context: Context,
    kept: &Kept,
    mut pending: Vec<(&Track, Range<usize>)>,
    false_alarm: f64,
) -> Result<Vec<Candidate>> {
    let cells: usize = pending.iter().map(|own| own.1.len()).sum();
    let log_pvalue = |window: &Window| {
        let statistic = window.bend.as_ref().map_or(0.0, |bend| bend.1);
        (NULL_START - statistic) / NULL_SCALE
            + (cells as f64 / window.rows.len().max(1) as f64).ln()
    };
    let mut windows: Vec<Window> = Vec::new();
    let mut events = Vec::new();
    loop {
        let fit = |index: usize| {
            let (track, rows) = pending[index].clone();
            Ok(Window { bend: bend(context.simd, kept, track, &rows), track, rows })
        };
        windows.extend(context.map(pending.len(), fit)?);
        pending.clear();
        let best = windows.iter().min_by(|a, b| log_pvalue(a).total_cmp(&log_pvalue(b)));
        let best = best.and_then(|own| Some((&own.bend.as_ref()?.0, log_pvalue(own))));
        let Some((event, log_pvalue)) = best.filter(|best| best.1 < false_alarm.ln()) else {
            return Ok(events);
        };
        let importance = log_pvalue / false_alarm.ln();
        let mut event = Candidate { log_pvalue, importance, ..event.clone() };
        let [start, end] = [event.position(), event.after()];
        let overlaps = |own: &mut Window| own.rows.start < end && start < own.rows.end;
        for Window { track, rows, bend } in windows.extract_if(.., overlaps) {
            // Another column that ramps in the same rows needs no more than a random walk's usual
            // evidence.
            if let Some((other, _)) =
                bend.filter(|own| own.1 > NULL_START && coincide(&event, &own.0))
            {
                event.absorb(&other);
            }
            let rests = [rows.start..start, end..rows.end];
            pending.extend(
                rests.into_iter().filter(|rest| !rest.is_empty()).map(|rest| (track, rest)),
            );
        }
        events.push(event);
    }
}

/// The stretches of a column between the `main` events at which its level moved.
fn between(main: &[Candidate], column: usize, rows: usize) -> Vec<Range<usize>> {
    let edges = |own: &Candidate| {
        let row = own.step_in(column)?.position;
        Some(own.end.map_or([row, row], |end| [own.position(), end]))
    };
    let edges: Vec<usize> = main.iter().filter_map(edges).flatten().collect();
    segments(&edges, rows).step_by(2).filter(|part| !part.is_empty()).collect()
}

/// Adds the slopes that lie between the `main` events. One that coincides with a ramp in variability
/// joins it, at the place of the sharper. Returns the logarithm of the least p-value.
pub fn add(
    context: Context,
    kept: &Kept,
    tracks: &[Track],
    main: &mut Vec<Candidate>,
    false_alarm: f64,
) -> Result<f64> {
    let mut windows = Vec::new();
    for track in tracks {
        if let Source::Level(column) = track.source {
            windows
                .extend(between(main, column, kept.rows.len()).into_iter().map(|own| (track, own)));
        }
    }
    // A false slope is always a main event, so it gets half the chance that a false step has.
    let slopes = find(context, kept, windows, 0.5 * false_alarm)?;
    let log_pvalue = slopes.iter().map(|slope| slope.log_pvalue).fold(0.0, f64::min);
    for mut slope in slopes {
        let Some(ramp) = main.iter_mut().find(|own| coincide(own, &slope)) else {
            main.push(slope);
            continue;
        };
        if slope.placement.width() < ramp.placement.width() {
            std::mem::swap(ramp, &mut slope);
        }
        ramp.absorb(&slope);
    }
    main.sort_by_key(Candidate::position);
    Ok(log_pvalue)
}
