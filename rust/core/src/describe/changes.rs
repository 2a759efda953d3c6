//! Says what changed: in which columns, in which direction and by what factor.

use std::cmp::Ordering;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::columns::{self, Changed, Shift};
use super::scale;
use super::summaries::Summaries;
use super::swings::{self, Swung};
use crate::channels::{Channels, Kind, Scale};
use crate::numeric::simd::Path;
use crate::prepare::Prepared;
use crate::search::{Found, standing_out};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    Rose,
    Fell,
    /// Some columns rose and others fell.
    Mixed,
    /// No column's own variability changed, but the way they move together did.
    Correlation,
}

impl Direction {
    /// That of the columns' `factors`, so that the two agree. Ranks and scales can differ where a column
    /// has two modes. The ranks decide only if the scale is the same on both sides.
    pub(crate) fn of(changed: &Changed, factors: &[f64]) -> Self {
        let Some(first) = changed.shifts.first() else { return Self::Correlation };
        let both_ways = factors.iter().any(|&x| x > 1.0) && factors.iter().any(|&x| x < 1.0);
        match scale::overall_factor(factors, false).partial_cmp(&1.0) {
            _ if both_ways && !changed.together => Self::Mixed,
            Some(Ordering::Greater) => Self::Rose,
            Some(Ordering::Less) => Self::Fell,
            _ if first.score > 0.0 => Self::Rose,
            _ => Self::Fell,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    pub position: usize,
    /// A 95% interval for the position, with both ends included.
    pub interval: (usize, usize),
    pub pvalue: f64,
    pub direction: Direction,
    /// The columns whose variability changed.
    pub columns: Vec<usize>,
    /// For each of those, its scale after the change over its scale before.
    pub factors: Vec<f64>,
    /// And those two scales, in its own units or in those of its logarithm.
    pub scales: Vec<[f64; 2]>,
    /// The pairs of columns whose correlation changed.
    pub pairs: Vec<(usize, usize)>,
    /// Whether it stands out against volatility clustering, and does not start or end a short
    /// spell.
    pub lasting: bool,
    /// Whether the factors are those of the columns' residuals given the other columns.
    pub given_others: bool,
    /// The largest shift of any channel between the two segments, in standard deviations.
    pub strength: f64,
    /// One if the change shows from row to row, or else the readings in the fluctuations that show
    /// it most.
    pub time_scale: usize,
    /// The columns whose factors are those of their own fluctuations, and not of their residuals.
    pub swinging: Vec<usize>,
}

impl Change {
    pub fn factor(&self) -> f64 {
        scale::overall_factor(&self.factors, self.direction == Direction::Mixed)
    }
}

fn ratio([old, new]: [f64; 2]) -> f64 {
    if new == old { 1.0 } else { new / old }
}

/// A segment, and each column's scale in it.
#[derive(Clone)]
pub struct Side {
    pub rows: Range<usize>,
    pub scales: Vec<f64>,
}

/// Each channel's rank-sum statistic at one change.
#[derive(Default)]
struct Shifts {
    own: Vec<Shift>,
    given: Vec<Shift>,
    pairs: Vec<((usize, usize), f64)>,
    largest: f64,
}

impl Shifts {
    fn new(simd: Path, channels: &Channels, before: &Side, after: &Side) -> Self {
        let mut shifts = Self::default();
        for channel in channels.list.iter().filter(|channel| channel.kind != Kind::Pooled) {
            let window = channel.window(simd, before.rows.start..after.rows.end);
            let score =
                window.shift(before.rows.len()) / window.inflation_at(before.rows.len()).sqrt();
            shifts.largest = shifts.largest.max(score.abs());
            match channel.kind {
                Kind::Column(column) => shifts.own.push(Shift { column, score }),
                Kind::Given(column) => shifts.given.push(Shift { column, score }),
                Kind::Pair(first, second) => shifts.pairs.push(((first, second), score)),
                Kind::Activity(column) => {
                    // Of how far a column goes and how often, the one that changed more speaks for it.
                    let of_sizes = shifts.own.iter_mut().find(|shift| shift.column == column);
                    if let Some(weaker) = of_sizes.filter(|shift| shift.score.abs() < score.abs()) {
                        weaker.score = score;
                    }
                }
                Kind::Depth | Kind::Pooled | Kind::JointActivity | Kind::Swings(_) => {}
            }
        }
        // A column with no value on one side has nothing to compare.
        let has_both =
            |shift: &Shift| !(before.scales[shift.column] + after.scales[shift.column]).is_nan();
        shifts.own.retain(has_both);
        shifts
    }
}

/// What explaining a change needs.
#[derive(Clone, Copy)]
pub struct Explainer<'a> {
    pub simd: Path,
    pub prepared: &'a Prepared,
    pub channels: &'a Channels,
    pub summaries: &'a Summaries<'a>,
}

impl Explainer<'_> {
    pub fn side(self, rows: Range<usize>) -> Side {
        let columns = 0..self.prepared.columns.len();
        Side {
            scales: columns.map(|column| self.summaries.scale(column, rows.clone())).collect(),
            rows,
        }
    }

    /// The scale of a column given the others.
    fn given_scale(self, column: usize, side: &Side) -> f64 {
        let given = self.channels.givens.iter().find(|given| given.column == column);
        let residuals = given.map(|own| own.residuals(self.simd, self.prepared, side.rows.clone()));
        let unit = self.prepared.columns[column].spread.scale;
        (unit * scale::standard_deviation(self.simd, &residuals.unwrap_or_default()))
            .clamp(0.0, f64::MAX)
    }

    /// For each column whose own fluctuations changed beyond its residuals, the time scale of the
    /// largest fluctuations that show it, and their scales.
    fn swung(self, leader: Kind, before: &Side, after: &Side) -> Vec<(Swung, [f64; 2])> {
        let window = before.rows.start..after.rows.end;
        let limit = standing_out(self.channels.scales.len());
        let clearest = |scales: &[Scale]| {
            let column = scales[0].column;
            let factor = after.scales[column] / before.scales[column];
            let limit = if leader == Kind::Swings(column) { standing_out(1) } else { limit };
            let each = scales
                .iter()
                .filter_map(|own| swings::swung(self.simd, own, &window, after.rows.start, factor));
            let each: Vec<Swung> = each.filter(|swung| swung.beyond > limit).collect();
            let clearest = each.iter().max_by(|a, b| a.beyond.total_cmp(&b.beyond))?;
            let alike = each.iter().filter(|swung| swung.score * clearest.score > 0.0);
            let span = alike.max_by(|a, b| a.typical.total_cmp(&b.typical))?.span;
            let values = self.prepared.columns[column].swings.as_ref()?;
            let own = swings::scales(self.simd, values, [&before.rows, &after.rows], span);
            // A strong season can hide in the column's fluctuations a change that its residuals
            // show.
            let is_hidden =
                factor.ln() * clearest.score > 0.0 && ratio(own).ln() / factor.ln() < 0.5;
            (!is_hidden).then_some((Swung { span, ..*clearest }, own))
        };
        self.channels.scales.chunk_by(|a, b| a.column == b.column).filter_map(clearest).collect()
    }

    pub fn change(self, found: &Found, before: &Side, after: &Side) -> Change {
        let Shifts { mut own, given, mut pairs, mut largest } =
            Shifts::new(self.simd, self.channels, before, after);
        let swung = self.swung(found.kind, before, after);
        for shift in &mut own {
            if let Some((swung, _)) = swung.iter().find(|own| own.0.column == shift.column) {
                shift.score = swung.score;
                largest = largest.max(swung.score.abs());
            }
        }
        let limit = standing_out(pairs.len());
        pairs.retain(|&((first, second), score)| {
            score.abs() > limit || found.kind == Kind::Pair(first, second)
        });
        // A change in a pair's correlation moves both its residuals, and is the simpler
        // explanation.
        let by_residuals = if self.channels.curves { columns::rougher } else { columns::apart };
        let apart =
            by_residuals(&own, &given, found.kind).filter(|_| pairs.is_empty() && swung.is_empty());
        let given_others = apart.is_some();
        let mut changed = apart.unwrap_or_else(|| columns::changed(&own, found.kind));
        let scales_of = |&Shift { column, .. }: &Shift| {
            if let Some(&(_, scales)) = swung.iter().find(|own| own.0.column == column) {
                return scales;
            }
            [before, after].map(|side| {
                if given_others { self.given_scale(column, side) } else { side.scales[column] }
            })
        };
        if !swung.is_empty() {
            changed.drop_leaks(|shift| ratio(scales_of(shift)));
        }
        let scales: Vec<[f64; 2]> = changed.shifts.iter().map(scales_of).collect();
        let factors: Vec<f64> = scales.iter().copied().map(ratio).collect();
        let mut swung: Vec<Swung> = swung.into_iter().map(|own| own.0).collect();
        swung.retain(|swung| changed.shifts.iter().any(|shift| shift.column == swung.column));
        let clearest = swung.iter().max_by(|a, b| a.score.abs().total_cmp(&b.score.abs()));
        Change {
            position: found.placement.position,
            interval: found.placement.interval,
            pvalue: found.log_pvalue.exp().min(1.0),
            direction: Direction::of(&changed, &factors),
            columns: changed.shifts.iter().map(|shift| shift.column).collect(),
            factors,
            scales,
            pairs: pairs.into_iter().map(|(pair, _)| pair).collect(),
            lasting: false,
            given_others,
            strength: largest,
            time_scale: clearest.map_or(1, |swung| swung.span),
            swinging: swung.iter().map(|swung| swung.column).collect(),
        }
    }
}
