//! Decides which columns a change belongs to.
//!
//! `TOGETHER` matters little: no accuracy case got worse at a quarter or at four times the value.

use crate::channels::Kind;
use crate::search::standing_out;
use crate::segment::calibration::THREE_SIGMA;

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

    /// An oscillation leaks into the columns that depend on it, and shows in them at its own time
    /// scale though their scale hardly moves. This drops those.
    pub fn drop_leaks(&mut self, factor: impl Fn(&Shift) -> f64) {
        let size = |shift: &Shift| factor(shift).ln().abs();
        let sizes = self.shifts.iter().map(size).filter(|size| size.is_finite());
        let least = sizes.fold(0.0, f64::max) / SHARPER.powi(2);
        self.shifts.retain(|shift| size(shift) >= least);
    }

    fn each(shifts: Vec<Shift>) -> Self {
        Self { shifts, together: false }
    }
}

fn largest(shifts: &[Shift]) -> f64 {
    shifts.iter().map(|shift| shift.score.abs()).fold(0.0, f64::max)
}

/// The columns that changed given the others, if the change is far clearer there than in any alone.
pub fn apart(own: &[Shift], given: &[Shift], leader: Kind) -> Option<Changed> {
    let top = largest(given);
    let leads = matches!(leader, Kind::Given(_));
    let limit = if leads { standing_out(given.len()).min(top) } else { standing_out(given.len()) };
    let clearer = top > SHARPER * largest(own) || (leads && largest(own) < standing_out(own.len()));
    let named = |shift: &Shift| shift.score.abs() >= limit.max(top / SHARPER);
    (clearer && top >= limit && top > 0.0)
        .then(|| Changed::each(given.iter().copied().filter(named).collect()))
}

/// The grid points at which the curves' slopes changed, if those changed more than twice as much as
/// their values. Slopes grow with the values, so they speak only for a change in roughness.
pub fn rougher(own: &[Shift], slopes: &[Shift], leader: Kind) -> Option<Changed> {
    let squares = |shifts: &[Shift]| shifts.iter().map(|shift| shift.score.powi(2)).sum::<f64>();
    (squares(slopes) > SHARPER * squares(own)).then(|| changed(slopes, leader))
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
    let needed = if matches!(leader, Kind::Pair(..)) { THREE_SIGMA } else { TOGETHER };
    let together = mean.abs() * count.sqrt() > needed || shifts.len() == 1;
    let stands_out =
        |shift: &Shift| shift.score.abs() > limit || leader.column() == Some(shift.column);
    let own: Vec<Shift> = shifts.iter().copied().filter(stands_out).collect();
    // A change that is spread evenly may be significant in the whole and in no column alone.
    let spread_evenly = own.is_empty() || (alike && leader.column().is_none());
    if together && spread_evenly { Changed::all(shifts, mean) } else { Changed::each(own) }
}
