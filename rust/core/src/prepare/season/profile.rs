//! A column's level and scale at each phase of a season, and their removal.

use super::phases::Season;
use crate::numeric::median::{Spread, capped_mean, median};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;

/// The level of a phase is the median of at least this many readings, the fewest that outvote an
/// outlier with one to spare.
const LEVEL_ROWS: usize = 4;
/// The level under a season is the median of blocks of one cycle, or of this many readings if that
/// is more. Its error then has under 4% of the noise's variance.
const DRIFT_ROWS: usize = 40;

fn gather(values: &[f64], group: &[u32]) -> Vec<f64> {
    group.iter().map(|&index| values[index as usize]).collect()
}

/// The medians of blocks of about `size` values, joined by straight lines.
fn drift(simd: Path, values: &[f64], size: usize) -> Vec<f64> {
    let blocks = (values.len() / size).max(1);
    let width = values.len() as f64 / blocks as f64;
    let edge = |block: usize| block * values.len() / blocks;
    let medians: Vec<f64> =
        (0..blocks).map(|k| median(simd, &values[edge(k)..edge(k + 1)])).collect();
    let at = |index: usize| {
        let place = (index as f64 + 0.5) / width - 0.5;
        let left = (place as usize).min(blocks.saturating_sub(2));
        let right = (left + 1).min(blocks - 1);
        medians[left] + (place - left as f64) * (medians[right] - medians[left])
    };
    (0..values.len()).map(at).collect()
}

impl Season {
    /// Subtracts from the values of these rows the median of each one's phase.
    pub fn centre(&self, simd: Path, rows: &Subset, values: &mut [f64]) {
        for group in self.groups(rows, LEVEL_ROWS) {
            let centre = median(simd, &gather(values, &group));
            group.iter().for_each(|&index| values[index as usize] -= centre);
        }
    }

    /// Subtracts the level of each phase from values that may drift as well, by median polish
    /// (Tukey 1977). The drift stays.
    pub fn subtract_level(&self, simd: Path, rows: &Subset, values: &mut [f64]) {
        let mut rough = values.to_vec();
        self.centre(simd, rows, &mut rough);
        let drift = drift(simd, &rough, DRIFT_ROWS.max(rows.len() / self.cycles()));
        values.iter_mut().zip(&drift).for_each(|(x, drift)| *x -= drift);
        self.centre(simd, rows, values);
        values.iter_mut().zip(&drift).for_each(|(x, drift)| *x += drift);
    }

    /// The values of these rows, with their deviations scaled to be alike in every stratum.
    pub fn evened(&self, simd: Path, rows: &Subset, values: &[f64], spread: Spread) -> Vec<f64> {
        let sizes: Vec<f64> = values.iter().map(|&x| spread.score(x).abs()).collect();
        let overall = capped_mean(simd, &sizes);
        let mut evened = values.to_vec();
        for stratum in self.strata(rows) {
            let own = capped_mean(simd, &gather(&sizes, &stratum));
            for index in stratum.into_iter().map(|index| index as usize).filter(|_| own > 0.0) {
                let deviation = spread.score(values[index]) / own * overall * spread.scale;
                evened[index] = (spread.centre + deviation).clamp(f64::MIN, f64::MAX);
            }
        }
        evened
    }
}
