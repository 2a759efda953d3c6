//! One timeline of events: what changed, by how much, suddenly or gradually, and which few matter.
//!
//! The searches give the [`candidate`]s. [`importance`] keeps the main ones, [`gradual`] merges the
//! stairs of a ramp, [`slopes`] adds the slopes in level, and [`account`] says what happened at each.

mod account;
mod candidate;
mod correlation;
mod gradual;
mod importance;
mod slopes;
mod sources;
mod track;

use self::account::{Accountant, sides};
use self::candidate::Candidate;
pub use self::correlation::Correlations;
use super::changes::{Change, Explainer};
use crate::search::Found;
use crate::segment::Placement;
use crate::{Context, Result};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Kinds {
    pub level: bool,
    pub variability: bool,
    pub correlation: bool,
    /// Variability that moves between time scales, while its total stays.
    pub dynamics: bool,
}

/// One column at an event. Each pair is before the event and after it.
#[derive(Debug, Clone, PartialEq)]
pub struct Involved {
    pub column: usize,
    pub kinds: Kinds,
    pub levels: [f64; 2],
    pub scales: [f64; 2],
    /// If its level moved gradually, its slope per row before the event and during it.
    pub slopes: Option<[f64; 2]>,
    /// If its dynamics changed, whether its variability moved to longer time scales.
    pub slower: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Event {
    pub placement: Placement,
    /// The first row after it, if it is gradual.
    pub end: Option<usize>,
    pub pvalue: f64,
    /// How far it stands out against the background, where noise reaches about one.
    pub importance: f64,
    pub main: bool,
    pub columns: Vec<Involved>,
    /// Whether the scales that changed are those of the columns' residuals given the other columns.
    pub given_others: bool,
    pub pairs: Vec<(usize, usize)>,
    /// If it changed, that of the first pair or else the mean of all, before and after.
    pub correlation: Option<[f64; 2]>,
}

impl Event {
    /// Whether this is a part of a gradual event: all that it says, that one says too.
    fn is_part_of(&self, whole: &Self) -> bool {
        let alike = |a: [f64; 2], b: [f64; 2]| (a[1] > a[0]) == (b[1] > b[0]);
        let is_said = |own: &Involved| {
            let index = whole.columns.binary_search_by_key(&own.column, |other| other.column);
            index.map(|index| &whole.columns[index]).is_ok_and(|other| {
                let varies = |kinds: Kinds| kinds.variability || kinds.dynamics;
                (!own.kinds.level || (other.kinds.level && alike(own.levels, other.levels)))
                    && (!varies(own.kinds)
                        || (varies(other.kinds) && alike(own.scales, other.scales)))
                    && (!own.kinds.correlation || other.kinds.correlation)
            })
        };
        whole
            .end
            .is_some_and(|end| (whole.placement.position..=end).contains(&self.placement.position))
            && self.columns.iter().all(is_said)
    }
}

/// What the searches found, and what they were asked for.
#[derive(Clone, Copy)]
pub struct Findings<'a> {
    pub found: &'a [Found],
    /// Each of those, explained between its neighbours.
    pub changes: &'a [Change],
    pub correlations: &'a Correlations,
    pub false_alarm: f64,
    /// That of the test of the whole series for a change in variability.
    pub log_pvalue: f64,
}

pub struct Timeline {
    /// In order.
    pub events: Vec<Event>,
    /// The chance, in a series that does not change, of a main event and so much evidence.
    pub pvalue: f64,
}

/// For changes in variability, changes in correlation, steps and slopes.
pub const SEARCHES: usize = 4;

/// Bonferroni's bound over the searches. Each gives its test of the whole series: an event's own
/// p-value is taken between neighbours that the search chose, and by chance falls below 1e-5 about ten
/// times too often.
fn series_pvalue(events: &[Event], log_pvalues: [f64; SEARCHES]) -> f64 {
    let of_main = events.iter().filter(|event| event.main).map(|event| event.pvalue);
    let of_searches = log_pvalues.into_iter().fold(0.0, f64::min).exp();
    (SEARCHES as f64 * of_main.fold(1.0, f64::min).max(of_searches)).min(1.0)
}

pub fn find(context: Context, explainer: Explainer, findings: Findings) -> Result<Timeline> {
    let Explainer { prepared, channels, .. } = explainer;
    let Findings { found, changes, correlations, false_alarm, log_pvalue } = findings;
    let rows = channels.rows();
    let comovement = correlations.comovement.as_ref();
    let mut candidates = candidate::gather(prepared, found, &correlations.changes.each);
    let positions: Vec<usize> = candidates.iter().map(Candidate::position).collect();
    let tracks = &sources::tracks(context, explainer, found, &positions, comovement)?;
    let bar = importance::assign(context, tracks, &mut candidates, rows)?;

    let is_main = |candidate: &&Candidate| candidate.importance >= 1.0;
    let sudden: Vec<Candidate> = candidates.iter().filter(is_main).cloned().collect();
    let mut main = gradual::merge(context, tracks, &candidate::join_close(sudden, rows), rows)?;
    let of_slopes = slopes::add(context, &prepared.kept, tracks, &mut main, false_alarm)?;

    let accountant = Accountant { explainer, found, changes, tracks, comovement, bar };
    let context =
        context.sized(6 * rows * channels.list.len() * usize::from(!candidates.is_empty()));
    let account = |all: &[Candidate], k: usize| accountant.event(&all[k], &sides(all, k, rows));
    let mut events = context.map(main.len(), |k| Ok(account(&main, k)))?;
    let lesser: Vec<usize> = (0..candidates.len()).filter(|&k| !is_main(&&candidates[k])).collect();
    let mut lesser = context.map(lesser.len(), |k| Ok(account(&candidates, lesser[k])))?;
    let gradual: Vec<&Event> = events.iter().filter(|event| event.end.is_some()).collect();
    lesser.retain(|event| !gradual.iter().any(|whole| event.is_part_of(whole)));
    events.append(&mut lesser);
    events.retain(|event| !event.columns.is_empty());
    events.sort_by_key(|event| event.placement.position);

    let steps = prepared.adjustments.iter().flat_map(|done| &done.level.steps);
    let of_steps = steps.map(|step| step.log_pvalue).fold(0.0, f64::min);
    let searches = [log_pvalue, correlations.changes.log_pvalue, of_steps, of_slopes];
    Ok(Timeline { pvalue: series_pvalue(&events, searches), events })
}
