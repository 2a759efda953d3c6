use std::ops::Range;
use std::sync::Mutex;

use depthcp_core::Matrix;
use depthcp_core::channels::Ranks;
use depthcp_core::depth::Depth;
use depthcp_core::depth::spatial::Standardize;
use depthcp_core::search::wbs::{self, Intervals, Models, Select, Selection};

use crate::support::*;

fn interval_ranks(data: &Matrix, rows: &Range<usize>) -> Vec<f64> {
    let part = data.slice(rows.clone());
    naive_ranks(&naive_spatial(&part, &part), 1e-12)
}

fn draw(data: &Matrix, count: usize) -> Vec<Range<usize>> {
    let intervals = Intervals::Random { count: Some(count), seed: 1 };
    intervals.draw(&spatial(Standardize::None), data.shape(), 1).unwrap()
}

#[test]
fn prefix_sums_equal_recomputing_each_interval() {
    for (rows, columns, count) in
        [(20, 2, 60), (70, 1, 40), (150, 3, 3), (200, 5, 50), (130, 15, 50)]
    {
        for law in LAWS {
            let data = changing(law, rows, columns, 1);
            let intervals = draw(&data, count);
            let expected: Vec<_> =
                intervals.iter().map(|rows| interval_ranks(&data, rows)).collect();
            for context in contexts() {
                let found = Mutex::new(vec![Vec::new(); intervals.len()]);
                let visit =
                    |index: usize, ranks: &[f64]| found.lock().unwrap()[index] = ranks.to_vec();
                spatial(Standardize::None)
                    .rank_intervals(context, &data, &intervals, &visit)
                    .unwrap();
                assert!(found.into_inner().unwrap() == expected, "{law:?} {rows} {columns}");
            }
        }
    }
}

/// The paper's Algorithm 1, as the recursion that it is.
fn recurse(data: &Matrix, intervals: &[Range<usize>], within: Range<usize>) -> Vec<(usize, f64)> {
    let mut best = (0, 1.0);
    for rows in intervals.iter().filter(|rows| within.start <= rows.start && rows.end <= within.end)
    {
        let ranks = interval_ranks(data, rows);
        let size = rows.len() as f64;
        for split in 1..rows.len() {
            let sum: f64 = ranks[..split].iter().map(|rank| rank - (size + 1.0) / 2.0).sum();
            let statistic = sum.abs() / (size * (size * size - 1.0) / 12.0).sqrt();
            if statistic > best.1 + 1e-12 {
                best = (rows.start + split, statistic);
            }
        }
    }
    if best.0 == 0 {
        return Vec::new();
    }
    let sides =
        [within.start..best.0, best.0..within.end].map(|side| recurse(data, intervals, side));
    [&sides[0][..], &[best], &sides[1]].concat()
}

#[test]
fn candidates_equal_those_of_the_recursion() {
    for seed in 0..6 {
        let data = changing(Law::Normal, 120, 3, seed);
        let depth = spatial(Standardize::None);
        let intervals = draw(&data, 80);
        let ranks = Ranks::new(context(), &depth, &data).unwrap();
        let peaks = wbs::peaks(context(), &depth, &data, &intervals, 1).unwrap();
        let selection = Selection { threshold: 1.0, select: Select::Threshold, alpha: 0.9 };
        let mut found = Models::new(&ranks, &intervals, peaks, selection, None).candidates;
        found.sort_by_key(|peak| peak.position);
        let (positions, statistics): (Vec<_>, Vec<_>) =
            recurse(&data, &intervals, 0..120).into_iter().unzip();
        assert!(positions.len() >= 2 && found.iter().map(|peak| peak.position).eq(positions));
        let found: Vec<f64> = found.iter().map(|peak| peak.statistic).collect();
        assert_close(&found, &statistics, 1e-10, seed);
    }
}
