use depthcp_core::numeric::median::{median, order_statistic};
use depthcp_core::numeric::network::block_medians;
use depthcp_core::numeric::order::sorted;
use depthcp_core::numeric::ranks::{Tolerance, mid_ranks};

use crate::support::{LAWS, context, contexts, naive_ranks, sample};

/// Random columns, and the patterns that defeat a search or a sort by buckets.
fn columns(len: usize) -> Vec<Vec<f64>> {
    let mut columns: Vec<_> =
        LAWS.iter().map(|&law| sample(law, len, 1, 1).column(0).to_vec()).collect();
    let noise = columns[0].clone();
    let patterns: [fn(usize, f64) -> f64; 9] = [
        |_, _| 7.0,
        |_, x| x.floor().max(0.0),
        |row, x| if row < 70_000 { 0.5 } else { x },
        |row, _| -(row as f64),
        |_, x| (150.0 * x).exp().min(f64::MAX),
        |_, x| f64::MAX.copysign(x),
        |_, x| x * 1e-320,
        |_, x| if x < 1.5 { 0.0f64.copysign(x) } else { x },
        |row, x| if row % 2 == 0 { 1e9 + 1e-6 * x } else { x },
    ];
    for pattern in patterns {
        columns.push(noise.iter().enumerate().map(|(row, &x)| pattern(row, x)).collect());
    }
    columns
}

fn naive_sorted(values: &[f64]) -> Vec<f64> {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn sorting_equals_the_standard_sort() {
    for values in [1, 2, 3, 19, 250, 4097, 65_536, 65_537, 100_000, 131_073, 300_000]
        .into_iter()
        .flat_map(columns)
    {
        let items = sorted(context(), &values).unwrap();
        assert!(items.iter().map(|item| item.0).eq(naive_sorted(&values)));
        assert!(items.iter().all(|item| values[item.1 as usize] == item.0));
        let mut positions: Vec<u32> = items.iter().map(|item| item.1).collect();
        positions.sort_unstable();
        assert!(positions.into_iter().eq(0..values.len() as u32));
    }
}

#[test]
fn order_statistics_equal_those_of_a_sort() {
    for values in (1..40).chain([250, 1001, 300_000]).flat_map(columns) {
        let len = values.len();
        let expected = naive_sorted(&values);
        for context in contexts() {
            for rank in [0, len / 4, len / 2, 3 * len / 4, len - 1] {
                assert_eq!(order_statistic(context.simd, &values, rank), expected[rank]);
            }
            let middle = expected[(len - 1) / 2].midpoint(expected[len / 2]);
            assert_eq!(median(context.simd, &values), middle);
        }
    }
}

#[test]
fn the_medians_of_blocks_equal_those_of_a_sort() {
    let naive = |block: &[f64]| {
        let sorted = naive_sorted(block);
        sorted[(block.len() - 1) / 2].midpoint(sorted[block.len() / 2])
    };
    for values in [1, 63, 64, 65, 256, 320, 577, 20_000].into_iter().flat_map(columns) {
        let expected: Vec<f64> = values.chunks(64).map(naive).collect();
        contexts().for_each(|context| assert_eq!(block_medians(context.simd, &values), expected));
    }
}

#[test]
fn ranks_equal_counting() {
    for values in [1, 2, 17, 300].into_iter().flat_map(columns) {
        let ranks = mid_ranks(context(), &values, Tolerance::Exact).unwrap();
        assert_eq!(ranks, naive_ranks(&values, 0.0));
    }
}
