//! Affine maps that make depths independent of the columns' units.
//!
//! Each map is fitted to the first `sample` rows of a matrix and applied to all of them. Columns
//! that are constant in the sample are dropped.

mod moment;
mod robust;

pub use moment::{moment, unit_roots};
pub use robust::{Fit, ROWS_PER_COLUMN, Standardized, bounded_fit, refined, robust, span};

use crate::numeric::median::Spread;
use crate::{Context, Matrix, Result, memory};

/// Centres each column at its median and divides it by its robust scale. A constant column
/// becomes zero.
fn scale_columns(context: Context, data: &Matrix, sample: usize) -> Result<(Matrix, Vec<Spread>)> {
    scale_columns_by(context, data, |values| Spread::of(context.simd, &values[..sample]))
}

fn scale_columns_by(
    context: Context,
    data: &Matrix,
    spread_of: impl Fn(&[f64]) -> Spread + Sync,
) -> Result<(Matrix, Vec<Spread>)> {
    memory::room_for(data.shape(), 1, 2.max(context.at_once(data.columns())))?;
    let mut scaled = Matrix::zeros(data.rows(), data.columns());
    let mut spreads = vec![Spread { centre: 0.0, scale: 0.0 }; data.columns()];
    let columns = scaled.columns_mut().zip(&mut spreads);
    context.sized(4 * data.values().len()).each(columns, |index, (out, spread)| {
        *spread = spread_of(data.column(index));
        context.check()?;
        spread.apply(context.simd, data.column(index), out);
        Ok(())
    })?;
    Ok((scaled, spreads))
}

/// Like [`scale_columns`], without the constant columns, and with the rows that differ in one.
pub fn varying_columns(context: Context, data: &Matrix, sample: usize) -> Result<Standardized> {
    let (mut matrix, spreads) = scale_columns(context, data, sample)?;
    matrix.retain_columns(|column| spreads[column].scale > 0.0);
    let constant: Vec<usize> =
        (0..spreads.len()).filter(|&column| spreads[column].scale == 0.0).collect();
    let differs = |&row: &usize| constant.iter().any(|&k| data.get(row, k) != spreads[k].centre);
    Ok(Standardized { matrix, outside: (sample..data.rows()).filter(differs).collect() })
}
