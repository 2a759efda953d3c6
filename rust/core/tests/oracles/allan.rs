//! The pyramid of Allan variances, against the means of each pair of blocks.

use std::ops::Range;

use depthcp_core::channels::{Channel, Kind};
use depthcp_core::noise::Pyramid;
use depthcp_core::numeric::subset::Subset;

use crate::support::*;

/// Numbers of cells, with the least distance between the squares that the pyramid samples.
const SIZES: [(usize, usize); 8] =
    [(12, 1), (64, 1), (333, 1), (2047, 1), (2048, 2), (4095, 2), (4096, 4), (20_000, 16)];

fn between(edges: &[usize]) -> impl Iterator<Item = Range<usize>> {
    edges.windows(2).map(|pair| pair[0]..pair[1])
}

fn kurtosis(scores: &[f64], edges: &[usize]) -> f64 {
    let channel = Channel::new(Kind::Depth, Subset::all(scores.len()), scores.to_vec());
    Pyramid::new(context().simd, &channel).kurtosis(context().simd, &channel, edges)
}

fn pyramid(kind: Kind, scores: &[f64]) -> Pyramid {
    Pyramid::new(context().simd, &Channel::new(kind, Subset::all(scores.len()), scores.to_vec()))
}

/// The scaled squares of the differences between blocks of `length` that lie within a segment and
/// begin at a multiple of `stride`.
fn naive_squares(
    kind: Kind,
    scores: &[f64],
    edges: &[usize],
    [length, stride]: [usize; 2],
) -> Vec<f64> {
    let weights: &[f64] = if kind.is_slope() { &[1.0, -2.0, 1.0] } else { &[-1.0, 1.0] };
    let fits = |&start: &usize| {
        edges.windows(2).any(|own| own[0] <= start && start + weights.len() * length <= own[1])
    };
    let square = |start: usize| {
        let blocks = weights.iter().zip(scores[start..].chunks(length));
        let difference: f64 = blocks.map(|(weight, block)| weight * mean(block)).sum();
        difference.powi(2) * length as f64 / weights.iter().map(|x| x * x).sum::<f64>()
    };
    (0..scores.len()).step_by(stride).filter(fits).map(square).collect()
}

#[test]
fn each_octave_is_the_mean_of_the_squares_within_the_segments() {
    for (cells, least) in SIZES {
        // Bounded shocks leave no square to be capped.
        let shocks: Vec<f64> = noise(cells, 1).iter().map(|x| x.tanh()).collect();
        let scores = autoregressive(&shocks, 0.5);
        for kind in [Kind::Depth, Kind::Slope(0)] {
            let channel = Channel::new(kind, Subset::all(cells), scores.to_vec());
            let pyramids: Vec<_> = contexts().map(|own| Pyramid::new(own.simd, &channel)).collect();
            let whole = pyramids[0].variances(&[0, cells]);
            let blocks = 2 + usize::from(kind.is_slope());
            assert_eq!(whole.len(), 1 + (cells / blocks).ilog2() as usize);
            let third = cells / 3;
            let cut = [0, 1, third, third, third + 3, cells - 2, cells];
            for edges in [&[0, cells][..], &cut, &[third + 1, cells - 1]] {
                for (octave, of_whole) in whole.iter().enumerate() {
                    let length = 1 << octave;
                    let squares =
                        naive_squares(kind, &scores, edges, [length, least.max(length / 2)]);
                    let expected = if squares.is_empty() { 0.0 } else { mean(&squares) };
                    let case = (cells, kind, edges, octave);
                    for found in pyramids.iter().map(|own| own.variance(octave, between(edges))) {
                        assert_close(&[found.variance], &[expected], 1e-9, case);
                        let share = found.count / squares.len().max(1) as f64;
                        assert!(share <= 1.0 && (share > 0.4) != squares.is_empty(), "{case:?}");
                    }
                    if edges == [0, cells] {
                        assert_close(&[of_whole.variance], &[expected], 1e-9, case);
                    }
                }
            }
        }
    }
}

#[test]
fn sampling_gives_nearly_the_variance_of_all_the_squares() {
    for cells in [2047, 2048, 4096, 50_000] {
        for weight in [0.0, 0.8, 1.0] {
            let scores = autoregressive(&noise(cells, 2), weight);
            let found = pyramid(Kind::Depth, &scores).variances(&[0, cells]);
            for (octave, own) in found.iter().enumerate().take(5) {
                let all = mean(&naive_squares(Kind::Depth, &scores, &[0, cells], [1 << octave, 1]));
                // Three times the error of a thousand squares.
                assert_close(&[own.variance / all], &[1.0], 0.15, (cells, weight, octave));
            }
        }
    }
}

#[test]
fn a_step_that_is_not_yet_known_hardly_counts_as_noise() {
    for cells in [1000, 8000] {
        let mut scores = noise(cells, 3);
        let calm = pyramid(Kind::Depth, &scores).variance(0, between(&[0, cells])).variance;
        // The square that begins at cell 400 is sampled at either size.
        scores[401..].iter_mut().for_each(|score| *score += 1e3);
        let stepped = pyramid(Kind::Depth, &scores);
        assert_close(
            &[stepped.variance(0, between(&[0, cells])).variance / calm],
            &[1.0],
            0.05,
            cells,
        );
        assert!(kurtosis(&scores, &[0, cells]) > 100.0);
    }
}

#[test]
fn long_calm_segments_do_not_calm_the_octaves_that_only_they_reach() {
    for calm in [0.2, 0.0] {
        let mut scores = noise(8192, 4);
        scores[4096..].iter_mut().for_each(|score| *score *= calm);
        let edges: Vec<usize> = (0..=4096).step_by(32).chain([8192]).collect();
        let pyramid = pyramid(Kind::Depth, &scores);
        let found = pyramid.variances(&edges);
        if calm > 0.0 {
            // Taken as it is, this octave has a thirteenth of the usual variance.
            let usual = pyramid.variance(0, between(&edges)).variance;
            assert_close(&[found[5].variance / usual], &[1.0], 0.4, "calm");
        } else {
            assert_eq!((found[4].count > 0.0, found[5].count), (true, 0.0));
        }
    }
}

#[test]
fn the_kurtosis_is_that_of_the_moves_within_the_segments() {
    for (cells, least) in SIZES.into_iter().skip(1) {
        let scores = sample(Law::Cauchy, cells, 1, 5).column(0).to_vec();
        for edges in [&[0, cells][..], &[0, 7, cells / 2 + 1, cells]] {
            let squares = naive_squares(Kind::Depth, &scores, edges, [1, least]);
            let fourths: Vec<f64> = squares.iter().map(|x| x * x).collect();
            let expected = mean(&fourths) / mean(&squares).powi(2) - 3.0;
            let found = kurtosis(&scores, edges);
            assert_close(&[found / expected], &[1.0], 1e-6, (cells, edges));
        }
    }
}
