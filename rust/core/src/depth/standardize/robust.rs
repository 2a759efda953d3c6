//! Whitening by Tyler's shape estimate around the columns' medians.

use super::varying_columns;
use crate::cost::MAX_WHITENED_COLUMNS;
use crate::numeric::linalg::{self, Map};
use crate::numeric::simd::{Lanes, vectorized};
use crate::{Context, Matrix, Result};

/// With fewer rows for each column the shape estimate adds more noise than it removes.
pub const ROWS_PER_COLUMN: usize = 10;
/// An iteration that has not settled by now is diverging, as it does when there is no estimate.
const MAX_STEPS: usize = 40;
/// Within this distance of a sphere the steps are lengthened, by at most [`LONGEST_STEP`]. These
/// two affect the number of steps, and on the result only within [`TOLERANCE`].
const NEAR: f64 = 0.4;
const LONGEST_STEP: f64 = 1.75;
/// The iteration ends when the whitened directions' scatter is this close to a sphere. The step
/// that is then taken leaves an error far below that of sampling.
const TOLERANCE: f64 = 0.02;

/// Rows in new coordinates.
#[derive(Debug, Clone)]
pub struct Standardized {
    pub matrix: Matrix,
    /// Rows after the sample that leave the subspace it spans. The matrix holds their projections.
    pub outside: Vec<usize>,
}

pub struct Fit {
    mean: Vec<f64>,
    pub scatter: Map,
    /// Whitens the scatter in its span.
    pub map: Map,
}

/// A mean and a scatter in which each row has a bounded influence.
/// Centring at a mean keeps collinear columns collinear, which medians would not.
pub fn bounded_fit(context: Context, scaled: &Matrix, sample: usize) -> Result<Fit> {
    let mut roots = linalg::largest_sizes(context, scaled, sample, 1.0);
    vectorized!(context.simd, |_s| for root in &mut roots[..sample] {
        *root = root.recip();
    });
    let mean = linalg::mean(context, scaled, &roots);
    let mut values = linalg::scatter(context, scaled, &mean, &roots)?;
    values.iter_mut().for_each(|value| *value /= sample as f64);
    let map = linalg::inverse_root(&values, scaled.columns())?;
    Ok(Fit { mean, scatter: Map { values, inputs: scaled.columns() }, map })
}

/// Scaled columns, roughly whitened within the subspace that the sample spans.
pub fn span(context: Context, scaled: Standardized, sample: usize) -> Result<Standardized> {
    let data = &scaled.matrix;
    let size = scaled.matrix.columns();
    let Fit { mean, scatter, map } = bounded_fit(context, data, sample)?;
    let mut outside = scaled.outside.clone();
    if map.outputs() < size && sample < data.rows() {
        let mut residual = scatter.after(&map.transposed().after(&map));
        residual.values.iter_mut().step_by(size + 1).for_each(|value| *value -= 1.0);
        let gaps = linalg::squared_norms(context, data, data.rows(), &mean, &residual)?;
        let length = |row| (0..size).map(|k| data.get(row, k).powi(2)).sum::<f64>().max(1.0);
        outside.extend((sample..data.rows()).filter(|&row| gaps[row] > 1e-10 * length(row)));
    }
    Ok(Standardized { matrix: linalg::transform_in_place(context, scaled.matrix, &map)?, outside })
}

/// Turns squared lengths into reciprocal lengths, or into zero for rows with no usable direction.
#[inline(always)]
fn reciprocal_lengths<S: Lanes>(s: S, norms: &mut [f64]) {
    for norm in S::as_mut_simd_f64s(norms).0 {
        let bounded = s.min_f64s(s.max_f64s(*norm, s.splat_f64s(1e-24)), s.splat_f64s(1e300));
        *norm = s.select_f64s(s.equal_f64s(bounded, *norm), s.rsqrt(bounded), s.splat_f64s(0.0));
    }
}

/// The map after which the rows' directions have a spherical scatter. There is none when too many
/// rows share a subspace, as with heavy ties.
fn tyler(context: Context, data: &Matrix, sample: usize) -> Result<Option<Map>> {
    let size = data.columns();
    let origin = vec![0.0; size];
    let identity = |index: usize| f64::from(index.is_multiple_of(size + 1));
    let mut map = Map { values: (0..size * size).map(identity).collect(), inputs: size };
    for _ in 0..MAX_STEPS {
        let mut roots = linalg::squared_norms(context, data, sample, &origin, &map)?;
        vectorized!(context.simd, |s| reciprocal_lengths(s, &mut roots));
        roots[sample..].fill(0.0);
        let scatter =
            Map { values: linalg::scatter(context, data, &origin, &roots)?, inputs: size };
        let mut shape = map.after(&map.after(&scatter).transposed()).values;
        let scale = size as f64 / shape.iter().step_by(size + 1).sum::<f64>();
        shape.iter_mut().enumerate().for_each(|(index, x)| *x = *x * scale - identity(index));
        let distance = shape.iter().map(|x| x * x).sum::<f64>().sqrt();
        // Near the solution a step of (d + 2) / d is Newton's for elliptical data.
        let step = if distance < NEAR { (1.0 + 2.0 / size as f64).min(LONGEST_STEP) } else { 1.0 };
        shape.iter_mut().enumerate().for_each(|(index, x)| *x = *x * step + identity(index));
        let Some(update) = linalg::cholesky(&shape, size, 1e12) else { break };
        map = update.after(&map);
        if distance < TOLERANCE {
            return Ok(Some(map));
        }
    }
    Ok(None)
}

/// Improves a map that whitens scaled columns roughly, if Tyler's shape can be estimated.
pub fn refined(context: Context, scaled: &Matrix, rough: &Map) -> Result<Option<Map>> {
    if rough.outputs() < 2 {
        return Ok(Some(rough.clone()));
    }
    let whitened = linalg::transform(context, scaled, &vec![0.0; scaled.columns()], rough)?;
    Ok(tyler(context, &whitened, scaled.rows())?.map(|map| map.after(rough)))
}

/// Whitens the `scaled` columns of `data` by Tyler's shape, or leaves them as they are where it
/// cannot be estimated.
pub fn robust(
    context: Context,
    data: &Matrix,
    scaled: Standardized,
    sample: usize,
) -> Result<Standardized> {
    let size = scaled.matrix.columns();
    if !(2..=MAX_WHITENED_COLUMNS).contains(&size) || sample < ROWS_PER_COLUMN * size {
        return Ok(scaled);
    }
    let rough = span(context, scaled, sample)?;
    let rank = rough.matrix.columns();
    if rank < 2 {
        return Ok(rough);
    }
    let Some(map) = tyler(context, &rough.matrix, sample)? else {
        // Scaling again in this rare case spares every other a copy of the data.
        drop(rough.matrix);
        return Ok(Standardized {
            outside: rough.outside,
            ..varying_columns(context, data, sample)?
        });
    };
    let matrix = linalg::transform_in_place(context, rough.matrix, &map)?;
    Ok(Standardized { matrix, ..rough })
}
