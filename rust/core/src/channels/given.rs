//! Each column given the others.
//!
//! One sensor that gets noisier among several that agree hardly moves its own variance. What the
//! other columns leave unexplained in it shows the change in full.

use std::ops::Range;

use crate::depth::standardize::{self, MAX_WHITENED_COLUMNS, ROWS_PER_COLUMN};
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::Prepared;
use crate::{Context, Matrix, Result};

/// The others must explain this share of a column's variance. With less, its residual is so like
/// the column that a channel would only take from the others' share of the false alarms.
const EXPLAINED: f64 = 0.5;
/// The weights are fitted to this many rows for each column, spread over the series. Their errors
/// then add half a percent to a residual's variance.
const FITTED_PER_COLUMN: usize = 200;

/// A column's part in a residual.
#[derive(Debug, Clone, Copy)]
struct Term {
    column: usize,
    weight: f64,
}

/// The residual of one column's regression on the others.
#[derive(Debug, Clone)]
pub struct Given {
    pub column: usize,
    terms: Vec<Term>,
}

impl Given {
    /// Those of the columns that the others mostly explain.
    pub fn all(context: Context, prepared: &Prepared) -> Result<Vec<Self>> {
        let data = prepared.values();
        let mut columns = prepared.varying();
        columns.retain(|&index| {
            let column = &prepared.columns[index];
            column.activity.is_none() && 2 * column.readings.len() > data.rows()
        });
        let size = columns.len();
        if !(2..=MAX_WHITENED_COLUMNS).contains(&size) || data.rows() < ROWS_PER_COLUMN * size {
            return Ok(Vec::new());
        }
        let count = data.rows().min(FITTED_PER_COLUMN * size);
        let mut rows: Vec<usize> = (0..count).map(|k| k * data.rows() / count).collect();
        for &index in columns.iter().filter(|&&k| !prepared.columns[k].readings.is_all()) {
            rows.retain(|&row| !data.get(row, index).is_nan());
        }
        if rows.len() < ROWS_PER_COLUMN * size {
            return Ok(Vec::new());
        }
        let mut sample = Matrix::zeros(rows.len(), size);
        for (out, &index) in sample.columns_mut().zip(&columns) {
            let values: Vec<f64> = rows.iter().map(|&row| data.get(row, index)).collect();
            prepared.columns[index].spread.apply(context.simd, &values, out);
        }

        let rough = standardize::bounded_fit(context, &sample, rows.len())?;
        if rough.map.outputs() == 0 {
            // The rows of the sample are all equal.
            return Ok(Vec::new());
        }
        let precision = rough.map.transposed().after(&rough.map);
        let is_explained =
            |&k: &usize| rough.scatter.row(k)[k] * precision.row(k)[k] * (1.0 - EXPLAINED) > 1.0;
        let explained: Vec<usize> = (0..size).filter(is_explained).collect();
        if explained.is_empty() {
            return Ok(Vec::new());
        }
        let map = standardize::refined(context, &sample, rough.map)?;
        let precision = map.transposed().after(&map);
        let given = |k: usize| {
            let row = precision.row(k);
            let term = |(&column, weight): (&usize, &f64)| Term { column, weight: weight / row[k] };
            Self { column: columns[k], terms: columns.iter().zip(row).map(term).collect() }
        };
        Ok(explained.into_iter().map(given).collect())
    }

    /// In typical deviations of the column. It is NaN in a row where any of the columns is masked.
    pub fn residuals(&self, simd: Path, prepared: &Prepared, rows: Range<usize>) -> Vec<f64> {
        let mut residuals = vec![0.0; rows.len()];
        for &Term { column, weight } in &self.terms {
            let spread = prepared.columns[column].spread;
            let values = &prepared.values().column(column)[rows.clone()];
            vectorized!(simd, |_s| for (residual, &x) in residuals.iter_mut().zip(values) {
                *residual += weight * spread.score(x);
            });
        }
        residuals
    }
}
