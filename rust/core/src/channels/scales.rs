//! A dependent column's variability at each time scale.
//!
//! An autoregression predicts an oscillation or a slow fluctuation, so its residuals hardly show
//! one that grows. The second differences of means of k readings do show it. Their mean size, which
//! engineers know as the Hadamard deviation, is steady for noise, autoregressions, walks and trends
//! alike, so no model is chosen.

use std::borrow::Cow;

use super::Source;
use super::channel::{Channel, Kind};
use super::spread::logarithms;
use crate::numeric::logarithm::ln;
use crate::numeric::median::Spread;
use crate::numeric::reduce::{greater, mean, pair_sums, squares_about, sum_of_pairs};
use crate::numeric::simd::vectorized;
use crate::prepare::Swings;
use crate::segment::OVERLAP;

/// A time scale needs this many of its means, for twenty cells.
const FEWEST_MEANS: usize = 40;
/// The most readings in a mean. Longer ones add nothing on the labelled series.
const LONGEST: usize = 64;

/// Subtracts what a line on `x` explains of `y`, with a slope between none and that of a random
/// walk.
fn subtract_regression(y: &mut [f64], x: &[f64]) {
    let mean = mean(x);
    let squares = squares_about(x, mean);
    let products = sum_of_pairs(x, y, |x, y| (x - mean) * y);
    let slope = if squares > 0.0 { (products / squares).clamp(0.0, 0.5) } else { 0.0 };
    y.iter_mut().zip(x).for_each(|(y, x)| *y -= slope * x);
}

/// From `sums` of `length` readings, which overlap. A cell is twice as long, so a cycle that keeps
/// time with the cells has whole periods in each, and cannot beat against them.
fn of_length(
    source: Source,
    column: usize,
    swings: &Swings,
    sums: &[f64],
    length: usize,
) -> Channel {
    let Source { prepared, simd, .. } = source;
    let lag = length.min(OVERLAP);
    let span = 2 * length;
    let bends = sums.iter().zip(&sums[lag..]).zip(&sums[2 * lag..]);
    let mut sizes = vec![0.0; bends.len()];
    vectorized!(simd, |_s| {
        for (size, ((a, b), c)) in sizes.iter_mut().zip(bends) {
            *size = ((a - b) - (b - c)).abs();
        }
        for _ in 0..=lag.ilog2() {
            sizes = pair_sums(&sizes);
        }
    });
    let typical = Spread::roughly(simd, sizes.len(), |k| sizes[k]).centre.max(f64::MIN_POSITIVE);
    sizes.iter_mut().for_each(|size| *size /= typical);
    logarithms(simd, &mut sizes);
    // A second difference stands at the middle of its three means.
    let first = (3 * length).div_ceil(2) - 1;
    if prepared.columns[column].intervals.is_some() {
        let time = |reading: usize| {
            prepared.kept.elapsed(swings.rows.get(reading.min(swings.rows.len() - 1)))
        };
        let duration = |cell: usize| time(cell * span + 5 * length) - time(cell * span);
        let logs: Vec<f64> =
            (0..sizes.len()).map(|cell| ln(greater(f64::MIN_POSITIVE, duration(cell)))).collect();
        subtract_regression(&mut sizes, &logs);
    }
    for season in &prepared.seasons {
        season.subtract_means(&swings.rows.every(first, span, sizes.len()), &mut sizes);
    }
    let kind = Kind::Swings { column, span };
    Channel::of_cells(kind, &swings.rows, [first, span], sizes)
}

/// A column's channels for means of 1, 2, 4, ... readings, while there are enough cells to test.
pub fn of_column(source: Source, column: usize) -> Vec<Channel> {
    let Some(swings) = &source.prepared.columns[column].swings else { return Vec::new() };
    let mut channels = Vec::new();
    let mut sums = Cow::Borrowed(&swings.values[..]);
    let mut length = 1;
    while FEWEST_MEANS * length <= swings.values.len() && length <= LONGEST {
        channels.push(of_length(source, column, swings, &sums, length));
        let lag = length.min(OVERLAP);
        sums = if lag < OVERLAP {
            sums.iter().zip(&sums[lag..]).map(|(a, b)| a + b).collect()
        } else {
            sums.chunks(2).zip(sums[lag..].chunks(2)).map(|(a, b)| a[0] + b[0]).collect()
        };
        length *= 2;
    }
    channels
}
