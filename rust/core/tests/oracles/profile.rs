//! The scan for a split or a spell, and its table of critical values.

use std::ops::Range;

use depthcp_core::channels::{Cells, Channel, Kind};
use depthcp_core::context::random;
use depthcp_core::numeric::subset::Subset;
use depthcp_core::segment::Scores;
use depthcp_core::segment::calibration::Null;
use depthcp_core::segment::profile::{Contrast, Profile};
use depthcp_core::segment::sums::Sums;
use rand::seq::SliceRandom;

use crate::support::*;

const MIN_SIZE: usize = 10;

/// Squares of normal values with mean one, whose scale is `factor` times as large in `part`.
fn squares(rows: usize, part: Range<usize>, factor: f64, seed: u64) -> Vec<f64> {
    let noise = sample(Law::Normal, rows, 1, seed);
    let scale = |row| if part.contains(&row) { factor } else { 1.0 };
    let squares: Vec<f64> = (0..rows).map(|row| (scale(row) * noise.get(row, 0)).powi(2)).collect();
    let mean = squares.iter().sum::<f64>() / rows as f64;
    squares.iter().map(|square| square / mean).collect()
}

fn profile(squares: &[f64]) -> Profile<'static> {
    Profile::new(Sums::of_scores(squares.iter().map(|square| square - 1.0)), Scores::ChiSquared1)
}

/// Twice the log likelihood ratio for a variance of its own in `part`.
fn naive_ratio(squares: &[f64], part: &Range<usize>) -> f64 {
    let inside: f64 = squares[part.clone()].iter().sum();
    let outside = squares.iter().sum::<f64>() - inside;
    let term = |sum: f64, count: usize| count as f64 * (sum / count as f64).ln();
    let variance = Scores::ChiSquared1.quantiles().unwrap().variance;
    -2.0 / variance * (term(inside, part.len()) + term(outside, squares.len() - part.len()))
}

#[test]
fn the_best_split_is_nearly_that_of_trying_every_one() {
    for seed in 0..60 {
        let rows = 100 + 31 * seed;
        let squares = squares(rows, rows * (1 + seed % 8) / 10..rows, 3.0, seed as u64);
        let statistic = |split: usize| {
            let balance = 4.0 * (split * (rows - split)) as f64 / (rows * rows) as f64;
            naive_ratio(&squares, &(split..rows)) + balance.ln()
        };
        let highest = (MIN_SIZE..=rows - MIN_SIZE).map(statistic).fold(0.0, f64::max);
        let best = profile(&squares).best_split(context().simd, MIN_SIZE).unwrap();
        assert_close(&[best.statistic], &[statistic(best.part.start)], 1e-6, seed);
        assert!(best.statistic > 0.85 * highest, "{seed}: {best:?} against {highest}");
    }
}

#[test]
fn the_best_spell_is_that_of_trying_each_on_the_grids() {
    for seed in 0..40 {
        let rows = 30 + 17 * seed;
        let squares = squares(rows, rows / 3..rows / 3 + 10 + seed, 1.0 + (seed % 3) as f64, 7);
        // A spell is four to seven steps long, and starts a whole number of steps into the grid.
        let lengths =
            (1..10).flat_map(|power| (4..8).map(move |steps| (1 << power, steps << power)));
        let spells =
            lengths.filter(|&(_, length)| length >= MIN_SIZE).flat_map(|(step, length)| {
                (MIN_SIZE..rows).step_by(step).map(move |start| start..start + length)
            });
        let statistic = |part: &Range<usize>| {
            naive_ratio(&squares, part) - 4.5 - 2.0 * (rows as f64 / part.len() as f64).ln()
        };
        let fitting = spells.filter(|part| part.end + MIN_SIZE <= rows);
        let expected = fitting.max_by(|a, b| statistic(a).total_cmp(&statistic(b))).unwrap();
        for context in contexts() {
            let best = profile(&squares).best_spell(context.simd, MIN_SIZE).unwrap();
            assert_eq!(best.part, expected, "{seed}");
            assert_close(&[best.statistic], &[statistic(&expected)], 1e-6, seed);
        }
    }
}

#[test]
fn short_spells_are_tried_where_segments_may_be_short() {
    for (min_size, length) in [(1, 1), (1, 3), (2, 2), (3, 3), (3, 5), (6, 7)] {
        let mut squares = vec![1.0; 600];
        squares[21..21 + length].fill(100.0);
        let mean = squares.iter().sum::<f64>() / 600.0;
        squares.iter_mut().for_each(|square| *square /= mean);
        for context in contexts() {
            let best = profile(&squares).best_spell(context.simd, min_size).unwrap();
            assert_eq!(best.part, 21..21 + length);
        }
    }
}

#[test]
fn a_floor_loses_hardly_any_contrast_above_it() {
    const FLOOR: f64 = 10.0;
    let simd = context().simd;
    let mut above = 0;
    let mut lost = 0;
    for seed in 0..4000 {
        let rows = 30 + seed % 700;
        let squares = squares(rows, rows / 3..rows / 2, [0.5, 1.0, 1.5][seed % 3], seed as u64);
        let standardised = squares.iter().map(|square| (square - 1.0) / 2f64.sqrt());
        let normal = Profile::new(Sums::of_scores(standardised), Scores::Ranks);
        for profile in [profile(&squares), normal] {
            let floored = profile.clone().above(FLOOR);
            let passes = |best: &Contrast| best.statistic > FLOOR;
            let spell = profile.best_spell(simd, MIN_SIZE).filter(passes);
            assert_eq!(floored.best_spell(simd, MIN_SIZE), spell, "{seed}");
            let split = profile.best_split(simd, MIN_SIZE).filter(passes);
            above += usize::from(split.is_some());
            lost += usize::from(floored.best_split(simd, MIN_SIZE) != split);
        }
    }
    assert!(above > 300 && 100 * lost < above, "{lost} of {above}");
}

#[test]
fn a_window_of_any_length_can_be_scanned() {
    for rows in 1..70 {
        for min_size in 1..14 {
            let best = profile(&squares(rows, 0..0, 1.0, 1)).strongest(context().simd, min_size);
            assert_eq!(best.is_some(), rows >= 2 * min_size, "{rows}, {min_size}");
        }
    }
}

#[test]
fn the_table_gives_its_rates_on_fresh_permutations() {
    const RUNS: usize = 6000;
    for scores in Scores::ALL {
        for (rows, min_size) in [(45, 1), (70, 10), (170, 30), (700, 10)] {
            let mut keys: Vec<u16> = (0..rows as u16).collect();
            let mut generator = random(98, rows as u64);
            let statistic = |_| {
                keys.shuffle(&mut generator);
                let cells = Cells { scores, ..Cells::new(Subset::all(rows), keys.clone(), None) };
                let channel = Channel::new(context().simd, Kind::Depth, cells);
                let profile = channel.whole(context().simd).profile();
                profile.strongest(context().simd, min_size).unwrap().statistic
            };
            let statistics: Vec<f64> = (0..RUNS).map(statistic).collect();
            for level in [0.2, 0.07, 0.01] {
                let critical = Null::of_profile(scores, rows, min_size).critical(level);
                let alarms = statistics.iter().filter(|&&statistic| statistic > critical).count();
                let error = (level * (1.0 - level) / RUNS as f64).sqrt();
                let case = (scores, rows, min_size);
                assert_close(&[alarms as f64 / RUNS as f64], &[level], 4.0 * error, case);
            }
        }
    }
}
