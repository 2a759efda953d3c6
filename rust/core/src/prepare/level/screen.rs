//! Quick tests for dependence in level, which changes in variability do not set off.

use super::prices::PERSISTENT;
use crate::Matrix;
use crate::numeric::linalg::dot;
use crate::numeric::median::{CLIP, Spread, median};
use crate::numeric::simd::{Lanes, Path, vectorized};
use crate::prepare::CHANCE;
use crate::prepare::spikes::{SHORTEST_LEVEL, SPIKE};
use crate::segment::calibration::chi_squared_critical;

/// The lags whose autocorrelation is tested.
const LAGS: usize = 4;
/// The shortest stretch that is tested for a level of its own is two of these.
const BLOCK: usize = 8;

/// The sum of some rows, and that sum's variance.
#[derive(Clone, Copy)]
struct Stretch {
    sum: f64,
    variance: f64,
}

impl Stretch {
    /// The variance comes from differences, which a shift in level leaves alone.
    #[inline(always)]
    fn of(block: &[f64; BLOCK]) -> Self {
        let mut stretch = Self { sum: 0.0, variance: 0.0 };
        for pair in block.as_chunks::<2>().0 {
            stretch.sum += pair[0] + pair[1];
            stretch.variance += (pair[0] - pair[1]).powi(2);
        }
        stretch
    }

    #[inline(always)]
    fn joined(self, next: Self) -> Self {
        Self { sum: self.sum + next.sum, variance: self.variance + next.variance }
    }
}

/// Whether any stretch of centred values, of 16, 32, ... rows, has a mean beyond `limit`.
#[inline(always)]
fn leaves_its_level(values: &[f64], squares: f64, limit: f64) -> bool {
    let mut stretches = Vec::with_capacity(values.len() / BLOCK);
    for block in values.as_chunks::<BLOCK>().0 {
        stretches.push(Stretch::of(block));
    }
    let mut usual = BLOCK as f64 * squares / values.len() as f64;
    while stretches.len() > 1 {
        usual *= 2.0;
        let far = |both: Stretch| both.sum.powi(2) > limit * usual.max(both.variance);
        if stretches.windows(2).any(|pair| far(pair[0].joined(pair[1]))) {
            return true;
        }
        for k in 0..stretches.len() / 2 {
            stretches[k] = stretches[2 * k].joined(stretches[2 * k + 1]);
        }
        stretches.truncate(stretches.len() / 2);
    }
    false
}

/// Whether some values in a row, enough for a level, lie far out and close together. Clipping would
/// hide them.
fn has_a_far_level(values: &[f64]) -> bool {
    let mut far = values.windows(SHORTEST_LEVEL).filter(|near| near[0].abs() > SPIKE);
    far.any(|near| near.iter().all(|x| (x - near[0]).abs() < near[0].abs() / SPIKE))
}

#[inline(always)]
fn screen<S: Lanes>(s: S, mut values: Vec<f64>, columns: usize) -> bool {
    if has_a_far_level(&values) {
        return true;
    }
    let rows = values.len();
    let mut squares = vec![1.0; rows];
    for x in &mut values {
        *x = x.clamp(-CLIP, CLIP);
    }
    let mean = dot(s, &values, &squares) / rows as f64;
    for (x, square) in values.iter_mut().zip(&mut squares) {
        *x -= mean;
        *square = *x * *x;
    }
    let total = dot(s, &values, &values);
    // The lags and the stretches share the chance alike.
    let chance = CHANCE / (columns * (LAGS + 1)) as f64;
    let limit = chi_squared_critical(chance);
    for lag in 1..=LAGS {
        let sum = dot(s, &values[lag..], &values);
        // The products' own squares give the sum's variance under any pattern of variances.
        let variance = dot(s, &squares[lag..], &squares);
        // In a few rows no correlation is significant, however near to one.
        if sum * sum > limit * variance || sum > PERSISTENT.powi(2) * total {
            return true;
        }
    }
    leaves_its_level(&values, total, chi_squared_critical(chance / rows as f64))
}

/// Whether a column, one of `columns` tested, is autocorrelated or leaves its level for a while.
pub fn shows_dependence(simd: Path, values: &[f64], spread: Spread, columns: usize) -> bool {
    let scaled = spread.scaled(simd, values);
    vectorized!(simd, |s| screen(s, scaled, columns))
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
