//! Drops the steps that a season or a gap in the readings explains.

use super::Step;
use crate::numeric::median::median;
use crate::numeric::sample::scattered;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::season::{FEWEST_REPEATS, Season};
use crate::prepare::spikes::{SHORTEST_LEVEL, SPIKE};
use crate::segment::dependent::BATCHES;

/// A season's edge that has grown or shrunk leaves a step in cycle after cycle, at the same phase.
pub fn drop_recurring(steps: &mut Vec<Step>, season: &Season, readings: &Subset) {
    let phases = season.phase_grid().phases;
    let phase = |step: &Step| season.phase(readings.get(step.placement.position));
    let mut counts = vec![0usize; phases];
    steps.iter().for_each(|step| counts[phase(step)] += 1);
    // Chance puts this many on three neighbouring phases.
    let by_chance = 3.0 * steps.len() as f64 / phases as f64;
    steps.retain(|step| {
        let near: usize = (0..3).map(|k| counts[(phase(step) + phases + k - 1) % phases]).sum();
        (near as f64) < 0.5 * FEWEST_REPEATS + 2.0 * by_chance
    });
}

/// Across a gap a trend or a random walk moves on unseen. So a step there must be a spike beside
/// what the column's own moves gain in as long a time.
pub fn drop_drifts(simd: Path, steps: &mut Vec<Step>, values: &[f64], time: impl Fn(usize) -> f64) {
    steps.retain(|step| {
        let row = step.placement.position;
        let usual = (time(row - 1) - time(row - SHORTEST_LEVEL)) / (SHORTEST_LEVEL - 1) as f64;
        let lag = (((time(row) - time(row - 1)) / usual).round() as usize).min(values.len() / 4);
        let typical = |lag: usize| {
            let size = |start: usize| (values[start + lag] - values[start]).abs();
            median(
                simd,
                &scattered(values.len() - lag, 4 * BATCHES).map(size).collect::<Vec<f64>>(),
            )
        };
        usual <= 0.0
            || lag <= 1
            || (step.rise / SPIKE).powi(2) > typical(lag).powi(2) - typical(1).powi(2)
    });
}
