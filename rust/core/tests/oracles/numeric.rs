//! The arithmetic that stands in for plain formulas.

use depthcp_core::numeric::lags::Lagged;
use depthcp_core::numeric::logarithm::{ln, rough_exp};
use depthcp_core::numeric::reduce;
use depthcp_core::numeric::sample::scattered;
use depthcp_core::numeric::subset::Subset;

use crate::support::*;

#[test]
fn the_logarithm_equals_that_of_the_standard_library() {
    let powers = sample(Law::Normal, 5000, 1, 1);
    for width in [1e-9, 0.3, 150.0] {
        for x in powers.column(0).iter().map(|power| (width * power).exp()) {
            assert_close(&[ln(x)], &[x.ln()], 1e-15 * x.ln().abs(), x);
        }
    }
    assert_close(
        &[1.0, f64::MAX, f64::MIN_POSITIVE].map(ln),
        &[0.0, 709.782_712_893, -708.396_418_532],
        1e-8,
        "ends",
    );
}

#[test]
fn the_rough_exponential_is_within_its_bound() {
    for x in (-70_000..=70_000).step_by(7).map(|k| 0.01 * f64::from(k)) {
        assert_close(&[rough_exp(x) / x.exp()], &[1.0], 1e-8, x);
    }
    assert_eq!([f64::NEG_INFINITY, 1e9].map(rough_exp), [-700.0, 700.0].map(rough_exp));
}

#[test]
fn reductions_equal_naive_loops() {
    for len in 1..40 {
        let grid = sample(Law::Grid, len, 1, 3);
        let values = grid.column(0);
        let running: Vec<f64> =
            (0..=len).map(|end| values[..end].iter().map(|x| x * x).sum()).collect();
        assert_eq!(reduce::partial_sums(values, |x| x * x), running);
        assert_eq!(reduce::squares_about(values, 0.0), running[len]);
        let products = values.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
        assert_eq!(reduce::sum_of_pairs(values, &values[1..], |a, b| a * b), products);
        assert_eq!(Some(reduce::highest(values)), values.iter().copied().reduce(f64::max));
        assert_eq!(Some(reduce::lowest(values)), values.iter().copied().reduce(f64::min));
    }
}

#[test]
fn evenly_spaced_members_act_as_their_list_does() {
    let numbers: Vec<usize> = (0..50).collect();
    for (first, step, count) in [(0, 1, 50), (0, 1, 49), (3, 4, 11), (49, 7, 1), (5, 2, 0)] {
        let spaced = Subset::all(50).every(first, step, count);
        let list: Vec<usize> = (first..).step_by(step).take(count).collect();
        assert_eq!(spaced.gather(&numbers), list);
        for number in 0..=50 {
            assert_eq!(spaced.before(number), list.iter().filter(|&&own| own < number).count());
        }
    }
}

#[test]
fn lagged_products_equal_their_sums() {
    for (rows, lags) in [(1, 0), (15, 3), (33, 8), (250, 62), (1000, 128)] {
        let noise = sample(Law::Normal, rows, 1, 2);
        let values = noise.column(0);
        let sum = |lag: usize| values.iter().zip(&values[lag..]).map(|(a, b)| a * b).sum();
        let expected: Vec<f64> = (0..=lags).map(sum).collect();
        for context in contexts() {
            let found =
                Lagged::new(values.iter().map(|&x| x as f32), lags).products(context.simd, lags);
            assert_close(&found, &expected, 1e-5 * rows as f64, (rows, lags));
        }
    }
}

#[test]
fn a_scattered_sample_covers_every_part_and_every_phase() {
    assert!(scattered(50, 50).eq(0..50));
    for len in [4096 * 2, 4096 * 7, 1_000_003] {
        let mut counts = [[0.0; 8]; 2];
        for index in scattered(len, 4096) {
            counts[0][8 * index / len] += 1.0;
            counts[1][index % 8] += 1.0;
        }
        assert_close(counts.as_flattened(), &[512.0; 16], 60.0, len);
    }
}
