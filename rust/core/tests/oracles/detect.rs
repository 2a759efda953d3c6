//! The calibration table, and whole analyses across instruction sets.

use depthcp_core::context::random;
use depthcp_core::depth::spatial::Standardize;
use depthcp_core::describe::{Keep, Wanted};
use depthcp_core::methods::detect::{Dependence, Detect};
use depthcp_core::methods::{Common, Method};
use depthcp_core::prepare::Missing;
use depthcp_core::prepare::season::Seasons;
use depthcp_core::segment::calibration::Null;
use depthcp_core::segment::pelt::solve;
use depthcp_core::segment::sums::Sums;
use rand::seq::SliceRandom;

use crate::support::*;

#[test]
fn the_table_gives_its_rates_on_fresh_permutations() {
    const RUNS: usize = 6000;
    for (rows, min_size) in [(45, 1), (45, 10), (170, 1), (170, 30), (700, 10)] {
        let mut ranks: Vec<f64> = (1..=rows).map(|rank| rank as f64).collect();
        let null = Null::of_pelt(rows, min_size);
        let mut generator = random(99, rows as u64);
        for level in [0.2, 0.07, 0.01] {
            let alarm = |_: &usize| {
                ranks.shuffle(&mut generator);
                let sums = Sums::of_ranks(&ranks);
                !solve(context(), &sums, null.critical(level), min_size).unwrap().is_empty()
            };
            let rate = (0..RUNS).filter(alarm).count() as f64 / RUNS as f64;
            let error = (level * (1.0 - level) / RUNS as f64).sqrt();
            assert_close(&[rate], &[level], 4.0 * error, (rows, min_size));
        }
    }
}

#[test]
fn pvalues_invert_critical_values() {
    for rows in [80, 1234, 50_000, 30_000_000] {
        let null = Null::of_pelt(rows, 10);
        for level in [0.2, 0.03, 0.001, 1e-9] {
            assert_close(&[null.log_pvalue(null.critical(level))], &[f64::ln(level)], 1e-9, rows);
        }
    }
}

#[test]
fn detect_finds_the_same_changes_on_every_instruction_set() {
    let detect = Detect {
        false_alarm: 0.01,
        dependence: Dependence::Auto,
        correlation: true,
        seed: 0,
        seasons: Seasons::Auto,
        moves: false,
        wanted: Wanted::default(),
    };
    let depth = spatial(Standardize::Robust);
    let common =
        Common { depth: &depth, min_size: 10, missing: Missing::Raise, keep: Keep::Values };
    for law in LAWS {
        let data = changing(law, 900, 4, 2);
        let expected = detect.run(context(), common, data.clone().into()).unwrap().changes;
        let positions: Vec<f64> = expected.iter().map(|&change| change as f64).collect();
        assert_close(&positions, &[300.0, 600.0], 15.0, law);
        for context in contexts() {
            assert_eq!(detect.run(context, common, data.clone().into()).unwrap().changes, expected);
        }
    }
}
