//! The arithmetic that stands in for plain formulas.

use depthcp_core::numeric::lags::Lagged;
use depthcp_core::numeric::logarithm::ln;
use depthcp_core::numeric::sample::scattered;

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
