//! Prints the quantiles of a simulated statistic, for each length and minimum segment size.

use depthcp_core::context::random;
use depthcp_core::segment::sums::Sums;
use depthcp_core::{Context, Result};
use rand::seq::SliceRandom;

pub const LEVELS: [f64; 14] =
    [0.9, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 3e-4, 1e-4, 3e-5];
pub const MIN_SIZES: [usize; 3] = [1, 10, 30];
const LONGER: [usize; 20] = [
    27, 30, 35, 40, 50, 60, 62, 66, 72, 85, 100, 140, 200, 300, 500, 1000, 2000, 5000, 20_000,
    100_000,
];
/// A level is simulated only if this many permutations are expected beyond it.
const MIN_BEYOND: f64 = 30.0;
/// The rise in penalty that divides the chance by e, for rarer levels. A single change's
/// chi-squared tail gives just over 2, and all other segmentations have lighter tails.
pub const TAIL_SLOPE: f64 = 2.1;
/// Permutations in one task.
const BATCH: usize = 50;

/// The `statistic` of at least so many random `permutations` of the ranks of some rows.
pub fn simulate(
    context: Context,
    rows: usize,
    permutations: usize,
    statistic: impl Fn(&Sums) -> Result<f64> + Sync,
) -> Result<Vec<f64>> {
    let batches = context.map(permutations.div_ceil(BATCH), |batch| {
        let mut generator = random(rows as u64, batch as u64);
        let mut ranks: Vec<f64> = (1..=rows).map(|rank| rank as f64).collect();
        let draw = |_| {
            ranks.shuffle(&mut generator);
            statistic(&Sums::of_ranks(&ranks))
        };
        (0..BATCH).map(draw).collect::<Result<Vec<f64>>>()
    })?;
    Ok(batches.concat())
}

fn quantiles(mut statistics: Vec<f64>) -> Vec<f64> {
    statistics.sort_by(|a, b| b.total_cmp(a));
    let mut quantiles: Vec<f64> = Vec::new();
    for (index, level) in LEVELS.iter().enumerate() {
        let beyond = level * statistics.len() as f64;
        quantiles.push(if beyond >= MIN_BEYOND {
            // Rounded up, so that the atoms of a short series stay on the safe side.
            (statistics[beyond as usize] * 1000.0 + 0.01).ceil() / 1000.0
        } else {
            quantiles[index - 1] + TAIL_SLOPE * (LEVELS[index - 1] / level).ln()
        });
    }
    quantiles
}

/// Covers the lengths that hold this many `segments`. `simulate` takes a length and a minimum size.
pub fn print_tables(
    segments: usize,
    simulate: impl Fn(usize, usize) -> Result<Vec<f64>>,
) -> Result<()> {
    for min_size in MIN_SIZES {
        println!("    ({min_size}, &[");
        for rows in (2..=24).chain(LONGER).filter(|&rows| rows >= segments * min_size) {
            let cells: Vec<String> =
                quantiles(simulate(rows, min_size)?).iter().map(|x| format!("{x:.3}")).collect();
            println!("        ({rows}, [{}]),", cells.join(", "));
        }
        println!("    ]),");
    }
    Ok(())
}
