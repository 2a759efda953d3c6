//! Finds the rows at which a change is confounded with the conditions.

use crate::prepare::MIN_ROWS;

/// A split is confounded if comparisons within strata keep less than this share of what it could tell.
/// One stratum in sixteen that straddles it keeps a sixteenth.
const LEAST_KEPT: f64 = 0.1;

/// The rows whose two sides have hardly a stratum in common: the worst of each run of such rows.
pub fn confounded(strata: &[Option<usize>], count: usize) -> Vec<usize> {
    let mut totals = vec![0.0; count];
    strata.iter().flatten().for_each(|&stratum| totals[stratum] += 1.0);
    let all: f64 = totals.iter().sum();
    let information = |before: f64, total: f64| before * (total - before) / total;
    let mut befores = vec![0.0; count];
    let mut before = 0.0;
    let mut within = 0.0;
    let mut kept = vec![1.0; strata.len()];
    for (row, &stratum) in strata.iter().enumerate() {
        let Some(stratum) = stratum else { continue };
        if f64::min(before, all - before) >= (MIN_ROWS / 2) as f64 {
            kept[row] = within / information(before, all);
        }
        within -= information(befores[stratum], totals[stratum]);
        befores[stratum] += 1.0;
        within += information(befores[stratum], totals[stratum]);
        before += 1.0;
    }
    let rows: Vec<usize> = (0..strata.len()).filter(|&row| strata[row].is_some()).collect();
    let runs = rows.split(|&row| kept[row] >= LEAST_KEPT);
    runs.filter_map(|run| run.iter().copied().min_by(|&a, &b| kept[a].total_cmp(&kept[b])))
        .collect()
}
