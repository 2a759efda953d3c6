//! Sees a gross step in a column that has no ranks yet, since a fault often worsens soon after it shows.

use super::shapes::Fit;
use crate::monitor::signal::{SETTLING, Signal};
use crate::monitor::source::Source;
use crate::numeric::median::median;
use crate::numeric::simd::Path;
use crate::prepare::spikes::{SHORTEST_LEVEL, SPIKE};

/// A leap is this many typical moves, in each of the rows that a level needs. That is twice a spike,
/// which leaves the run length on Cauchy noise within a tenth or so of that asked for.
const LEAP: f64 = 2.0 * SPIKE;

/// A leap in the column's last rows, with its typical move.
pub fn leap(simd: Path, source: &Source, column: usize, signal: &Signal) -> Option<(Fit, f64)> {
    let level = SHORTEST_LEVEL as u64;
    let start = source.rows.checked_sub(level)?;
    // A new regime began at least a few rows before its alarm.
    let first = signal.since.saturating_sub(level - 2).max(start.saturating_sub(SETTLING));
    let value = |row: u64| source.recent.row(row)[column].value;
    let earlier: Vec<f64> = (first..start).map(value).filter(|x| !x.is_nan()).collect();
    let later: Vec<f64> = (start..source.rows).map(value).collect();
    let latest = earlier.get(earlier.len().checked_sub(SHORTEST_LEVEL - 2)?..)?;
    if later.iter().any(|x| x.is_nan()) {
        return None;
    }
    let moves = earlier.windows(2).chain(later.windows(2)).map(|pair| (pair[1] - pair[0]).abs());
    let usual = signal.spread() * source.columns[column].scale.get();
    let noise = median(simd, &Vec::from_iter(moves)).max(usual);
    let sides = [median(simd, latest), median(simd, &later)];
    let is_far = |x: &f64| (x - sides[0]) * (sides[1] - sides[0]).signum() > LEAP * noise;
    let fit = Fit { evidence: 0.0, start, readings: SHORTEST_LEVEL, sides, factor: 1.0 };
    later.iter().all(is_far).then_some((fit, noise))
}
