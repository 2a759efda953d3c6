//! From the knots of the search to events, of which the main ones are those that were asked for.

use super::diagnostics::{Diagnostics, sides};
use super::event::{Event, Involved, Kinds};
use super::scale::overall_factor;
use super::summaries::Summaries;
use super::{Detection, Finding};
use crate::channels::Family;
use crate::prepare::conditions::Conditioned;
use crate::prepare::{Adjustment, Prepared};
use crate::search::regimes::Profiles;
use crate::search::{Found, Knot};
use crate::segment::pelt::drop_weakest;
use crate::segment::sums::segments;
use crate::{Context, Result, memory};

/// Which events to report, and which of those may be main.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wanted {
    pub kinds: Kinds,
    /// Up or down. A step must be as many times the column's scale.
    pub min_factor: Option<f64>,
    /// The least change in a level, as a share of the level before.
    pub min_step: Option<f64>,
    pub max_changes: Option<usize>,
}

impl Default for Wanted {
    fn default() -> Self {
        Self { kinds: Kinds::ALL, min_factor: None, min_step: None, max_changes: None }
    }
}

/// What `min_factor` is set against: an event's factor up or down, or its largest step in scales.
/// A column that stops or starts moving passes any limit.
fn size(event: &Event) -> f64 {
    let varied = event.columns.iter().filter(|column| column.kinds.variability);
    let factors: Vec<f64> =
        varied.map(|column| column.scales[1] / column.scales[0]).filter(|x| !x.is_nan()).collect();
    if factors.iter().any(|factor| factor.ln().is_infinite()) {
        return f64::INFINITY;
    }
    let is_mixed = factors.iter().any(|&x| x > 1.0) && factors.iter().any(|&x| x < 1.0);
    let factor = overall_factor(&factors, is_mixed).ln().abs().exp();
    let step = |c: &Involved| (c.levels[1] - c.levels[0]).abs() / c.scales[0].max(c.scales[1]);
    event.columns.iter().filter(|c| c.kinds.level).map(step).fold(factor, f64::max)
}

/// What `min_step` is set against: an event's largest change in level, as a share of the level before.
/// An event that is also of another kind passes any limit.
fn relative_step(event: &Event) -> f64 {
    let share = |column: &Involved| match column.kinds {
        Kinds { variability: false, correlation: false, dynamics: false, .. } => {
            ((column.levels[1] - column.levels[0]) / column.levels[0]).abs()
        }
        _ => f64::INFINITY,
    };
    event.columns.iter().map(share).fold(0.0, f64::max)
}

impl Wanted {
    /// The families whose channels can show the kinds.
    pub fn families(self) -> Vec<Family> {
        let Kinds { level, variability, correlation, dynamics } = self.kinds;
        let all = [
            (level, Family::Level),
            (variability || dynamics, Family::Variability),
            (correlation, Family::Correlation),
        ];
        all.into_iter().filter_map(|(is_wanted, family)| is_wanted.then_some(family)).collect()
    }

    /// The indices of the main `events` that stay so for now. Dropping one joins two segments,
    /// which alters its neighbours. So the weakest go first, a few at a time.
    fn kept(self, events: &[Event]) -> Vec<usize> {
        let mut kept: Vec<usize> = (0..events.len()).collect();
        let mut drops = |least: Option<f64>, size: fn(&Event) -> f64| {
            least.is_some_and(|least| {
                drop_weakest(&mut kept, &events.iter().map(size).collect::<Vec<f64>>(), least)
            })
        };
        if !drops(self.min_factor, size) && !drops(self.min_step, relative_step) {
            kept.sort_by(|&a, &b| {
                let [a, b] = [&events[a], &events[b]];
                b.importance.total_cmp(&a.importance).then(a.pvalue.total_cmp(&b.pvalue))
            });
            kept.truncate(self.max_changes.unwrap_or(usize::MAX));
            kept.sort_unstable();
        }
        kept
    }
}

/// The first rows of the segments that the `main` events and the known changes begin, and the
/// profiles of all segments.
fn cut(prepared: &Prepared, found: &Found, main: &[Event]) -> (Vec<usize>, Profiles) {
    let channels = found.scene.channels;
    let position = |event: &Event| event.placement.position;
    let mut changes: Vec<usize> = main.iter().map(position).chain(channels.known.clone()).collect();
    changes.sort();
    // Where a level drifts it tells regimes apart only if an event moved it, or a known change may have.
    let is_telling = |column: usize| {
        prepared.adjustment(column).is_none_or(|Adjustment { level, .. }| {
            let drifts = (level.is_walk || level.trend) && channels.known.is_empty();
            !drifts && !level.logarithm
        })
    };
    let mut levels: Vec<bool> = (0..prepared.columns.len()).map(is_telling).collect();
    for involved in main.iter().flat_map(|event| &event.columns) {
        levels[involved.column] |= involved.kinds.level;
    }
    let is_gradual =
        |row| main.binary_search_by_key(&row, position).is_ok_and(|k| main[k].end.is_some());
    let parts: Vec<_> = segments(&changes, channels.rows)
        .map(|rows| (rows.clone(), is_gradual(rows.start)))
        .collect();
    (changes, Profiles::new(found, &parts, &levels))
}

/// The events, of which the main ones and the known changes cut the segments. The result is conclusive
/// if it has any, or if the channels `could_show` one.
pub fn timeline(
    context: Context,
    prepared: &Prepared,
    found: &Found,
    wanted: Wanted,
    could_show: bool,
) -> Result<Finding<Detection>> {
    let Found { knots, scene, pvalue, .. } = found;
    let rows = scene.channels.rows;
    let context = context.sized(6 * rows * prepared.columns.len());
    memory::room_for_vectors(rows, 3 * context.at_once(knots.len()))?;
    let summaries = &Summaries::new(context.simd, prepared);
    let event = |all: &[Knot], index: usize| {
        let sides = sides(all, index, scene.channels.part(all[index].row()));
        Diagnostics { simd: context.simd, prepared, scene, summaries, knot: &all[index], sides }
            .event(wanted.kinds)
    };
    let (mut main, mut lesser): (Vec<Knot>, Vec<Knot>) = knots.iter().partition(|knot| knot.main);
    let mut left_out = 0;
    let mut events = loop {
        let events = context.map(main.len(), |index| Ok(event(&main, index)))?;
        // One that turns out to be of no kind that was asked for has no columns.
        let mut kept: Vec<usize> =
            (0..main.len()).filter(|&index| !events[index].columns.is_empty()).collect();
        if kept.len() == main.len() {
            kept = wanted.kept(&events);
            left_out += main.len() - kept.len();
        }
        if kept.len() == main.len() {
            break events;
        }
        let dropped = (0..main.len()).filter(|index| kept.binary_search(index).is_err());
        lesser.extend(dropped.map(|index| main[index].lesser()));
        main = kept.into_iter().map(|index| main[index]).collect();
    };
    let (changes, profiles) = cut(prepared, found, &events);
    let pvalue = if main.is_empty() { 1.0 } else { *pvalue };
    let mut all = [main, lesser].concat();
    all.sort_by_key(Knot::row);
    let of_lesser =
        context.map(all.len(), |index| Ok((!all[index].main).then(|| event(&all, index))))?;
    events.extend(of_lesser.into_iter().flatten().filter(|event| !event.columns.is_empty()));
    events.sort_by_key(|event| event.placement.position);
    let conclusive = could_show || !events.is_empty();
    let details = Detection {
        left_out,
        adjustments: prepared.adjustments.clone(),
        seasons: prepared.seasons.iter().map(|season| season.period).collect(),
        reference_size: None,
        events,
        known: scene.channels.known.clone(),
        profiles,
        pvalue,
        conditions: prepared.conditioned.as_ref().map(Conditioned::summary),
    };
    Ok(Finding { changes, details, conclusive })
}
