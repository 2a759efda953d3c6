//! From the knots of the search to events, of which the main ones are those that were asked for.

use std::collections::BTreeMap;

use super::correlation::SLIGHT;
use super::event::{Event, Involved, Kinds};
use super::scale::overall_factor;
use super::variability::{Varied, stays};
use super::witness::{Witness, sides};
use crate::channels::Family;
use crate::prepare::Prepared;
use crate::search::Knot;
use crate::search::evidence::Scene;
use crate::segment::pelt::drop_weakest;
use crate::{Context, Result, memory};

/// Which events to report, and which of those may be main.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wanted {
    pub kinds: Kinds,
    /// Up or down. A step must be as many times the column's scale.
    pub min_factor: Option<f64>,
    pub max_changes: Option<usize>,
}

impl Default for Wanted {
    fn default() -> Self {
        Self { kinds: Kinds::ALL, min_factor: None, max_changes: None }
    }
}

impl Wanted {
    /// Those whose channels can show the kinds.
    pub fn families(self) -> Vec<Family> {
        let Kinds { level, variability, correlation, dynamics } = self.kinds;
        let all = [(level, Family::Level), (variability || dynamics, Family::Variability), (correlation, Family::Correlation)];
        all.into_iter().filter_map(|(is_wanted, family)| is_wanted.then_some(family)).collect()
    }
}

impl Witness<'_> {
    fn event(&self, wanted: Kinds) -> Event {
        let shifted = self.shifted();
        let mut related = self.related();
        let has_pairs = related.as_ref().is_some_and(|own| !own.pairs.is_empty());
        let (mut varied, given_others) = if self.any_moved(Family::Variability) { self.varied(has_pairs) } else { (Vec::new(), false) };
        let has_other = !shifted.is_empty() || varied.iter().any(|own| !stays(own.scales));
        related.take_if(|own| has_other && (own.correlation[1] - own.correlation[0]).abs() < SLIGHT);
        if related.is_some() || self.leader().family() != Family::Variability {
            // When all columns come to move together, the others leave less of each.
            let is_correlation = given_others && related.as_ref().is_some_and(|own| 2 * varied.len() > own.columns.len());
            varied.retain(|own| own.slower.is_some() || !(is_correlation || stays(own.scales)));
        }
        if shifted.is_empty() && related.is_none() && varied.is_empty() {
            let all = self.leader().column().map_or(self.prepared.varying(), |column| vec![column]);
            varied.extend(all.into_iter().map(|column| Varied { column, scales: self.scales(column), time_scale: 1, slower: None }));
        }

        let mut columns: BTreeMap<usize, Involved> = BTreeMap::new();
        let correlated = related.iter().flat_map(|own| own.columns.iter().copied());
        for column in shifted.iter().copied().chain(varied.iter().map(|own| own.column)).chain(correlated.clone()) {
            columns.entry(column).or_insert_with(|| {
                let change = varied.iter().find(|own| own.column == column);
                let slower = change.and_then(|own| own.slower);
                let mut own = Involved {
                    column,
                    kinds: Kinds { variability: change.is_some() && slower.is_none(), dynamics: slower.is_some(), ..Kinds::default() },
                    levels: [f64::NAN; 2],
                    scales: change.map_or_else(|| self.scales(column), |own| own.scales),
                    slopes: None,
                    slower: slower == Some(true),
                    swings: change.is_some_and(|own| own.time_scale > 1),
                };
                if shifted.contains(&column) {
                    self.describe_level(&mut own);
                } else {
                    own.levels = self.sides.clone().map(|rows| self.level(column, rows));
                }
                own
            });
        }
        for column in correlated {
            columns.entry(column).and_modify(|own| own.kinds.correlation = true);
        }
        columns.retain(|_, own| {
            own.kinds = own.kinds.among(wanted);
            own.kinds != Kinds::default()
        });
        Event {
            placement: self.knot.placement,
            end: self.knot.end,
            pvalue: (-self.knot.lead.evidence).exp(),
            importance: self.knot.importance,
            main: self.knot.main,
            given_others: given_others && columns.values().any(|own| own.kinds.variability),
            columns: columns.into_values().collect(),
            correlation: related.as_ref().map(|own| own.correlation),
            pairs: related.map_or(Vec::new(), |own| own.pairs),
            time_scale: varied.iter().map(|own| own.time_scale).max().unwrap_or(1),
        }
    }
}

/// What `min_factor` is set against: an event's factor up or down, or its largest step in scales.
/// A column that stops or starts moving passes any limit.
fn size(event: &Event) -> f64 {
    let varied = event.columns.iter().filter(|own| own.kinds.variability);
    let factors: Vec<f64> = varied.map(|own| own.scales[1] / own.scales[0]).filter(|own| !own.is_nan()).collect();
    if factors.iter().any(|factor| factor.ln().is_infinite()) {
        return f64::INFINITY;
    }
    let is_mixed = factors.iter().any(|&own| own > 1.0) && factors.iter().any(|&own| own < 1.0);
    let factor = overall_factor(&factors, is_mixed).ln().abs().exp();
    let step = |own: &Involved| (own.levels[1] - own.levels[0]).abs() / own.scales[0].max(own.scales[1]);
    event.columns.iter().filter(|own| own.kinds.level).map(step).fold(factor, f64::max)
}

pub struct Timeline {
    /// In order.
    pub events: Vec<Event>,
    /// The events that `min_factor` and `max_changes` made lesser ones.
    pub left_out: usize,
}

impl Timeline {
    pub fn new(context: Context, prepared: &Prepared, scene: &Scene, knots: &[Knot], wanted: Wanted) -> Result<Self> {
        let rows = scene.channels.rows;
        let context = context.sized(6 * rows * prepared.columns.len() * knots.len().min(2));
        memory::room_for_vectors(rows, 3 * context.at_once(knots.len()))?;
        let event = |all: &[Knot], index: usize| {
            let witness = Witness { simd: context.simd, prepared, scene, knot: &all[index], sides: sides(all, index, rows) };
            witness.event(wanted.kinds)
        };
        let (main, mut lesser): (Vec<Knot>, Vec<Knot>) = knots.iter().partition(|knot| knot.main);
        let mut main = scene.join_ramps(context, &main)?;
        main.dedup_by_key(|knot| knot.row());
        // A lesser change within a ramp of its own family is one of that ramp's stairs.
        let family = |knot: &Knot| scene.channels.list[knot.lead.channel].kind.family();
        let gradual: Vec<Knot> = main.iter().copied().filter(|knot| knot.end.is_some()).collect();
        lesser.retain(|knot| !gradual.iter().any(|ramp| family(ramp) == family(knot) && (ramp.row()..ramp.end.unwrap_or(0)).contains(&knot.row())));

        // Dropping an event joins two segments, which alters its neighbours. So the weakest go
        // first, a few at a time, and the others are described again.
        let mut left_out = 0;
        let mut events = loop {
            let events = context.map(main.len(), |index| Ok(event(&main, index)))?;
            let mut kept: Vec<usize> = (0..main.len()).filter(|&k| !events[k].columns.is_empty()).collect();
            let described = kept.len();
            if described == main.len() {
                let sizes: Vec<f64> = events.iter().map(size).collect();
                if !wanted.min_factor.is_some_and(|least| drop_weakest(&mut kept, &sizes, least)) {
                    kept.sort_by(|&a, &b| main[b].importance.total_cmp(&main[a].importance).then(main[b].lead.evidence.total_cmp(&main[a].lead.evidence)));
                    kept.truncate(wanted.max_changes.unwrap_or(usize::MAX));
                    kept.sort_unstable();
                }
            }
            if kept.len() == main.len() {
                break events;
            }
            left_out += described - kept.len();
            let dropped = (0..main.len()).filter(|k| kept.binary_search(k).is_err());
            lesser.extend(dropped.map(|k| Knot::lesser(main[k])));
            main = kept.into_iter().map(|k| main[k]).collect();
        };
        let mut all = [main, lesser].concat();
        all.sort_by_key(Knot::row);
        let of_lesser = context.map(all.len(), |index| Ok((!all[index].main).then(|| event(&all, index))))?;
        events.extend(of_lesser.into_iter().flatten().filter(|own| !own.columns.is_empty()));
        events.sort_by_key(|event| event.placement.position);
        Ok(Self { events, left_out })
    }
}
