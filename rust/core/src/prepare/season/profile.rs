//! A column's level and scale at each phase of a season, and their removal.

use super::groups::{Groups, STRATUM_ROWS};
use super::phases::Season;
use crate::numeric::median::{Spread, capped_mean, median};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;

/// The mean of the middle half. Where a cycle's amplitude has changed, a median would leap from the one
/// amplitude to the other between neighbouring phases.
fn midmean(values: &mut [f64]) -> f64 {
    let quarter = (values.len() + 1) / 4;
    values.select_nth_unstable_by(quarter, f64::total_cmp);
    let upper = &mut values[quarter..];
    let count = upper.len() - quarter;
    upper.select_nth_unstable_by(count - 1, f64::total_cmp);
    upper[..count].iter().sum::<f64>() / count as f64
}

/// Returns the level of each group.
fn subtract_levels(groups: &Groups, values: &mut [f64]) -> Vec<f64> {
    let levels = groups.summaries(values.iter().copied(), midmean);
    groups.with(values, &levels).for_each(|(x, level)| *x -= level);
    levels
}

/// The medians of blocks of about `size` values, joined by straight lines.
pub fn drift(simd: Path, values: &[f64], size: usize) -> Vec<f64> {
    let blocks = (values.len() / size).max(1);
    let width = values.len() as f64 / blocks as f64;
    let edge = |block: usize| block * values.len() / blocks;
    let medians: Vec<f64> =
        (0..blocks).map(|k| median(simd, &values[edge(k)..edge(k + 1)])).collect();
    let mut drift = Vec::with_capacity(values.len());
    // Each line runs from the middle of one block to that of the next, or on to the series' end.
    for left in 0..(blocks - 1).max(1) {
        let middle = (left as f64 + 0.5) * width - 0.5;
        let slope = (medians[(left + 1).min(blocks - 1)] - medians[left]) / width;
        let end =
            if left + 2 < blocks { (middle + width).ceil() as u32 } else { values.len() as u32 };
        let rows = drift.len() as u32..end;
        drift.extend(rows.map(|row| medians[left] + (f64::from(row) - middle) * slope));
    }
    drift
}

impl Season {
    /// Subtracts from the values of these rows the level of each one's phase, and returns each phase's.
    pub fn centre(&self, rows: &Subset, values: &mut [f64]) -> Vec<f64> {
        self.by_phase(&subtract_levels(&self.level_groups(rows), values)).collect()
    }

    /// Subtracts the level of each phase from values that may drift as well, as by median polish
    /// (Tukey 1977). The drift stays. Returns the level of each phase.
    pub fn subtract_level(&self, simd: Path, rows: &Subset, values: &mut [f64]) -> Vec<f64> {
        let mut rough = values.to_vec();
        let groups = self.level_groups(rows);
        subtract_levels(&groups, &mut rough);
        // The level under the season comes from blocks of one cycle, or of enough readings for a stratum.
        let drift = drift(simd, &rough, STRATUM_ROWS.max(rows.len() / self.cycles()));
        values.iter_mut().zip(&drift).for_each(|(x, drift)| *x -= drift);
        let levels = subtract_levels(&groups, values);
        values.iter_mut().zip(&drift).for_each(|(x, drift)| *x += drift);
        self.by_phase(&levels).collect()
    }

    /// The size of the `deviations` in each stratum, and in all of them.
    fn stratum_sizes(simd: Path, strata: &Groups, deviations: &[f64]) -> (Vec<f64>, f64) {
        let sizes: Vec<f64> = deviations.iter().map(|z| z.abs()).collect();
        let overall = capped_mean(simd, &sizes);
        (strata.summaries(sizes.into_iter(), |sizes| capped_mean(simd, sizes)), overall)
    }

    /// What [`Self::evened`] divides the deviations of each phase by.
    pub fn scales(&self, simd: Path, rows: &Subset, deviations: &[f64]) -> Vec<f64> {
        let (sizes, overall) = Self::stratum_sizes(simd, &self.strata(rows), deviations);
        self.by_phase(&sizes).map(|own| if own > 0.0 { own / overall } else { 1.0 }).collect()
    }

    /// The values of these rows, with their deviations scaled to be alike in every stratum.
    pub fn evened(&self, simd: Path, rows: &Subset, values: &[f64], spread: Spread) -> Vec<f64> {
        let mut evened = spread.scaled(simd, values);
        let strata = self.strata(rows);
        let (scales, overall) = Self::stratum_sizes(simd, &strata, &evened);
        for ((z, own), &x) in strata.with(&mut evened, &scales).zip(values) {
            let deviation = *z / own * overall * spread.scale;
            *z = if own > 0.0 { (spread.centre + deviation).clamp(f64::MIN, f64::MAX) } else { x };
        }
        evened
    }
}
