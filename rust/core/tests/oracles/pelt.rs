use depthcp_core::segment::pelt::{penalty_path, solve, solve_count, solve_pruned};
use depthcp_core::segment::sums::{Sums, segments};

use crate::support::*;

fn rank_series() -> impl Iterator<Item = Vec<f64>> {
    let lengths = (1..26).chain([60, 131, 400, 1500]);
    lengths.flat_map(|rows| LAWS.map(|law| (law, rows))).map(|(law, rows)| {
        let sizes: Vec<f64> = changing(law, rows, 1, 7).column(0).iter().map(|x| x.abs()).collect();
        naive_ranks(&sizes, 0.0)
    })
}

/// A segment's term of the Kruskal-Wallis statistic with the correction for ties.
fn naive_gain(ranks: &[f64]) -> impl Fn(usize, usize) -> f64 {
    let mean = (ranks.len() + 1) as f64 / 2.0;
    let variance = ranks.iter().map(|r| (r - mean).powi(2)).sum::<f64>() / (ranks.len() - 1) as f64;
    let mut totals = vec![0.0];
    ranks.iter().for_each(|rank| totals.push(totals[totals.len() - 1] + rank));
    move |start, stop| {
        let size = (stop - start) as f64;
        let gap = (totals[stop] - totals[start]) / size - mean;
        if variance > 0.0 { size * gap * gap / variance } else { 0.0 }
    }
}

#[track_caller]
fn statistic(ranks: &[f64], changes: &[usize], min_size: usize) -> f64 {
    assert!(changes.is_empty() || segments(changes, ranks.len()).all(|s| s.len() >= min_size));
    let gain = naive_gain(ranks);
    segments(changes, ranks.len()).map(|rows| gain(rows.start, rows.end)).sum()
}

/// Unpruned optimal partitioning.
fn optimum(ranks: &[f64], penalty: f64, min_size: usize) -> f64 {
    let gain = naive_gain(ranks);
    let mut best = vec![f64::NEG_INFINITY; ranks.len() + 1];
    best[0] = penalty;
    for stop in min_size..=ranks.len() {
        let values = (0..=stop - min_size).map(|start| best[start] + gain(start, stop) - penalty);
        best[stop] = values.fold(f64::NEG_INFINITY, f64::max);
    }
    best[ranks.len()].max(0.0)
}

#[test]
fn pruning_keeps_the_optimum() {
    for ranks in rank_series() {
        let sums = Sums::of_ranks(&ranks);
        for min_size in [1, 2, 3, 7, 10, 40] {
            for penalty in [0.0, 0.3, 2.0, 6.0, 15.0] {
                let expected = optimum(&ranks, penalty, min_size);
                let pruned = (ranks.len() >= min_size)
                    .then(|| solve_pruned(context(), &sums, penalty, min_size));
                for changes in contexts().map(|c| solve(c, &sums, penalty, min_size)).chain(pruned)
                {
                    let changes = changes.unwrap();
                    let found =
                        statistic(&ranks, &changes, min_size) - penalty * changes.len() as f64;
                    assert_close(&[found], &[expected], 1e-6, (ranks.len(), min_size, penalty));
                }
            }
        }
    }
}

#[test]
fn a_fixed_count_is_the_best_with_that_count() {
    for ranks in rank_series().filter(|ranks| ranks.len() <= 400) {
        let rows = ranks.len();
        let gain = naive_gain(&ranks);
        let sums = Sums::of_ranks(&ranks);
        for min_size in [1, 3, 10] {
            let mut best = vec![f64::NEG_INFINITY; rows + 1];
            best[0] = 0.0;
            for count in 0..(rows / min_size).min(7) {
                let extended = |stop: usize| {
                    let starts = 0..(stop + 1).saturating_sub(min_size);
                    starts.map(|s| best[s] + gain(s, stop)).fold(f64::NEG_INFINITY, f64::max)
                };
                best = (0..=rows).map(extended).collect();
                let changes = solve_count(context(), &sums, count, min_size).unwrap();
                assert_eq!(changes.len(), count);
                let found = statistic(&ranks, &changes, min_size);
                assert_close(&[found], &[best[rows]], 1e-8, (rows, min_size, count));
            }
        }
    }
}

#[test]
fn the_path_holds_the_optimum_at_every_penalty() {
    for ranks in rank_series().filter(|ranks| ranks.len() <= 400) {
        for min_size in [1, 4] {
            let path =
                penalty_path(context(), &Sums::of_ranks(&ranks), (1.0, 30.0), min_size).unwrap();
            assert_eq!((path[0].penalties.0, path[path.len() - 1].penalties.1), (1.0, 30.0));
            for pair in path.windows(2) {
                assert_eq!(pair[0].penalties.1, pair[1].penalties.0);
                assert!(pair[0].changes.len() > pair[1].changes.len());
            }
            // The optimum is convex in the penalty, so matching at both ends is matching between.
            for solution in &path {
                for penalty in [solution.penalties.0, solution.penalties.1] {
                    let found = statistic(&ranks, &solution.changes, min_size)
                        - penalty * solution.changes.len() as f64;
                    assert_close(&[found], &[optimum(&ranks, penalty, min_size)], 1e-7, penalty);
                }
            }
        }
    }
}

/// Ranks so smooth that pruning keeps most starts, alone and followed by a constant or by noise.
fn smooth_series(rows: usize) -> [Vec<f64>; 5] {
    let noise = sample(Law::Normal, rows, 1, 8);
    let shapes: [fn(f64, f64) -> f64; 5] = [
        |time, _| time,
        |time, _| (time - 0.6).abs(),
        |time, _| (5.0 * time).sin(),
        |time, _| time.min(0.7),
        |time, x| if time < 0.6 { time } else { x },
    ];
    shapes.map(|shape| {
        let value = |row: usize| shape(row as f64 / rows as f64, noise.get(row, 0));
        naive_ranks(&(0..rows).map(value).collect::<Vec<f64>>(), 0.0)
    })
}

#[test]
fn smooth_ranks_keep_the_optimum() {
    for ranks in [1000, 1030, 4000].into_iter().flat_map(smooth_series) {
        let sums = Sums::of_ranks(&ranks);
        for (penalty, min_size) in [(1.0, 1), (15.0, 1), (15.0, 30), (300.0, 7)] {
            let expected = optimum(&ranks, penalty, min_size);
            let changes = solve_pruned(context(), &sums, penalty, min_size).unwrap();
            let counted = solve_count(context(), &sums, changes.len(), min_size).unwrap();
            for changes in [changes, counted] {
                let found = statistic(&ranks, &changes, min_size) - penalty * changes.len() as f64;
                assert_close(&[found], &[expected], 1e-7, (ranks.len(), penalty, min_size));
            }
        }
    }
}
