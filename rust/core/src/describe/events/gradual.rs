//! Makes one gradual event of the main events that a ramp explains as well.
//!
//! A search for sudden changes cuts a ramp into a staircase. Its stairs all go one way, and none of
//! them is sharp: close to it, the two sides hardly differ.

use std::ops::Range;

use super::candidate::Candidate;
use super::track::{Track, block};
use crate::numeric::simd::Path;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::segment::Placement;
use crate::segment::calibration::THREE_SIGMA;
use crate::segment::dependent::BATCHES;
use crate::segment::ramp::Ramp;
use crate::{Context, Result};

/// A true ramp may be curved, so a straight one may explain this share less than many stairs do, and half
/// of it less than two. Higher, "two doublings" are merged; lower, "a ramp in scale" stays in pieces.
const CURVED: f64 = 0.15;

/// A row, and a projection's sum before it.
type Point = (usize, f64);

/// The tracks as one series, weighted so that it shows one change best. If they were independent, its
/// noise would have a variance of one a row.
struct Projection<'a> {
    tracks: &'a [Track],
    /// Each track's weight, which is zero if it shows nothing, and its mean in the window.
    terms: Vec<(f64, f64)>,
}

impl<'a> Projection<'a> {
    /// For the change that the `candidates` make together, within a window that has none else.
    fn new(tracks: &'a [Track], candidates: &[Candidate], window: &Range<usize>) -> Self {
        let before = window.start..candidates[0].position();
        let after = candidates[candidates.len() - 1].position()..window.end;
        let mut terms = vec![(0.0, 0.0); tracks.len()];
        let mut variance = 0.0;
        for (term, track) in terms.iter_mut().zip(tracks) {
            let rise = track.within(after.clone()).mean() - track.within(before.clone()).mean();
            if rise.is_finite() && candidates.iter().any(|own| own.shows_in(track.source)) {
                let whole = track.within(window.clone());
                *term = (rise / track.background, whole.mean());
                variance += rise * rise / track.background * whole.count / window.len() as f64;
            }
        }
        terms.iter_mut().for_each(|term| term.0 /= variance.sqrt().max(f64::MIN_POSITIVE));
        Self { tracks, terms }
    }

    /// It is positive if the two changes go the same way.
    fn agreement(&self, other: &Self) -> f64 {
        let product = |(k, track): (usize, &Track)| {
            self.terms[k].0 * other.terms[k].0 * track.background * track.rows().len() as f64
        };
        self.tracks.iter().enumerate().map(product).sum()
    }

    /// Its sum before a row, up to a constant.
    fn before(&self, row: usize) -> f64 {
        let term = |(track, &(weight, mean)): (&Track, &(f64, f64))| {
            let total = track.before(row);
            weight * (total.sum - mean * total.count)
        };
        self.tracks.iter().zip(&self.terms).filter(|own| own.1.0 != 0.0).map(term).sum()
    }

    fn mean(&self, rows: Range<usize>) -> f64 {
        (self.before(rows.end) - self.before(rows.start)) / rows.len() as f64
    }

    fn rise(&self, position: usize, window: Range<usize>) -> f64 {
        self.mean(position..window.end) - self.mean(window.start..position)
    }

    /// In the nearest quarter of each side, a step shows all of its rise and a ramp a quarter.
    /// It is sharp if it shows half, by three standard errors.
    fn is_sharp(&self, position: usize, window: Range<usize>) -> bool {
        let [before, after] =
            [position - window.start, window.end - position].map(|rows| rows.div_ceil(4));
        let near = self.rise(position, position - before..position + after);
        let error = (1.0 / before as f64 + 1.0 / after as f64).sqrt();
        near - THREE_SIGMA * error > 0.5 * self.rise(position, window)
    }
}

/// Cuts a window into nearly equal blocks, up to a maximum number.
pub fn blocks(window: &Range<usize>, most: usize) -> Vec<Range<usize>> {
    let count = most.min(window.len());
    let edge = |k: usize| window.start + k * window.len() / count;
    (0..count).map(|k| edge(k)..edge(k + 1)).collect()
}

/// Where a ramp on the means of `blocks` starts, and the first index after it. The interval takes in
/// the blocks at its ends.
pub fn extent(ramp: &Ramp, blocks: &[Range<usize>]) -> (Placement, usize) {
    let middle = |k: usize| blocks[k].start + blocks[k].len().div_ceil(2);
    let (earliest, latest) = ramp.start.interval;
    let interval = (blocks[earliest].start + 1, blocks[latest].end);
    let end = if ramp.end + 1 == blocks.len() { blocks[ramp.end].end } else { middle(ramp.end) };
    (Placement { position: middle(ramp.start.position), interval }, end)
}

/// One gradual event in place of these stairs, if a ramp explains the window as well as they do.
fn ramp_of(
    simd: Path,
    tracks: &[Track],
    stairs: &[Candidate],
    window: Range<usize>,
    rows: usize,
) -> Option<Candidate> {
    let projection = Projection::new(tracks, stairs, &window);
    let blocks = blocks(&window, 2 * BATCHES);
    let point = |row: usize| (row, projection.before(row));
    let edges: Vec<Point> =
        blocks.iter().map(|rows| rows.start).chain([window.end]).map(point).collect();
    let mean = |start: Point, end: Point| (end.1 - start.1) / (end.0 - start.0) as f64;
    let means: Vec<f64> = edges.windows(2).map(|ends| mean(ends[0], ends[1])).collect();
    let times: Vec<f64> = blocks.iter().map(|rows| (rows.start + rows.end) as f64).collect();
    let ramp = Ramp::fit(simd, &times, &means, false)?;
    let length = window.len() as f64 / blocks.len() as f64;
    let starts = std::iter::once(window.start).chain(stairs.iter().map(Candidate::position));
    let ends = stairs.iter().map(Candidate::position).chain([window.end]);
    let explained = |start: Point, end: Point| mean(start, end) * (end.1 - start.1);
    let mut stepped = 0.0;
    // The stairs may take one more step, or the ramp would win by standing in for a lesser event.
    // Its second knot costs it at least what the Schwarz criterion asks.
    let mut further = (window.len() as f64).ln();
    for (start, end) in starts.map(point).zip(ends.map(point)) {
        let whole = explained(start, end);
        let inner = edges.iter().filter(|edge| start.0 < edge.0 && edge.0 < end.0);
        let gains = inner.map(|&edge| explained(start, edge) + explained(edge, end) - whole);
        further = gains.fold(further, f64::max);
        stepped += whole;
    }
    let needed = (stepped + further) * (1.0 - CURVED * (1.0 - 1.0 / stairs.len() as f64));
    let (placement, end) = extent(&ramp, &blocks);
    // In a plot of the whole series, a ramp within one block of the background is a step.
    let is_long = end - placement.position > block(rows);
    (is_long && length * ramp.gain() > needed).then(|| {
        let mut event = Candidate { end: Some(end), ..Candidate::at(placement, 0.0) };
        stairs.iter().for_each(|stair| event.absorb(stair));
        event.importance = stairs.iter().map(|stair| stair.importance).sum();
        event
    })
}

/// The `main` events, with one gradual event in place of each staircase.
pub fn merge(
    context: Context,
    tracks: &[Track],
    main: &[Candidate],
    rows: usize,
) -> Result<Vec<Candidate>> {
    let end_of = |index: usize| main.get(index + 1).map_or(rows, Candidate::position);
    let window_of =
        |index: usize| index.checked_sub(1).map_or(0, |k| main[k].position())..end_of(index);
    let projection =
        |index: usize| Projection::new(tracks, &main[index..=index], &window_of(index));
    // A step that is placed to within a few rows was told from drift already.
    let is_step =
        |own: &Candidate| !own.levels.is_empty() && own.placement.width() < SHORTEST_LEVEL;
    let is_smooth =
        |k: usize| !is_step(&main[k]) && !projection(k).is_sharp(main[k].position(), window_of(k));
    let smooth: Vec<bool> = (0..main.len()).map(is_smooth).collect();
    let goes_on = |&k: &usize| smooth[k] && projection(k - 1).agreement(&projection(k)) > 0.0;
    let mut events: Vec<Candidate> = Vec::with_capacity(main.len());
    let mut first = 0;
    while first < main.len() {
        let start = events.last().map_or(0, Candidate::after).min(main[first].position() - 1);
        let run =
            if smooth[first] { 1 + (first + 1..main.len()).take_while(goes_on).count() } else { 0 };
        let longest = (first..first + run).rev().find_map(|last| {
            Some((
                ramp_of(context.simd, tracks, &main[first..=last], start..end_of(last), rows)?,
                last,
            ))
        });
        let (event, last) = longest.unwrap_or_else(|| (main[first].clone(), first));
        events.push(event);
        first = last + 1;
        context.check()?;
    }
    Ok(events)
}
