//! Which columns' variability or dynamics changed, and their scales on the two sides.

use super::columns::{self, Changed, Shift, standing_out};
use super::diagnostics::Diagnostics;
use super::scale::standard_deviation;
use super::swings;
use crate::channels::{Family, Kind};

/// A scale stays if it changes by less than this factor, which is the usual limit of equivalence for a
/// ratio.
const STAYS: f64 = 1.25;
/// Time scales go opposite ways if one rises and another falls by this many standard errors. At
/// three, the case "AR from 0 to 0.8" is missed twice as often.
const OPPOSED: f64 = 2.0;
/// A scale that is this share of the other side's is only the trace of dither, or of rounding.
const NOTHING: f64 = 1e-6;

pub fn stays([old, new]: [f64; 2]) -> bool {
    new < STAYS * old && old < STAYS * new
}

fn log_factor([old, new]: [f64; 2]) -> f64 {
    if new == old { 0.0 } else { (new / old).ln() }
}

/// One column whose variability or dynamics changed.
#[derive(Debug, Clone, Copy)]
pub struct Varied {
    pub column: usize,
    pub scales: [f64; 2],
    /// The readings in the fluctuations that the scales are those of, or one for residuals.
    pub time_scale: usize,
    /// If its total stayed, whether the longer time scales gained.
    pub slower: Option<bool>,
}

impl Varied {
    /// One that shows from row to row.
    pub fn plain(column: usize, scales: [f64; 2]) -> Self {
        Self { column, scales, time_scale: 1, slower: None }
    }
}

/// One of a column's time scales.
#[derive(Clone, Copy)]
struct Swing {
    index: usize,
    span: usize,
    /// The logarithm of its factor.
    rise: f64,
    score: f64,
}

impl Diagnostics<'_> {
    fn on_sides(&self, scale: impl Fn(std::ops::Range<usize>) -> f64) -> [f64; 2] {
        let scales = self.sides.clone().map(scale);
        scales.map(|x| if x < NOTHING * scales[0].max(scales[1]) { 0.0 } else { x })
    }

    /// The scales of a column's residuals on the two sides.
    pub fn scales(&self, column: usize) -> [f64; 2] {
        self.on_sides(|rows| self.summaries.scale(column, rows))
    }

    fn scales_given_others(&self, column: usize) -> [f64; 2] {
        let given = self.scene.channels.givens.iter().find(|given| given.column == column);
        let unit = self.prepared.columns[column].spread.scale;
        self.on_sides(|rows| {
            let residuals = given.map(|own| own.residuals(self.simd, self.prepared, rows));
            (unit * standard_deviation(self.simd, &residuals.unwrap_or_default()))
                .clamp(0.0, f64::MAX)
        })
    }

    /// For each column that has any of the channels that `pick` chooses, the score of the clearest.
    fn shifts(&self, pick: impl Fn(Kind) -> bool) -> Vec<Shift> {
        let mut shifts: Vec<Shift> = Vec::new();
        for index in self.family(Family::Variability).filter(|&index| pick(self.kind(index))) {
            let Some(column) = self.kind(index).column().filter(|_| !self.rise(index).is_nan())
            else {
                continue;
            };
            let shift = Shift { column, score: self.score(index) };
            match shifts.last_mut().filter(|last| last.column == column) {
                Some(last) if last.score.abs() < shift.score.abs() => *last = shift,
                Some(_) => {}
                None => shifts.push(shift),
            }
        }
        shifts
    }

    /// A column's change in its own fluctuations, if its residuals do not account for that. Where
    /// the shocks alone change, every time scale changes by their factor or less.
    fn swung(&self, column: usize, all: &[Swing], among: usize) -> Option<Varied> {
        let values = self.prepared.columns[column].swings.as_ref()?;
        let by_score = |a: &&Swing, b: &&Swing| a.score.total_cmp(&b.score);
        let [highest, lowest] = [*all.iter().max_by(by_score)?, *all.iter().min_by(by_score)?];
        // The channel that led has passed its test, unless the residuals can account for the change.
        let leads = |s: &Swing| s.index == self.knot.lead.channel && stays(self.scales(column));
        let limit = |s: &Swing| standing_out(if leads(s) { 1 } else { among });
        if all.iter().all(|s| s.score.abs() < limit(s)) {
            return None;
        }
        let slower = Some(highest.span > lowest.span);
        let scales_at = |span| swings::scales(self.simd, values, self.sides.each_ref(), span);
        let is_walk = self.prepared.adjustment(column)?.level.is_walk;
        if !is_walk && highest.score.min(-lowest.score) > OPPOSED {
            // The total lies in the middle half of the way from the fall to the rise, if those are equal.
            let scales = scales_at(usize::MAX);
            if log_factor(scales).abs() < 0.25 * (highest.rise - lowest.rise) {
                return Some(Varied { column, scales, time_scale: 1, slower });
            }
        }
        let shocks = log_factor(self.scales(column));
        let beyond = |s: &Swing| (1.0 - (shocks / s.rise).clamp(0.0, 1.0)) * s.score.abs();
        let clearest = all
            .iter()
            .filter(|s| beyond(s) > limit(s))
            .max_by(|a, b| beyond(a).total_cmp(&beyond(b)))?;
        let scales = scales_at(clearest.span);
        // A strong season can hide in the column's fluctuations a change that its residuals show.
        let is_hidden = shocks * clearest.score > 0.0
            && !stays([1.0, shocks.exp()])
            && log_factor(scales) / shocks < 0.5;
        let slower = slower.filter(|_| stays(scales));
        (!is_hidden && !log_factor(scales).is_nan()).then_some(Varied {
            column,
            scales,
            time_scale: clearest.span,
            slower,
        })
    }

    fn all_swung(&self) -> Vec<Varied> {
        let swing = |index: usize| match self.kind(index) {
            Kind::Swings { column, span } => Some((
                column,
                Swing { index, span, rise: self.rise(index), score: self.score(index) },
            )),
            _ => None,
        };
        let all: Vec<(usize, Swing)> = self
            .family(Family::Variability)
            .filter_map(swing)
            .filter(|pair| pair.1.rise.is_finite())
            .collect();
        let of_column = |run: &[(usize, Swing)]| {
            self.swung(run[0].0, &run.iter().map(|pair| pair.1).collect::<Vec<Swing>>(), all.len())
        };
        all.chunk_by(|a, b| a.0 == b.0).filter_map(of_column).collect()
    }

    /// The columns that changed, and whether they did so given the others.
    pub fn varied(&self, has_pairs: bool) -> (Vec<Varied>, bool) {
        let alone = self.shifts(|kind| matches!(kind, Kind::Size(_) | Kind::Activity(_)));
        let given = self.shifts(|kind| matches!(kind, Kind::Given(_)));
        let mut varied = self.all_swung();
        // A change in a pair's correlation moves both its residuals, and is the simpler explanation.
        let by_residuals =
            if self.scene.channels.curves { columns::rougher } else { columns::apart };
        let apart =
            by_residuals(&alone, &given, self.leader()).filter(|_| !has_pairs && varied.is_empty());
        let given_others = apart.is_some();
        let Changed { shifts, together } =
            apart.unwrap_or_else(|| columns::changed(&alone, self.leader()));
        let has_swung = !varied.is_empty();
        for Shift { column, score } in shifts {
            if varied.iter().all(|other| other.column != column) {
                let scales = if given_others {
                    self.scales_given_others(column)
                } else {
                    self.scales(column)
                };
                // Of columns that are named as a whole, one may point the other way by chance.
                if !together || log_factor(scales) * score >= 0.0 {
                    varied.push(Varied::plain(column, scales));
                }
            }
        }
        varied.retain(|one| !log_factor(one.scales).is_nan());
        if has_swung {
            // An oscillation leaks into the columns that depend on it, though their scales hardly move.
            let size = |one: &Varied| log_factor(one.scales).abs();
            let least =
                0.25 * varied.iter().map(size).filter(|size| size.is_finite()).fold(0.0, f64::max);
            varied.retain(|one| {
                size(one) >= least || (one.slower.is_some() && stays([1.0, (4.0 * least).exp()]))
            });
        }
        (varied, given_others)
    }
}
