//! The arithmetic that stands in for plain formulas.

use depthcp_core::context::random;
use depthcp_core::numeric::logarithm::{ln, rough_exp, rough_ln};
use depthcp_core::numeric::reduce;
use depthcp_core::numeric::sample::{reservoir, scattered};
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
fn the_rough_logarithm_is_within_its_bound() {
    let everywhere = (f32::MIN_POSITIVE.to_bits()..=f32::MAX.to_bits()).step_by(4099);
    // The exponent changes at the root of a half, where the series is at its worst.
    let edges = [std::f32::consts::FRAC_1_SQRT_2, 1.0, std::f32::consts::SQRT_2];
    let near_edges = edges.into_iter().flat_map(|x| x.to_bits() - 50..x.to_bits() + 50);
    for x in everywhere.chain(near_edges).chain([f32::MAX.to_bits()]).map(f32::from_bits) {
        let expected = f64::from(x).ln();
        assert_close(&[rough_ln(pulp::Scalar, x).into()], &[expected], 1e-6 * expected.abs(), x);
    }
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
        let of_evens = Subset::all(100).filter(|row| row % 2 == 0).every(first, step, count);
        assert!(of_evens.iter().eq(list.iter().map(|own| 2 * own)));
        for number in 0..=100 {
            assert_eq!(
                of_evens.before(number),
                of_evens.iter().filter(|&own| own < number).count()
            );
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

#[test]
fn a_reservoir_has_distinct_indices_and_one_more_alters_one_at_most() {
    for (size, seed) in [1, 2, 96].into_iter().flat_map(|size| (0..5).map(move |own| (size, own))) {
        let mut before = Vec::from_iter(0..size);
        for len in size..size + 400 {
            let chosen = reservoir(&mut random(seed, 0), len, size);
            let mut sorted = chosen.clone();
            sorted.sort_unstable();
            sorted.dedup();
            assert!(sorted.len() == size && sorted[size - 1] < len, "{size}, {len}");
            let new = chosen.iter().zip(&before).filter(|(now, then)| now != then);
            assert!(new.into_iter().all(|(&now, _)| now == len - 1), "{size}, {len}");
            before = chosen;
        }
    }
}

#[test]
fn a_reservoir_holds_each_subset_equally_often() {
    const RUNS: u64 = 40_000;
    for (len, size, subsets) in [(2, 1, 2), (7, 1, 7), (6, 3, 20), (8, 2, 28), (6, 5, 6)] {
        let mut counts = vec![0.0; 1 << len];
        for seed in 0..RUNS {
            let chosen = reservoir(&mut random(seed, 0), len, size);
            counts[chosen.iter().map(|index| 1 << index).sum::<usize>()] += 1.0;
        }
        counts.retain(|&count| count > 0.0);
        let each = RUNS as f64 / subsets as f64;
        assert_close(&counts, &vec![each; subsets], 4.0 * each.sqrt(), (len, size));
    }
}

#[test]
fn a_reservoir_covers_every_part_of_a_long_series() {
    for len in [200, 10_000, 1_000_000_000] {
        let mut counts = [0.0; 10];
        for index in (0..1000).flat_map(|seed| reservoir(&mut random(seed, 0), len, 96)) {
            counts[10 * index / len] += 1.0;
        }
        assert_close(&counts, &[9600.0; 10], 400.0, len);
    }
}
