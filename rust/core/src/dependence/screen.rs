//! Quick tests for dependence in level, which changes in variability do not set off.

use crate::Matrix;
use crate::linalg::dot;
use crate::median::median;
use crate::simd::{Lanes, Path, vectorized};

/// Values are clipped at about two standard deviations.
const CLIP: f64 = 3.0;
const LAGS: usize = 4;
/// A smaller autocorrelation does no harm, however significant it is.
const HARMLESS: f64 = 0.04;
/// The shortest stretch that is tested for a level of its own is two of these.
const BLOCK: usize = 8;

#[inline(always)]
fn screen<S: Lanes>(s: S, scaled: &[f64], columns: usize) -> bool {
    let rows = scaled.len();
    let (mut values, mut squares) = (scaled.to_vec(), vec![1.0; rows]);
    for x in &mut values {
        *x = x.clamp(-CLIP, CLIP);
    }
    let mean = dot(s, &values, &squares) / rows as f64;
    for (x, square) in values.iter_mut().zip(&mut squares) {
        *x -= mean;
        *square = *x * *x;
    }
    let (total, log_rows, log_columns) =
        (dot(s, &values, &values), (rows as f64).ln(), (columns as f64).ln());
    for lag in 1..=LAGS {
        // Dividing by the products' own squares allows for any pattern of variances.
        let (sum, variance) = (dot(s, &values[lag..], &values), dot(s, &squares[lag..], &squares));
        let limit = 7.0 + 0.7 * log_rows + 1.5 * log_columns + if lag > 1 { 4.0 } else { 0.0 };
        if sum * sum > limit * variance && sum.abs() > HARMLESS * total {
            return true;
        }
    }
    // Each block's sum, and its variance from differences, which a shift in level leaves alone.
    let mut blocks = Vec::with_capacity(rows / BLOCK);
    for block in values.as_chunks::<BLOCK>().0 {
        let (mut sum, mut variance) = (0.0, 0.0);
        for pair in block.as_chunks::<2>().0 {
            sum += pair[0] + pair[1];
            variance += (pair[0] - pair[1]).powi(2);
        }
        blocks.push((sum, variance));
    }
    let (limit, mut usual) =
        (12.0 + 2.0 * log_rows + 2.0 * log_columns, BLOCK as f64 * total / rows as f64);
    while blocks.len() > 1 {
        usual *= 2.0;
        if blocks
            .windows(2)
            .any(|pair| (pair[0].0 + pair[1].0).powi(2) > limit * usual.max(pair[0].1 + pair[1].1))
        {
            return true;
        }
        for k in 0..blocks.len() / 2 {
            blocks[k] =
                (blocks[2 * k].0 + blocks[2 * k + 1].0, blocks[2 * k].1 + blocks[2 * k + 1].1);
        }
        blocks.truncate(blocks.len() / 2);
    }
    false
}

/// Whether a centred and scaled column, one of `columns` tested, is autocorrelated or leaves its
/// level for a while. Independent rows set it off in a few series in a thousand.
pub fn shows_dependence(simd: Path, scaled: &[f64], columns: usize) -> bool {
    vectorized!(simd, |s| screen(s, scaled, columns))
}

/// The columns whose side of the centre is so predictable from the row before that methods for
/// independent rows will mislead.
pub fn plainly_dependent(simd: Path, data: &Matrix) -> Vec<usize> {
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
        expected >= 8.0 && correlation > 0.2 && correlation * (rows as f64).sqrt() > 5.0
    };
    (0..data.columns()).filter(dependent).collect()
}
