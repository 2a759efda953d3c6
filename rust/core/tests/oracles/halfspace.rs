use depthcp_core::Matrix;
use depthcp_core::context::random;
use depthcp_core::depth::halfspace::Halfspace;
use depthcp_core::depth::standardize::{robust, varying_columns};
use depthcp_core::depth::values;
use rand_distr::{Distribution, StandardNormal};

use crate::support::*;

const DEPTH: Halfspace = Halfspace { directions: 1000, seed: 0 };

/// Tries the halfplanes whose edge is turned just off the line to each other row.
fn brute_force(queries: &Matrix, sample: &Matrix) -> Vec<f64> {
    let depth = |row| {
        let gap = |other| [0, 1].map(|k| sample.get(other, k) - queries.get(row, k));
        let gaps: Vec<[f64; 2]> = (0..sample.rows()).map(gap).collect();
        let mut fewest = gaps.len();
        for [x, y] in gaps.iter().filter(|&&gap| gap != [0.0, 0.0]) {
            for (side, turn) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
                let inside = |[u, v]: &&[f64; 2]| {
                    let across = side * (x * v - y * u);
                    across > 0.0 || (across == 0.0 && turn * (x * u + y * v) >= 0.0)
                };
                fewest = fewest.min(gaps.iter().filter(inside).count());
            }
        }
        fewest as f64 / gaps.len() as f64
    };
    (0..queries.rows()).map(depth).collect()
}

#[test]
fn the_sweep_equals_brute_force() {
    for (rows, seed) in
        [1, 2, 3, 4, 7, 20, 90].into_iter().flat_map(|n| (0..8).map(move |s| (n, s)))
    {
        for law in LAWS {
            let data = sample(law, rows, 2, seed);
            let other = sample(law, 15, 2, 100 + seed);
            for context in contexts() {
                let own = values(&DEPTH, context, &data, None).unwrap();
                assert_eq!(own, brute_force(&data, &data), "{law:?} {rows} {seed}");
                let against = values(&DEPTH, context, &other, Some(&data)).unwrap();
                assert_eq!(against, brute_force(&other, &data), "{law:?} {rows} {seed}");
            }
        }
    }
}

#[test]
fn rows_on_one_line_equal_brute_force() {
    let line = sample(Law::Grid, 40, 1, 1);
    let data = Matrix::from_fn(40, 2, |row, k| (1 + 2 * k) as f64 * line.get(row, 0) + 1.0);
    let other = sample(Law::Grid, 60, 2, 2);
    assert_eq!(values(&DEPTH, context(), &data, None).unwrap(), brute_force(&data, &data));
    assert_eq!(values(&DEPTH, context(), &other, Some(&data)).unwrap(), brute_force(&other, &data));
}

#[test]
fn random_directions_stay_below_the_depth_in_two_of_the_columns() {
    let data = sample(Law::Normal, 400, 3, 3);
    let plane = Matrix::from_fn(400, 2, |row, k| data.get(row, k));
    let bound = brute_force(&plane, &plane);
    for context in contexts() {
        let found = values(&DEPTH, context, &data, None).unwrap();
        assert!(found.iter().zip(&bound).all(|(depth, bound)| *depth <= bound + 0.01));
        assert!(found.iter().all(|&depth| depth >= 1.0 / 400.0));
        let centre = values(&DEPTH, context, &Matrix::zeros(1, 3), Some(&data)).unwrap()[0];
        assert!((0.38..=0.5).contains(&centre));
    }
}

#[test]
fn screening_equals_counting_in_every_direction() {
    for law in LAWS {
        let data = sample(law, 150, 4, 5);
        let other = sample(law, 30, 4, 6);
        let scaled = varying_columns(context(), &data.stack(&other), 150).unwrap();
        let points = robust(context(), &data.stack(&other), scaled, 150).unwrap().matrix;
        let mut expected = vec![1.0f64; 180];
        for index in 0..300 {
            let direction: Vec<f64> =
                StandardNormal.sample_iter(random(0, index)).take(4).collect();
            let project = |row| (0..4).map(|k| direction[k] * points.get(row, k)).sum();
            let line: Vec<f64> = (0..180).map(project).collect();
            for (depth, own) in expected.iter_mut().zip(&line) {
                let below = line[..150].iter().filter(|&x| x <= own).count();
                let above = line[..150].iter().filter(|&x| x >= own).count();
                *depth = depth.min(below.min(above) as f64 / 150.0);
            }
        }
        let depth = Halfspace { directions: 300, seed: 0 };
        assert_eq!(values(&depth, context(), &data, None).unwrap(), expected[..150], "{law:?}");
        assert_eq!(values(&depth, context(), &other, Some(&data)).unwrap(), expected[150..]);
    }
}
