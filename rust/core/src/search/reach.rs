//! Whether a search could have found anything, whatever the order of the rows.

use crate::channels::{Channels, Ranks};
use crate::numeric::ranks::centred;
use crate::segment::calibration::has_enough_orders;
use crate::segment::sums::Sums;

/// The largest statistic of one change, from sums of scores in increasing order. No segmentation
/// has more for each of its changes.
fn strongest(sorted: &Sums, min_size: usize) -> f64 {
    sorted.best_split(min_size).map_or(0.0, |(_, statistic)| statistic)
}

/// Whether some order of these ranks has a change whose Kruskal-Wallis statistic exceeds `penalty`.
pub fn of_ranks(ranks: &Ranks, penalty: f64, min_size: usize) -> bool {
    // Putting the lower half of the ranks first is nearly the best order, and mostly settles it.
    let rows = ranks.values.len();
    let lower = centred(&ranks.values).filter(|&score| score < 0.0).count();
    if lower.min(rows - lower) >= min_size {
        let sum = 0.5 * centred(&ranks.values).map(f64::abs).sum::<f64>();
        // Ties only lower the variance of the ranks from this.
        let variance = (rows * (rows + 1)) as f64 / 12.0;
        if sum * sum * rows as f64 > penalty * variance * (lower * (rows - lower)) as f64 {
            return true;
        }
    }
    // A run of ties takes the places around its mid-rank, so its members can be counted into them.
    let mut sorted = vec![0.0; ranks.values.len()];
    let mut counts = vec![0usize; 2 * sorted.len() + 1];
    ranks.values.iter().for_each(|rank| counts[(2.0 * rank) as usize] += 1);
    let mut filled = 0;
    for (doubled, &count) in counts.iter().enumerate() {
        sorted[filled..filled + count].fill(0.5 * doubled as f64);
        filled += count;
    }
    strongest(&Sums::of_ranks(&sorted), min_size) > penalty
}

/// Whether any channel has enough cells for some order of them to be rarer than `false_alarm`.
pub fn of_channels(channels: &Channels, false_alarm: f64) -> bool {
    channels.list.iter().any(|own| has_enough_orders(own.cells(), false_alarm))
}
