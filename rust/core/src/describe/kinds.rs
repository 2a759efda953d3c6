//! An event's kinds are the families of channels that moved, less what one of them explains of another.

use std::collections::BTreeSet;

use super::correlation::Related;
use super::diagnostics::Diagnostics;
use super::event::{Event, Involved, Kinds};
use super::variability::{Varied, stays};
use crate::channels::Family;

/// Beside another change, one in correlation is mentioned from this size: Cohen's (1988) small effect.
const SLIGHT: f64 = 0.1;
/// A sensor that sticks within this many scales of its level has stuck at a usual value, as seven
/// readings in eight are. That is no step.
const USUAL: f64 = 1.5;

/// What each family says, once they agree.
struct Findings {
    shifted: BTreeSet<usize>,
    varied: Vec<Varied>,
    given_others: bool,
    related: Option<Related>,
}

impl Diagnostics<'_> {
    fn findings(&self) -> Findings {
        let mut shifted = self.shifted();
        let mut related = self.related();
        let has_pairs = related.as_ref().is_some_and(|r| !r.pairs.is_empty());
        let has_varied = self.any_moved(Family::Variability);
        let (mut varied, given_others) =
            if has_varied { self.varied(has_pairs) } else { Default::default() };
        for &Varied { column, scales, .. } in varied.iter().filter(|v| v.scales.contains(&0.0)) {
            let [old, new] = self.levels(column);
            let may_stick = self.prepared.columns[column].activity.is_none();
            if may_stick && (new - old).abs() < USUAL * (scales[0] + scales[1]) {
                shifted.remove(&column);
            }
        }
        let has_other = !shifted.is_empty() || varied.iter().any(|v| !stays(v.scales));
        related.take_if(|r| has_other && (r.correlation[1] - r.correlation[0]).abs() < SLIGHT);
        if related.is_some() || self.leader().family() != Family::Variability {
            // When all columns come to move together, the others leave less of each.
            let is_correlation = given_others
                && related.as_ref().is_some_and(|r| 2 * varied.len() > r.columns.len());
            varied.retain(|v| v.slower.is_some() || !(is_correlation || stays(v.scales)));
        }
        // A change in the shape of a distribution may show in the depths alone.
        if shifted.is_empty() && related.is_none() && varied.is_empty() {
            let all = self.leader().column().map_or(self.prepared.varying(), |column| vec![column]);
            varied.extend(all.into_iter().map(|column| Varied::plain(column, self.scales(column))));
        }
        Findings { shifted, varied, given_others, related }
    }

    fn involved(&self, column: usize, findings: &Findings) -> Involved {
        let varied = findings.varied.iter().find(|v| v.column == column);
        let slower = varied.and_then(|v| v.slower);
        let kinds = Kinds {
            level: findings.shifted.contains(&column),
            variability: varied.is_some() && slower.is_none(),
            correlation: findings.related.iter().any(|r| r.columns.contains(&column)),
            dynamics: slower.is_some(),
        };
        let (levels, slopes) = match self.knot.end {
            _ if !kinds.level => (self.levels(column), None),
            None => (self.levels_at_step(column), None),
            Some(end) => (self.levels_on_ramp(column, end), Some(self.slopes(column, end))),
        };
        Involved {
            column,
            kinds,
            levels,
            scales: varied.map_or_else(|| self.scales(column), |v| v.scales),
            slopes,
            slower: slower == Some(true),
            swings: varied.is_some_and(|v| v.time_scale > 1),
        }
    }

    /// With only the `wanted` kinds, and so with no columns if it has none of those.
    pub fn event(&self, wanted: Kinds) -> Event {
        let findings = self.findings();
        let mut named = findings.shifted.clone();
        named.extend(findings.varied.iter().map(|v| v.column));
        named.extend(findings.related.iter().flat_map(|r| &r.columns));
        let each = named.into_iter().map(|column| self.involved(column, &findings));
        let each = each.map(|c| Involved { kinds: c.kinds.among(wanted), ..c });
        let columns: Vec<Involved> = each.filter(|c| c.kinds != Kinds::default()).collect();
        let Findings { varied, given_others, related, .. } = findings;
        Event {
            placement: self.knot.placement,
            end: self.knot.end,
            pvalue: (-self.knot.lead.evidence).exp(),
            importance: self.knot.importance,
            main: self.knot.main,
            provisional: self.scene.is_provisional(self.knot.row()),
            given_others: given_others && columns.iter().any(|c| c.kinds.variability),
            columns,
            correlation: related.as_ref().map(|r| r.correlation),
            pairs: related.map_or(Vec::new(), |r| r.pairs),
            time_scale: varied.iter().map(|v| v.time_scale).max().unwrap_or(1),
        }
    }
}
