//! Sums and extremes in several running totals, which the compiler keeps in vectors.
//!
//! With one running total each addition waits for the last, and takes ten times as long.

use super::simd::{Path, vectorized};

const TOTALS: usize = 8;

#[inline(always)]
fn combined(totals: [f64; TOTALS], combine: impl Fn(f64, f64) -> f64) -> f64 {
    let half = |k: usize| combine(totals[k], totals[k + TOTALS / 2]);
    combine(combine(half(0), half(2)), combine(half(1), half(3)))
}

#[inline(always)]
fn reduce(
    first: &[f64],
    second: &[f64],
    start: f64,
    term: impl Fn(f64, f64) -> f64,
    combine: impl Fn(f64, f64) -> f64,
) -> f64 {
    let len = first.len().min(second.len());
    let (first, first_rest) = first[..len].as_chunks::<TOTALS>();
    let (second, second_rest) = second[..len].as_chunks::<TOTALS>();
    let mut totals = [start; TOTALS];
    for (first, second) in first.iter().zip(second) {
        for k in 0..TOTALS {
            totals[k] = combine(totals[k], term(first[k], second[k]));
        }
    }
    let mut rest = start;
    for (&first, &second) in first_rest.iter().zip(second_rest) {
        rest = combine(rest, term(first, second));
    }
    combine(combined(totals, &combine), rest)
}

/// The sum of a term for each pair of values, as far as the shorter slice goes.
#[inline(always)]
pub fn sum_of_pairs(first: &[f64], second: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(first, second, 0.0, term, |a, b| a + b)
}

#[inline(always)]
pub fn sum_of(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    sum_of_pairs(values, values, |x, _| term(x))
}

#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    sum_of(values, |x| x)
}

#[inline(always)]
pub fn mean(values: &[f64]) -> f64 {
    sum(values) / values.len() as f64
}

/// The sum of the squared deviations from `centre`.
#[inline(always)]
pub fn squares_about(values: &[f64], centre: f64) -> f64 {
    sum_of(values, |x| (x - centre) * (x - centre))
}

/// `a` if either is NaN. `f64::max` takes more care of that, and so is no single instruction.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The highest term, or minus infinity if there is none. NaN does not count.
#[inline(always)]
pub fn highest_of(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    reduce(values, values, f64::NEG_INFINITY, |x, _| term(x), greater)
}

#[inline(always)]
pub fn highest(values: &[f64]) -> f64 {
    highest_of(values, |x| x)
}

#[inline(always)]
pub fn lowest(values: &[f64]) -> f64 {
    -highest_of(values, |x| -x)
}

/// Replaces each value by what `pick` makes of the sums of the terms before it and with it. Returns
/// the sum of all.
#[inline(always)]
fn running_sums(
    values: &mut [f64],
    term: impl Fn(f64) -> f64,
    pick: impl Fn(f64, f64) -> f64,
) -> f64 {
    let (fours, rest) = values.as_chunks_mut::<4>();
    let mut sum = 0.0;
    for four in fours {
        let one = term(four[0]);
        let two = one + term(four[1]);
        let three = two + term(four[2]);
        let sums = [sum, sum + one, sum + two, sum + three, sum + (three + term(four[3]))];
        *four = std::array::from_fn(|k| pick(sums[k], sums[k + 1]));
        sum = sums[4];
    }
    for value in rest {
        let before = sum;
        sum += term(*value);
        *value = pick(before, sum);
    }
    sum
}

/// Replaces each value by the sum of the terms up to and with its own.
#[inline(always)]
pub fn accumulate(values: &mut [f64], term: impl Fn(f64) -> f64) {
    running_sums(values, term, |_, with| with);
}

/// Replaces each value by the sum of the terms before its own, and returns that of all.
#[inline(always)]
pub fn accumulate_before(values: &mut [f64], term: impl Fn(f64) -> f64) -> f64 {
    running_sums(values, term, |before, _| before)
}

/// The sums of the first 0, 1, ..., n terms.
#[inline(always)]
pub fn partial_sums(values: &[f64], term: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut sums = Vec::with_capacity(values.len() + 1);
    sums.push(0.0);
    sums.extend_from_slice(values);
    accumulate(&mut sums[1..], term);
    sums
}

/// The sum of each whole pair.
#[inline(always)]
pub fn pair_sums(values: &[f64]) -> Vec<f64> {
    let pairs = values.as_chunks::<2>().0;
    let mut sums = vec![0.0; pairs.len()];
    for (sum, [first, second]) in sums.iter_mut().zip(pairs) {
        *sum = first + second;
    }
    sums
}

/// The mean of a term over each `CELL` pairs of values.
pub fn cell_means<const CELL: usize>(
    simd: Path,
    first: &[f64],
    second: &[f64],
    term: impl Fn(f64, f64) -> f64 + Copy,
) -> Vec<f64> {
    const TILE: usize = 240;
    let mut means = Vec::with_capacity(first.len() / CELL + 1);
    let mut terms = [0.0; TILE];
    vectorized!(simd, |_s| for (first, second) in first.chunks(TILE).zip(second.chunks(TILE)) {
        // As in `mapped`.
        #[expect(clippy::redundant_locals)]
        let term = term;
        for (own, (&first, &second)) in terms.iter_mut().zip(first.iter().zip(second)) {
            *own = term(first, second);
        }
        let cells = terms[..first.len()].as_chunks::<CELL>().0;
        means.extend(cells.iter().map(|cell| cell.iter().sum::<f64>() / CELL as f64));
    });
    means
}
