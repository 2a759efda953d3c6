//! Quick tests for dependence in level, which changes in variability do not set off.

use super::prices::PERSISTENT;
use crate::Matrix;
use crate::numeric::linalg::dot;
use crate::numeric::median::{CLIP, Spread, median};
use crate::numeric::reduce::{greater, highest_of, pair_sums, sum_of};
use crate::numeric::simd::{Lanes, MAX_LANES, Path, mapped, vectorized};
use crate::prepare::spikes::{SHORTEST_LEVEL, SHORTEST_PLATEAU, SPIKE};
use crate::prepare::{CHANCE, FALSE_STEP};
use crate::segment::calibration::chi_squared_critical;

/// The lags whose autocorrelation is tested.
const LAGS: usize = 4;
/// The shortest stretch that is tested for a level of its own is two of these.
const BLOCK: usize = 8;

/// Whether any stretch of centred values, of 16, 32, ... rows, has a mean beyond `limit`.
#[inline(always)]
fn leaves_its_level(values: &[f64], squares: f64, limit: f64) -> bool {
    // A sum's variance comes from differences, which a shift in level leaves alone.
    let pairs = values.as_chunks::<2>().0;
    let mut variances = vec![0.0; pairs.len()];
    variances.iter_mut().zip(pairs).for_each(|(variance, [a, b])| *variance = (a - b) * (a - b));
    let mut sums = pair_sums(values);
    let mut length = 2;
    while sums.len() > 1 {
        if length >= BLOCK {
            let usual = (2 * length) as f64 * squares / values.len() as f64;
            let neighbours = sums.iter().zip(&sums[1..]).zip(variances.iter().zip(&variances[1..]));
            let mut any = false;
            for ((a, b), (first, second)) in neighbours {
                any |= (a + b) * (a + b) > limit * greater(usual, first + second);
            }
            if any {
                return true;
            }
        }
        sums = pair_sums(&sums);
        variances = pair_sums(&variances);
        length *= 2;
    }
    false
}

/// For each lag, the sum of the products and the sum of their squares. The values end in zeros.
#[inline(always)]
fn lagged_products<S: Lanes>(s: S, values: &[f64]) -> [[f64; 2]; LAGS] {
    let mut sums = [[s.splat_f64s(0.0); 2]; LAGS];
    let mut rest = values;
    while let Some(near) = rest.get(..LAGS + S::F64_LANES) {
        rest = &rest[S::F64_LANES..];
        for (lag, [sum, squares]) in (1..).zip(&mut sums) {
            let product = s.mul_f64s(s.load(near, 0), s.load(near, lag));
            *sum = s.add_f64s(*sum, product);
            *squares = s.mul_add_e_f64s(product, product, *squares);
        }
    }
    let mut totals = [[0.0; 2]; LAGS];
    for (total, &sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
        *total = s.reduce_sum_f64s(sum);
    }
    totals
}

/// Whether some values in a row, enough for a level, lie far out and close together. Clipping would
/// hide them.
#[inline(always)]
fn has_a_far_level(values: &[f64]) -> bool {
    if highest_of(values, f64::abs) <= SPIKE {
        return false;
    }
    let has = |rows: usize, limit: f64| {
        let mut far = values.windows(rows).filter(|near| near[0].abs() > limit);
        far.any(|near| near.iter().all(|x| (x - near[0]).abs() < near[0].abs() / SPIKE))
    };
    // Cauchy noise has such a plateau once in 100,000 rows.
    has(SHORTEST_LEVEL, SPIKE) || has(SHORTEST_PLATEAU, 2.0 * SPIKE)
}

#[inline(always)]
fn screen<S: Lanes>(s: S, padded: &mut [f64], rows: usize, columns: usize) -> bool {
    let values = &mut padded[..rows];
    if has_a_far_level(values) {
        return true;
    }
    let mean = sum_of(values, |x| x.clamp(-CLIP, CLIP)) / rows as f64;
    values.iter_mut().for_each(|x| *x = x.clamp(-CLIP, CLIP) - mean);
    let total = dot(s, values, values);
    // The lags and the stretches share the chance alike.
    let chance = CHANCE / (columns * (LAGS + 1)) as f64;
    let limit = chi_squared_critical(chance);
    // The products' own squares give the sum's variance under any pattern of variances.
    for [sum, variance] in lagged_products(s, padded) {
        // In a few rows no correlation is significant, however near to one.
        if sum * sum > limit * variance || sum > PERSISTENT.powi(2) * total {
            return true;
        }
    }
    leaves_its_level(&padded[..rows], total, chi_squared_critical(chance / rows as f64))
}

/// Whether the mean of some stretch of a column's residuals is far from that of all.
pub fn leaves_its_centre(simd: Path, residuals: &[f64], spread: Spread) -> bool {
    let clipped = mapped(simd, residuals, move |x| spread.score(x).clamp(-CLIP, CLIP));
    let limit = chi_squared_critical(FALSE_STEP / residuals.len() as f64);
    spread.scale > 0.0
        && vectorized!(simd, |s| leaves_its_level(&clipped, dot(s, &clipped, &clipped), limit))
}

/// Whether a column, one of `columns` tested, is autocorrelated or leaves its level for a while.
pub fn shows_dependence(simd: Path, values: &[f64], spread: Spread, columns: usize) -> bool {
    let mut padded = vec![0.0; values.len() + LAGS + MAX_LANES];
    spread.apply(simd, values, &mut padded);
    vectorized!(simd, |s| screen(s, &mut padded, values.len(), columns))
}

/// The columns whose side of the centre is so predictable from the row before that methods for
/// independent rows will mislead.
pub fn plainly_dependent(simd: Path, data: &Matrix) -> Vec<usize> {
    // This is the runs test of Wald and Wolfowitz, and it decides only whether to warn. It asks for
    // enough runs for the normal approximation, a correlation that matters, and a chance under 1e-6.
    const FEWEST_RUNS: f64 = 8.0;
    const CORRELATION: f64 = 0.2;
    const STANDARD_ERRORS: f64 = 5.0;
    let rows = data.rows();
    let dependent = |&column: &usize| {
        let values = data.column(column);
        let few: [f64; 17] = std::array::from_fn(|k| values[(2 * k + 1) * rows / 34]);
        let centre = median(simd, &few);
        let (above, flips) = vectorized!(simd, |_s| {
            let above: usize = values.iter().map(|&x| usize::from(x > centre)).sum();
            let flips = values
                .iter()
                .zip(&values[1..])
                .map(|(&a, &b)| usize::from((a > centre) != (b > centre)));
            (above as f64, flips.sum::<usize>() as f64)
        });
        let expected = 2.0 * above * (1.0 - above / rows as f64);
        let correlation = (1.0 - flips / expected).abs();
        expected >= FEWEST_RUNS
            && correlation > CORRELATION
            && correlation * (rows as f64).sqrt() > STANDARD_ERRORS
    };
    (0..data.columns()).filter(dependent).collect()
}
