//! Mahalanobis depth: 1 / (1 + squared distance from the mean), in the subspace the sample spans.

use super::{Depth, Rows};
use crate::depth::standardize;
use crate::error::{Piece, Remedy};
use crate::numeric::ranks::Tolerance;
use crate::{Context, Result, cost};

/// Some hundreds of rounding errors, which equal rows' depths stay within.
pub(super) const TIE: Tolerance = Tolerance::Relative(1e-13);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mahalanobis;

impl Depth for Mahalanobis {
    fn values(&self, context: Context, rows: Rows) -> Result<Vec<f64>> {
        let white = standardize::moment(context, rows.data, rows.sample)?;
        let mut squares = vec![0.0; rows.queries().len()];
        if rows.is_own() && white.columns() + 1 >= rows.sample {
            // The rows form a simplex, whose corners are all equally far out.
            squares.fill((rows.sample as f64 - 1.0).powi(2) / rows.sample as f64);
        } else {
            for column in 0..white.columns() {
                let values = &white.column(column)[rows.queries()];
                squares.iter_mut().zip(values).for_each(|(square, z)| *square += z * z);
            }
        }
        context.advance(cost::linear(white.rows(), rows.data.columns()))?;
        Ok(depths_from(squares))
    }

    fn tolerance(&self) -> Tolerance {
        TIE
    }

    fn work(&self, sample: usize, queries: Option<usize>, columns: usize) -> Result<f64> {
        let name = Piece::Text("Mahalanobis depth".into());
        cost::check_whitening(name, columns, Remedy::SpatialDepth)?;
        let rows = sample + queries.unwrap_or(0);
        Ok(cost::linear(rows, columns) + 0.2 * (rows + columns) as f64 * (columns as f64).powi(2))
    }

    fn too_short(&self, columns: usize) -> usize {
        2 * columns + 1
    }
}

pub(super) fn depths_from(mut squares: Vec<f64>) -> Vec<f64> {
    // `max` also turns the NaN of an overflowed distance into zero.
    squares.iter_mut().for_each(|square| *square = (1.0 + *square).recip().max(0.0));
    squares
}
