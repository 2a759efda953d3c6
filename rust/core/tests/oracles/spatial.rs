use depthcp_core::Matrix;
use depthcp_core::depth::spatial::{Spatial, Standardize};
use depthcp_core::depth::{Depth, values};
use depthcp_core::numeric::median::Spread;

use crate::support::*;

const UNSTANDARDIZED: Spatial =
    Spatial { standardize: Standardize::None, reference_size: None, seed: 0 };

#[test]
fn every_kernel_equals_the_definition() {
    let shapes = (1..=14).flat_map(|columns| [1, 2, 9, 61].map(|rows| (rows, columns)));
    for (rows, columns) in shapes.chain([(900, 2), (610, 5), (300, 12), (530, 20), (30, 200)]) {
        for law in LAWS {
            let data = sample(law, rows, columns, 1);
            let other = sample(law, 21, columns, 2);
            let own = naive_spatial(&data, &data);
            let against = naive_spatial(&other, &data);
            for context in contexts() {
                let case = (law, rows, columns, context.simd.name());
                assert_close(
                    &values(&UNSTANDARDIZED, context, &data, None).unwrap(),
                    &own,
                    1e-11,
                    case,
                );
                let found = values(&UNSTANDARDIZED, context, &other, Some(&data)).unwrap();
                assert_close(&found, &against, 1e-11, case);
            }
        }
    }
}

#[test]
fn extreme_sizes_and_close_pairs_equal_the_definition() {
    let patterns: [fn(usize, f64) -> f64; 6] = [
        |_, x| x * 1e150,
        |_, x| x * 1e-170,
        |_, x| x + 1e9,
        |row, x| if row == 5 { 1e200 } else { x },
        |row, x| if row % 2 == 0 { x * 1e-160 } else { x * 1e160 },
        |row, x| if row % 3 == 0 { 5.0 + 1e-9 * x } else { x },
    ];
    for (index, pattern) in patterns.into_iter().enumerate() {
        for columns in [2, 5, 30] {
            let noise = sample(Law::Normal, 70, columns, 3);
            let data = Matrix::from_fn(70, columns, |row, k| pattern(row, noise.get(row, k)));
            let expected = naive_spatial(&data, &data);
            for context in contexts() {
                let found = values(&UNSTANDARDIZED, context, &data, None).unwrap();
                assert_close(&found, &expected, 1e-11, (index, columns, context.simd.name()));
            }
        }
    }
}

#[test]
fn equal_rows_tie_exactly() {
    for columns in [1, 3, 40] {
        let half = sample(Law::Cauchy, 333, columns, 4);
        let data = half.stack(&half);
        for standardize in [Standardize::None, Standardize::Moment, Standardize::Robust] {
            for context in contexts() {
                let depths = values(&spatial(standardize), context, &data, None).unwrap();
                assert_eq!(depths[..333], depths[333..]);
                let ranks = spatial(standardize).ranks(context, &data).unwrap();
                assert_eq!(ranks[..333], ranks[333..]);
            }
        }
    }
}

#[test]
fn standardising_agrees_across_instruction_sets() {
    for (law, columns) in LAWS.into_iter().flat_map(|law| [2, 5, 15].map(|d| (law, d))) {
        let data = sample(law, 700, columns, 5);
        for depth in [Standardize::Moment, Standardize::Robust].map(spatial) {
            let expected = values(&depth, context(), &data, None).unwrap();
            for context in contexts() {
                let found = values(&depth, context, &data, None).unwrap();
                assert_close(&found, &expected, 1e-9, (law, columns, context.simd.name()));
            }
        }
    }
}

#[test]
fn a_subsample_approximates_the_exact_depth() {
    for columns in [3, 20] {
        let data = sample(Law::Normal, 2000, columns, 6);
        let exact = values(&UNSTANDARDIZED, context(), &data, None).unwrap();
        for context in contexts() {
            let depth = Spatial { reference_size: Some(500), ..UNSTANDARDIZED };
            assert_close(&values(&depth, context, &data, None).unwrap(), &exact, 0.08, columns);
        }
    }
}

#[test]
fn ranks_on_a_line_are_those_of_the_definition() {
    for (law, rows) in LAWS.into_iter().flat_map(|law| [1, 2, 7, 300].map(|rows| (law, rows))) {
        let data = sample(law, rows, 1, 7);
        let expected = naive_ranks(&naive_spatial(&data, &data), 1e-9);
        assert_eq!(UNSTANDARDIZED.ranks(context(), &data).unwrap(), expected);
    }
}

#[test]
fn rough_ranks_are_nearly_the_exact_ones_and_equal_rows_tie() {
    let depth = Spatial { reference_size: Some(96), ..spatial(Standardize::Robust) };
    let shapes = (1..=14).map(|columns| (129, columns)).chain([(2048, 3), (2049, 3), (6000, 5)]);
    for ((half, columns), law) in shapes.flat_map(|shape| LAWS.map(|law| (shape, law))) {
        let noise = sample(law, half, columns, 8);
        let mixed = |row, k| noise.get(row % half, k) + 0.5 * noise.get(row % half, 0) + 100.0;
        let data = Matrix::from_fn(2 * half, columns, mixed);
        let exact = depth.ranks(context(), &data).unwrap();
        for context in contexts() {
            let spreads: Vec<Spread> =
                (0..columns).map(|k| Spread::of(context.simd, data.column(k))).collect();
            let rough = depth.rough_ranks(context, &data, &spreads).unwrap();
            assert_eq!(rough[..half], rough[half..]);
            let miss = rough.iter().zip(&exact).map(|(a, b)| (a - b).abs()).sum::<f64>()
                / (2 * half).pow(2) as f64;
            // Beyond 4,096 rows the shape is that of a sample.
            let limit = if half > 2048 { 0.02 } else { 2e-4 };
            assert!(miss < limit, "{law:?}, {half}, {columns}, {}: {miss}", context.simd.name());
        }
    }
}

#[test]
fn ranks_from_single_precision_are_those_of_double_on_near_ties() {
    // Rows are near copies or near mirror images of others, at gaps on both sides of what single
    // precision resolves.
    let gaps = [0.0, 1e-13, 1e-10, 1e-8, 1e-7, 1e-6, 1e-5, 1e-3];
    for (case, gap) in gaps.into_iter().cycle().take(88).enumerate() {
        let rows = 64 + 37 * (case % 29);
        let columns = 2 + case % 11;
        let noise = sample(LAWS[case % 3], rows, columns, case as u64);
        let nudges = sample(Law::Normal, rows, columns, 1000);
        let offset = if case % 5 == 0 { 30.0 } else { 0.0 };
        let data = Matrix::from_fn(rows, columns, |row, k| {
            let twin = noise.get(row.saturating_sub(1), k) + gap * nudges.get(row, k);
            offset
                + match row % 16 {
                    1 => twin,
                    _ if row % 2 == 1 => -twin + if row % 16 == 3 { 0.0 } else { 0.1 },
                    _ => noise.get(row, k),
                }
        });
        for context in contexts() {
            for reference_size in [None, Some(40 + 5 * case)] {
                let depth = Spatial { reference_size, ..UNSTANDARDIZED };
                let expected = naive_ranks(&values(&depth, context, &data, None).unwrap(), 0.0);
                let case = (case, reference_size, context.simd.name());
                assert!(depth.ranks(context, &data).unwrap() == expected, "{case:?}");
            }
        }
    }
}

#[test]
fn ranks_from_single_precision_are_those_of_double_where_depths_crowd() {
    // Points on a circle all have one depth, but for their nudges.
    for (rows, nudge) in [(300, 1e-3), (300, 1e-2), (2000, 0.3), (6000, 1.0)] {
        let nudges = sample(Law::Normal, rows, 2, 4);
        let angle = |row: usize, k: usize| {
            std::f64::consts::TAU * (row as f64 / rows as f64 + 0.25 * k as f64)
        };
        let data =
            Matrix::from_fn(rows, 2, |row, k| angle(row, k).cos() + nudge * nudges.get(row, k));
        for context in contexts() {
            let expected =
                naive_ranks(&values(&UNSTANDARDIZED, context, &data, None).unwrap(), 0.0);
            assert!(UNSTANDARDIZED.ranks(context, &data).unwrap() == expected, "{rows}, {nudge}");
        }
    }
}

#[test]
#[cfg(any(target_arch = "aarch64", all(target_arch = "x86_64", debug_assertions)))]
fn the_kernels_are_tried_at_the_width_of_neon() {
    let lanes: Vec<usize> = contexts().map(|context| context.simd.lanes()).collect();
    assert!(lanes == [1] || lanes.contains(&2), "{lanes:?}");
}
