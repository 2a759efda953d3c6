//! Says what happened at an event: its kinds, and each column's level and scale on its two sides.

use std::collections::BTreeMap;
use std::ops::Range;

use super::candidate::{Candidate, Move};
use super::correlation::Comovement;
use super::track::{Source, Track};
use super::{Event, Involved, Kinds};
use crate::describe::changes::{Change, Explainer};
use crate::describe::swings;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::search::Found;

/// A scale stays if it changes by less than this factor, which is the usual limit of equivalence for a
/// ratio.
const STAYS: f64 = 1.25;

/// Beside another change, one in correlation is mentioned from this size: Cohen's (1988) small effect.
const SLIGHT_CORRELATION: f64 = 0.1;

/// Time scales go opposite ways if one rises and another falls by this many standard errors. At
/// three, the case "AR from 0 to 0.8" is missed twice as often.
const OPPOSED: f64 = 2.0;

fn stays([old, new]: [f64; 2]) -> bool {
    new < STAYS * old && old < STAYS * new
}

/// The rows that show how things were before an event, and those that show how they were after it.
pub type Sides = [Range<usize>; 2];

#[derive(Clone, Copy)]
pub struct Accountant<'a> {
    pub explainer: Explainer<'a>,
    pub found: &'a [Found],
    /// Each of those, explained between its neighbours.
    pub changes: &'a [Change],
    /// In the order of their columns.
    pub tracks: &'a [Track],
    pub comovement: Option<&'a Comovement>,
    /// The importance from which an event is a main one.
    pub bar: f64,
}

impl Accountant<'_> {
    /// The median of a column in these rows, or NaN if it has no value there.
    fn level(self, column: usize, rows: Range<usize>) -> f64 {
        self.explainer.summaries.level(column, rows)
    }

    /// The levels in the rows of each side that are within `reach` of the event.
    fn levels_near(self, column: usize, [before, after]: &Sides, reach: usize) -> [f64; 2] {
        let before = before.start.max(before.end.saturating_sub(reach))..before.end;
        let after = after.start..after.end.min(after.start + reach);
        [before, after].map(|rows| self.level(column, rows))
    }

    /// A column may drift on either side of a step. So its levels are taken ever closer, until they
    /// differ by the step to within a quarter. Those of a random walk are taken right beside it.
    fn levels_at_step(self, Move { column, position, size }: Move, sides: &Sides) -> [f64; 2] {
        let sides =
            &[sides[0].start.min(position - 1)..position, position..sides[1].end.max(position + 1)];
        let adjustment = self.explainer.prepared.adjustment(column);
        let is_walk = adjustment.is_some_and(|done| done.level.differences.is_some());
        let mut reach = if is_walk { SHORTEST_LEVEL } else { sides[0].len().max(sides[1].len()) };
        let widest = self.levels_near(column, sides, reach);
        let mut closest = widest;
        let miss = |[old, new]: [f64; 2]| (new - old - size).abs();
        while miss(closest) > 0.25 * size.abs() && reach > SHORTEST_LEVEL {
            reach = reach.div_ceil(2);
            let levels = self.levels_near(column, sides, reach);
            closest = if miss(levels) < miss(closest) { levels } else { closest };
        }
        // A season may hide the step from every median.
        let shows = |[old, new]: &[f64; 2]| (new - old) * size.signum() > 0.0;
        let fitting = Some(closest).filter(|&own| miss(own) <= 0.5 * size.abs());
        fitting.or(Some(widest).filter(shows)).unwrap_or([closest[0], closest[0] + size])
    }

    /// A column's slope per row, from the medians of two halves, and its level on that line at each
    /// end.
    fn line(self, column: usize, rows: Range<usize>) -> (f64, [f64; 2]) {
        let middle = rows.start + rows.len() / 2;
        let [first, second] =
            [rows.start..middle, middle..rows.end].map(|own| self.level(column, own));
        let rise = second - first;
        let kept = &self.explainer.prepared.kept.rows;
        let span = kept.get(rows.end - 1) + 1 - kept.get(rows.start);
        (2.0 * rise / span as f64, [first - 0.5 * rise, second + 0.5 * rise])
    }

    fn involved(self, column: usize, candidate: &Candidate, sides: &Sides) -> Involved {
        let mut involved = Involved {
            column,
            kinds: Kinds { level: candidate.step_in(column).is_some(), ..Kinds::default() },
            levels: [f64::NAN; 2],
            scales: sides.clone().map(|rows| self.explainer.summaries.scale(column, rows)),
            slopes: None,
            slower: false,
        };
        involved.levels = match (candidate.step_in(column), candidate.end) {
            (None, _) => sides.clone().map(|rows| self.level(column, rows)),
            (Some(step), None) => self.levels_at_step(step, sides),
            (Some(_), Some(end)) => {
                let start = candidate.position();
                let earlier = self.line(column, sides[0].start.min(start - 1)..start).0;
                involved.slopes = Some([earlier, self.line(column, start..end).0]);
                let reach = margin(candidate).div_ceil(2);
                let around = |row: usize| {
                    row.saturating_sub(reach)..(row + reach).min(sides[1].end.max(end))
                };
                [around(start), around(end)].map(|rows| self.level(column, rows))
            }
        };
        involved
    }

    /// How far each of a column's sizes rose, from the shortest time scale up: as a logarithm, and in
    /// standard errors.
    fn rises(self, column: usize, sides: &Sides) -> Vec<(f64, f64)> {
        let is_earlier = |track: &Track| track.source.column().is_some_and(|own| own < column);
        let later = &self.tracks[self.tracks.partition_point(is_earlier)..];
        let own = later.iter().take_while(|track| track.source.column() == Some(column));
        let rise = |track: &Track| {
            let [before, after] = sides.clone().map(|rows| track.within(rows));
            let rise = after.mean() - before.mean();
            (rise, rise / track.variance_between(before, after).sqrt())
        };
        let sizes = own.filter(|track| track.source == Source::Swings(column));
        sizes.map(rise).filter(|rise| rise.1.is_finite()).collect()
    }

    /// If one of a change's columns kept its total while its time scales moved, the scales of its
    /// fluctuations, and whether the longer time scales gained.
    fn dynamics(self, change: &Change, index: usize, sides: &Sides) -> Option<([f64; 2], bool)> {
        let Explainer { simd, prepared, .. } = self.explainer;
        let column = change.columns[index];
        let swings = prepared.columns[column].swings.as_ref()?;
        let rises = self.rises(column, sides);
        let by_score = |a: &usize, b: &usize| rises[*a].1.total_cmp(&rises[*b].1);
        let highest = (0..rises.len()).max_by(by_score)?;
        let lowest = (0..rises.len()).min_by(by_score)?;
        let slower = highest > lowest;
        if change.swinging.contains(&column) && stays(change.scales[index]) {
            return Some((change.scales[index], slower));
        }
        let is_walk = prepared.adjustment(column)?.level.differences.is_some();
        if is_walk || rises[highest].1.min(-rises[lowest].1) < OPPOSED {
            return None;
        }
        // The total lies in the middle half of the way from the fall to the rise, if those are equal.
        let total = swings::scales(simd, swings, sides.each_ref(), usize::MAX);
        let spread = rises[highest].0 - rises[lowest].0;
        ((total[1] / total[0]).ln().abs() < 0.25 * spread).then_some((total, slower))
    }

    /// The change in variability between these sides.
    fn change(self, index: usize, sides: &Sides) -> Change {
        let start = index.checked_sub(1).map_or(0, |before| self.changes[before].position);
        let rows = self.explainer.channels.rows();
        let end = self.changes.get(index + 1).map_or(rows, |after| after.position);
        let own = &self.changes[index];
        if *sides == [start..own.position, own.position..end] {
            return own.clone();
        }
        let [before, after] = sides.clone().map(|rows| self.explainer.side(rows));
        self.explainer.change(&self.found[index], &before, &after)
    }

    pub fn event(self, candidate: &Candidate, sides: &Sides) -> Event {
        let Explainer { simd, prepared, .. } = self.explainer;
        let mut columns: BTreeMap<usize, Involved> = BTreeMap::new();
        let mut involve = |column: usize, mark: &dyn Fn(&mut Involved)| {
            mark(columns.entry(column).or_insert_with(|| self.involved(column, candidate, sides)));
        };
        candidate.levels.iter().for_each(|level| involve(level.column, &|_| ()));

        let change = candidate.change.map(|index| self.change(index, sides));
        let pairs = change.as_ref().map_or(Vec::new(), |change| change.pairs.clone());
        let of_pair =
            pairs.first().and_then(|pair| Comovement::new(simd, prepared, &[pair.0, pair.1]));
        let measure =
            |own: &Comovement| sides.clone().map(|rows| own.mean_correlation(simd, prepared, rows));
        let of_all = self.comovement.filter(|_| candidate.correlation);
        let mut correlation = of_pair.as_ref().or(of_all).map(measure);
        if pairs.is_empty() && (change.is_some() || !candidate.levels.is_empty()) {
            correlation.take_if(|[old, new]| (*new - *old).abs() < SLIGHT_CORRELATION);
        }
        let together: Vec<usize> =
            match of_all.filter(|_| pairs.is_empty() && correlation.is_some()) {
                Some(all) => all.members.iter().map(|member| member.0).collect(),
                None => pairs.iter().flat_map(|pair| [pair.0, pair.1]).collect(),
            };
        together.iter().for_each(|&column| involve(column, &|own| own.kinds.correlation = true));

        if let Some(change) = &change {
            // When all columns come to move together, the others leave less of each.
            let is_correlation = change.given_others && 2 * change.columns.len() > together.len();
            for (index, (&column, &scales)) in change.columns.iter().zip(&change.scales).enumerate()
            {
                if let Some(moved) = self.dynamics(change, index, sides) {
                    involve(column, &|own| {
                        (own.kinds.dynamics, (own.scales, own.slower)) = (true, moved)
                    });
                } else if correlation.is_none() || !(is_correlation || stays(scales)) {
                    involve(column, &|own| (own.kinds.variability, own.scales) = (true, scales));
                }
            }
        }
        Event {
            placement: candidate.placement,
            end: candidate.end,
            pvalue: candidate.log_pvalue.exp().min(1.0),
            importance: self.bar * candidate.importance,
            main: candidate.importance >= 1.0,
            given_others: change.is_some_and(|change| change.given_others)
                && columns.values().any(|own| own.kinds.variability),
            columns: columns.into_values().collect(),
            pairs,
            correlation,
        }
    }
}

/// The rows at each end of a gradual event that count with the side beyond it, since it may have no
/// other. In a sixteenth, a ramp has gone a thirtieth of its way on average.
fn margin(candidate: &Candidate) -> usize {
    let rows = candidate.after() - candidate.position();
    (rows / 16).max(SHORTEST_LEVEL).min(rows / 2)
}

/// The sides of one of the `events`, which are in order. They reach to the nearest events that it does
/// not overlap.
pub fn sides(events: &[Candidate], index: usize, rows: usize) -> Sides {
    let settled = |event: &Candidate| event.after() - margin(event);
    let leaves = |event: &Candidate| event.position() + margin(event);
    let own = &events[index];
    let earlier = events[..index].iter().rev().map(settled).find(|&row| row < own.position());
    let later = events[index + 1..].iter().map(leaves).find(|&row| row > settled(own));
    [earlier.unwrap_or(0)..leaves(own), settled(own)..later.unwrap_or(rows)]
}
