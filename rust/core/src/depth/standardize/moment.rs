//! Whitening by the sample mean and covariance.

use super::scale_columns_by;
use crate::numeric::linalg;
use crate::numeric::median::Spread;
use crate::numeric::simd::{MAX_LANES, vectorized};
use crate::{Context, Matrix, Result};

/// A value this many robust scales out would swamp the other directions of the covariance matrix.
const SWAMPING: f64 = 1e3;

/// Weights that count each of the first `sample` rows once.
pub fn unit_roots(sample: usize) -> Vec<f64> {
    let mut roots = vec![1.0; sample];
    roots.resize(sample.next_multiple_of(MAX_LANES), 0.0);
    roots
}

/// Moves each gross outlier into a column of its own by Gaussian elimination. The map is linear,
/// so the whitened result is the same, but the other rows are no longer lost to rounding.
fn isolate_outliers(context: Context, data: &mut Matrix, sample: usize) -> Result<()> {
    let swamps = |any, z: &f64| any | (z.abs() > SWAMPING);
    if !vectorized!(context.simd, |_s| data.values().iter().fold(false, swamps)) {
        return Ok(());
    }
    let mut free: Vec<usize> = (0..data.columns()).collect();
    loop {
        let mut largest = SWAMPING;
        let mut pivot = None;
        for &column in &free {
            for (row, z) in data.column(column)[..sample].iter().enumerate() {
                if z.abs() > largest {
                    largest = z.abs();
                    pivot = Some((row, column));
                }
            }
        }
        let Some((row, column)) = pivot else { return Ok(()) };
        free.retain(|&other| other != column);
        let source = data.column(column).to_vec();
        for &other in &free {
            let factor = data.get(row, other) / source[row];
            for (z, x) in data.column_mut(other).iter_mut().zip(&source) {
                let rest = *z - factor * x;
                *z = if rest.abs() <= 16.0 * f64::EPSILON * z.abs() { 0.0 } else { rest };
            }
            context.check()?;
        }
        data.column_mut(column).iter_mut().for_each(|z| *z *= SWAMPING / largest);
    }
}

/// The rows in coordinates where the sample has mean zero and identity covariance.
pub fn moment(context: Context, data: &Matrix, sample: usize) -> Result<Matrix> {
    // The result does not depend on this first scaling, so a few rows' spread will do.
    let rough = |values: &[f64]| {
        let few: [f64; 16] = std::array::from_fn(|k| values[(2 * k + 1) * sample / 32]);
        let spread = Spread::of(context.simd, &few);
        let distinct = few.iter().filter(|&&x| x == spread.centre).count() <= 2;
        if distinct && sample > 100 { spread } else { Spread::of(context.simd, &values[..sample]) }
    };
    let (mut scaled, spreads) = scale_columns_by(context, data, rough)?;
    scaled.retain_columns(|column| spreads[column].scale > 0.0);
    if scaled.columns() == 0 {
        return Ok(scaled);
    }
    isolate_outliers(context, &mut scaled, sample)?;
    let roots = unit_roots(sample);
    let mean = linalg::mean(context, &scaled, &roots);
    let mut covariance = linalg::scatter(context, &scaled, &mean, &roots)?;
    covariance.iter_mut().for_each(|value| *value /= (sample - 1) as f64);
    linalg::transform(
        context,
        &scaled,
        &mean,
        &linalg::inverse_root(&covariance, scaled.columns())?,
    )
}
