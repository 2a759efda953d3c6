//! The test for one spell that returns to normal.
//!
//! There are far more short stretches than long ones, so each pays a penalty for its length and
//! chance favours none (Dümbgen and Spokoiny 2001). Stretches of about one length and place say the
//! same, so a grid of them is enough, and the time is linear in the rows (Walther 2010).

use std::ops::Range;

use super::calibration::{Moments, Null};
use super::sums::Sums;
use crate::numeric::reduce::{greater, lesser};

/// A spell is from this many steps of its grid long to just under twice as many.
const STEPS: usize = 4;
/// A constant in the statistic, on which the table of its critical values rests.
const PENALTY: f64 = 4.5;

/// The spell whose ranks differ most from the rest.
#[derive(Debug, Clone, PartialEq)]
pub struct Spell {
    pub rows: Range<usize>,
    /// The Kruskal-Wallis statistic of the spell against the rest.
    pub statistic: f64,
}

fn kruskal_wallis(sums: &Sums, part: &Range<usize>) -> f64 {
    sums.gain(part.start, part.end) * sums.rows() as f64 / (sums.rows() - part.len()) as f64
}

/// Moves each end in turn to its best row, until neither moves. Neither goes farther at once than
/// the spell is long, so this stays the spell that was tested.
fn refined(sums: &Sums, mut rows: Range<usize>, min_size: usize) -> Spell {
    let mut statistic = kruskal_wallis(sums, &rows);
    loop {
        let Range { start, end } = rows;
        let starts = start.saturating_sub(rows.len()).max(min_size)..=end - min_size;
        let ends = start + min_size..=(end + rows.len()).min(sums.rows() - min_size);
        for other in starts.map(|start| start..end).chain(ends.map(|end| start..end)) {
            let own = kruskal_wallis(sums, &other);
            if own > statistic {
                statistic = own;
                rows = other;
            }
        }
        if rows == (start..end) {
            return Spell { rows, statistic };
        }
    }
}

/// The best spell on the grids with `min_size` rows in it and to either side, and its statistic less
/// the penalties. Ties multiply the variance of the sums by `inflation`.
pub fn best_on_grids(sums: &Sums, min_size: usize, inflation: f64) -> Option<Spell> {
    let rows = sums.rows() as f64;
    let mut grid = sums.partial().get(min_size..=sums.rows().checked_sub(min_size)?)?.to_vec();
    let mut best: Option<Spell> = None;
    let mut step = 1;
    while grid.len() > 1 {
        // Single rows are the finest grid of all, so it has the shortest spells too.
        let fewest = min_size.div_ceil(step).max(if step == 1 { 1 } else { STEPS });
        for steps in fewest..grid.len().min(2 * STEPS) {
            let rises = grid.iter().zip(&grid[steps..]).map(|(first, last)| last - first);
            let widen = |[least, most]: [f64; 2], rise| [lesser(least, rise), greater(most, rise)];
            let [least, most] = rises.clone().fold([f64::INFINITY, f64::NEG_INFINITY], widen);
            let rise = if most > -least { most } else { least };
            let length = (steps * step) as f64;
            let ratio = rise * rise * rows / (inflation * length * (rows - length));
            let statistic = ratio + 2.0 * (length / rows).ln() - PENALTY;
            if best.as_ref().is_none_or(|best| statistic > best.statistic) {
                let start = min_size + step * rises.clone().position(|own| own == rise)?;
                best = Some(Spell { rows: start..start + steps * step, statistic });
            }
        }
        grid = grid.into_iter().step_by(2).collect();
        step *= 2;
    }
    best
}

/// The statistic that is tested: the highest over a grid of spells, less a penalty for short ones.
pub fn scanned(ranks: &[f64], min_size: usize, inflation: f64) -> f64 {
    best_on_grids(&Sums::of_ranks(ranks), min_size, inflation)
        .map_or(f64::NEG_INFINITY, |best| best.statistic)
}

/// `None` if the series is too short to hold a spell or its ranks give no reason to.
pub fn spell(ranks: &[f64], min_size: usize) -> Option<Spell> {
    let sums = Sums::of_ranks(ranks);
    let best = best_on_grids(&sums, min_size, 1.0)?;
    Some(refined(&sums, best.rows, min_size)).filter(|spell| spell.statistic > 0.0)
}

/// The p-value from the simulated table, with an allowance for ties beside this `inflation`.
pub fn tabulated_pvalue(ranks: &[f64], min_size: usize, inflation: f64) -> f64 {
    let ties = Moments::of_ranks(ranks).inflation();
    let best = best_on_grids(&Sums::of_ranks(ranks), min_size, inflation * ties);
    best.map_or(1.0, |best| Null::of_spell(ranks.len(), min_size).log_pvalue(best.statistic).exp())
}
