//! The test for one spell that returns to normal.

use std::ops::Range;

use super::calibration::{Moments, Null};
use super::profile::Profile;
use super::sums::Sums;
use super::{Inflation, Scores};
use crate::numeric::simd::Path;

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

/// The statistic that is tested: the highest over a grid of spells, less a penalty for short ones.
pub fn scanned(simd: Path, ranks: &[f64], min_size: usize) -> f64 {
    let profile = Profile::new(Sums::of_ranks(ranks), Scores::Ranks);
    profile.best_spell(simd, min_size).map_or(f64::NEG_INFINITY, |best| best.statistic)
}

/// `None` if the series is too short to hold a spell or its ranks give no reason to.
pub fn spell(simd: Path, ranks: &[f64], min_size: usize) -> Option<Spell> {
    let sums = Sums::of_ranks(ranks);
    let best = Profile::standardised(sums.partial(), 0.0, 1.0).best_spell(simd, min_size)?;
    Some(refined(&sums, best.part, min_size)).filter(|spell| spell.statistic > 0.0)
}

/// The p-value from the simulated table, with an allowance for ties.
pub fn tabulated_pvalue(simd: Path, ranks: &[f64], min_size: usize) -> f64 {
    let ties = Moments::of_ranks(ranks).inflation();
    let profile =
        Profile::new(Sums::of_ranks(ranks), Scores::Ranks).deflated(Inflation::uniform(ties));
    let null = Null::of_spell(ranks.len(), min_size);
    profile.best_spell(simd, min_size).map_or(1.0, |best| null.log_pvalue(best.statistic).exp())
}
