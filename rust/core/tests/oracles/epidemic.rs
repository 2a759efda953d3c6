//! The scan for one spell, and its table of critical values.

use std::ops::Range;

use depthcp_core::context::random;
use depthcp_core::segment::calibration::Null;
use depthcp_core::segment::epidemic::{best_on_grids, scanned, spell};
use depthcp_core::segment::sums::Sums;
use rand::seq::SliceRandom;

use crate::support::*;

/// The ranks of noise that is higher by `rise` in `part`.
fn ranks(law: Law, rows: usize, part: Range<usize>, rise: f64, seed: u64) -> Vec<f64> {
    let mut values = sample(law, rows, 1, seed).column(0).to_vec();
    values[part].iter_mut().for_each(|x| *x += rise);
    naive_ranks(&values, 0.0)
}

/// The Kruskal-Wallis statistic of any part against the rest.
fn naive_statistic(ranks: &[f64]) -> impl Fn(&Range<usize>) -> f64 {
    let rows = ranks.len() as f64;
    let variance = squares_about_mean(ranks) / (rows - 1.0);
    move |part| {
        let inside = part.len() as f64;
        let excess = mean(&ranks[part.clone()]) - 0.5 * (rows + 1.0);
        excess.powi(2) * inside * rows / (rows - inside) / variance
    }
}

fn penalty(rows: usize, part: &Range<usize>) -> f64 {
    4.5 + 2.0 * (rows as f64 / part.len() as f64).ln()
}

fn all_spells(rows: usize, min_size: usize) -> impl Iterator<Item = Range<usize>> {
    let from = move |start| (start + min_size..=rows - min_size).map(move |end| start..end);
    (min_size..rows.saturating_sub(min_size)).flat_map(from)
}

/// A spell of eight rows or more is four to seven steps long, and starts at a whole step.
fn is_on_a_grid(part: &Range<usize>, min_size: usize) -> bool {
    let step = (0..).map(|power| 1 << power).find(|step| part.len() < 8 * step).unwrap();
    part.len().is_multiple_of(step) && (part.start - min_size).is_multiple_of(step)
}

#[test]
fn the_best_spell_is_that_of_trying_each_on_the_grids() {
    for rows in (2..70).chain([127, 128, 129, 148, 149, 600]) {
        for min_size in [1, 2, 3, 7, 8, 9, 10, 30] {
            let rise = [0.0, 2.0, -2.0][(rows + min_size) % 3];
            let law = [Law::Normal, Law::Grid][usize::from(rows > 9) * (rows % 2)];
            let ranks = ranks(law, rows, rows / 3..rows / 2, rise, min_size as u64);
            let plain = naive_statistic(&ranks);
            for inflation in [1.0, 1.7] {
                let statistic = |part: &Range<usize>| plain(part) / inflation - penalty(rows, part);
                let spells = all_spells(rows, min_size).filter(|own| is_on_a_grid(own, min_size));
                let expected = spells.map(|own| statistic(&own)).reduce(f64::max);
                let found = best_on_grids(&Sums::of_ranks(&ranks), min_size, inflation);
                let case = (rows, min_size, inflation);
                assert_eq!(found.is_some(), expected.is_some(), "{case:?}");
                let Some((found, expected)) = found.zip(expected) else { continue };
                assert_close(
                    &[found.statistic, statistic(&found.rows)],
                    &[expected; 2],
                    1e-9,
                    case,
                );
                assert!(found.rows.start.min(rows - found.rows.end) >= min_size, "{case:?}");
            }
        }
    }
}

#[test]
fn a_clear_spell_is_refined_to_the_best_of_all() {
    for seed in 0..60 {
        let rows = 60 + 5 * seed;
        let min_size = [1, 5, 10][seed % 3];
        let part = rows / 4..rows / 4 + 11 + seed;
        let ranks = ranks(Law::Normal, rows, part, [3.0, -3.0][seed % 2], seed as u64);
        let statistic = naive_statistic(&ranks);
        let best = all_spells(rows, min_size).map(|own| statistic(&own)).fold(0.0, f64::max);
        let found = spell(&ranks, min_size).unwrap();
        assert_close(&[found.statistic, statistic(&found.rows)], &[best; 2], 1e-9, seed);
    }
}

#[test]
fn the_table_gives_its_rates_on_fresh_permutations() {
    const RUNS: usize = 6000;
    for (rows, min_size) in [(45, 1), (70, 10), (170, 1), (170, 30), (700, 10)] {
        let mut ranks: Vec<f64> = (1..=rows).map(|rank| rank as f64).collect();
        let mut generator = random(98, rows as u64);
        let statistic = |_| {
            ranks.shuffle(&mut generator);
            scanned(&ranks, min_size, 1.0)
        };
        let statistics: Vec<f64> = (0..RUNS).map(statistic).collect();
        for level in [0.2, 0.07, 0.01] {
            let critical = Null::of_spell(rows, min_size).critical(level);
            let alarms = statistics.iter().filter(|&&statistic| statistic > critical).count();
            let error = (level * (1.0 - level) / RUNS as f64).sqrt();
            assert_close(&[alarms as f64 / RUNS as f64], &[level], 4.0 * error, (rows, min_size));
        }
    }
}
