//! Decides which columns a change belongs to.
//!
//! `TOGETHER` matters little: no accuracy case got worse at a quarter or at four times the value.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::scale::overall_factor;
use crate::channels::{Family, Kind};
use crate::segment::calibration::{THREE_SIGMA, chi_squared_critical};

/// The columns moved together if their mean shift is this many standard errors from zero. The
/// limit is low, since a change has been found and must lie somewhere.
const TOGETHER: f64 = 1.5;

/// A residual given the other columns explains a change if its shift is this many times any column's
/// own. One column's noise leaks into the others' residuals, which are named only within this factor.
const SHARPER: f64 = 2.0;

/// A column's rank-sum statistic at a change, as a normal score that is positive for a rise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shift {
    pub column: usize,
    pub score: f64,
}

/// The columns that a change belongs to.
pub struct Changed {
    pub shifts: Vec<Shift>,
    /// Whether they were named as a whole, so that one of them may point the other way by chance.
    pub together: bool,
}

impl Changed {
    pub fn all(shifts: &[Shift], score: f64) -> Self {
        Self { shifts: shifts.iter().map(|&own| Shift { score, ..own }).collect(), together: true }
    }

    fn each(shifts: Vec<Shift>) -> Self {
        Self { shifts, together: false }
    }
}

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
    /// The direction of the columns' `factors`, so that the two agree. Ranks and scales can differ where
    /// a column has two modes. The ranks decide only if the scale is the same on both sides.
    pub(crate) fn of(changed: &Changed, factors: &[f64]) -> Self {
        let Some(first) = changed.shifts.first() else { return Self::Correlation };
        let both_ways = factors.iter().any(|&x| x > 1.0) && factors.iter().any(|&x| x < 1.0);
        match overall_factor(factors, false).partial_cmp(&1.0) {
            _ if both_ways && !changed.together => Self::Mixed,
            Some(Ordering::Greater) => Self::Rose,
            Some(Ordering::Less) => Self::Fell,
            _ if first.score > 0.0 => Self::Rose,
            _ => Self::Fell,
        }
    }
}

/// The normal score that any of so many passes by chance once in a hundred times.
pub fn standing_out(count: usize) -> f64 {
    chi_squared_critical(0.01 / count.max(1) as f64).sqrt()
}

fn largest(shifts: &[Shift]) -> f64 {
    shifts.iter().map(|shift| shift.score.abs()).fold(0.0, f64::max)
}

/// The columns that changed given the others, if the change is far clearer there than in any alone.
pub fn apart(alone: &[Shift], given: &[Shift], leader: Kind) -> Option<Changed> {
    let top = largest(given);
    let leads = matches!(leader, Kind::Given(_));
    let limit = if leads { standing_out(given.len()).min(top) } else { standing_out(given.len()) };
    let clearer =
        top > SHARPER * largest(alone) || (leads && largest(alone) < standing_out(alone.len()));
    let named = |shift: &Shift| shift.score.abs() >= limit.max(top / SHARPER);
    (clearer && top >= limit && top > 0.0)
        .then(|| Changed::each(given.iter().copied().filter(named).collect()))
}

/// The grid points at which the curves' slopes changed, if those changed more than twice as much as
/// their values. Slopes grow with the values, so they speak only for a change in roughness.
pub fn rougher(values: &[Shift], slopes: &[Shift], leader: Kind) -> Option<Changed> {
    let squares = |shifts: &[Shift]| shifts.iter().map(|shift| shift.score.powi(2)).sum::<f64>();
    (squares(slopes) > SHARPER * squares(values)).then(|| changed(slopes, leader))
}

/// The columns that changed. `leader` is the channel with the strongest evidence.
pub fn changed(shifts: &[Shift], leader: Kind) -> Changed {
    let count = shifts.len() as f64;
    let limit = standing_out(shifts.len());
    let mean = shifts.iter().map(|shift| shift.score).sum::<f64>() / count;
    let squares: f64 = shifts.iter().map(|shift| (shift.score - mean).powi(2)).sum();
    // Shifts that are alike have chi-squared squares about their mean.
    let alike = squares < count + THREE_SIGMA * (2.0 * count).sqrt()
        && shifts.iter().all(|shift| (shift.score - mean).abs() < limit);
    // A pair of columns may account for the change already.
    let needed = if leader.family() != Family::Variability { THREE_SIGMA } else { TOGETHER };
    let together = mean.abs() * count.sqrt() > needed || shifts.len() == 1;
    let leader = leader.column().filter(|_| leader.family() == Family::Variability);
    let stands_out = |shift: &Shift| shift.score.abs() > limit || leader == Some(shift.column);
    let named: Vec<Shift> = shifts.iter().copied().filter(stands_out).collect();
    // A change that is spread evenly may be significant in the whole and in no column alone.
    let spread_evenly = named.is_empty() || (alike && leader.is_none());
    if together && spread_evenly { Changed::all(shifts, mean) } else { Changed::each(named) }
}
