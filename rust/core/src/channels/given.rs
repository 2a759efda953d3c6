//! Each column given the others.
//!
//! One sensor that gets noisier among several that agree hardly moves its own variance. What the
//! other columns leave unexplained in it shows the change in full.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::cost::MAX_WHITENED_COLUMNS;
use crate::depth::standardize::{self, Fit, ROWS_PER_COLUMN};
use crate::numeric::linalg::Map;
use crate::numeric::sample::scattered;
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::Prepared;
use crate::{Context, Matrix, Result};

/// The others must explain this share of a column's variance. With less, its residual is so like
/// the column that a channel would only take from the others' share of the false alarms.
const EXPLAINED: f64 = 0.5;
/// The weights are fitted to this many rows for each column, spread over the series. Their errors
/// then add half a percent to a residual's variance.
const FITTED_PER_COLUMN: usize = 200;
/// The number of rows that is enough to rule a column out. If they show less than half of
/// [`EXPLAINED`], that is over two standard errors short even with two columns.
const SCREENED_PER_COLUMN: usize = 32;

/// A column's part in a residual.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Term {
    column: usize,
    weight: f64,
}

/// The residual of one column's regression on the others.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Given {
    pub column: usize,
    terms: Vec<Term>,
}

/// The scaled values of these columns, in those of `most` rows spread over the series that have all.
fn sample(simd: Path, prepared: &Prepared, columns: &[usize], most: usize) -> Matrix {
    let data = prepared.values();
    let mut rows: Vec<usize> = scattered(data.rows(), most).collect();
    for &index in columns.iter().filter(|&&k| !prepared.columns[k].readings.is_all()) {
        rows.retain(|&row| !data.get(row, index).is_nan());
    }
    let mut sample = Matrix::zeros(rows.len(), columns.len());
    for (out, &column) in sample.columns_mut().zip(columns) {
        let values = data.column(column);
        let values: Vec<f64> = rows.iter().map(|&row| values[row]).collect();
        prepared.columns[column].spread.apply(simd, &values, out);
    }
    sample
}

impl Given {
    /// The residuals of the columns that the others mostly explain.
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
        let explained = |sample: &Matrix, share: f64| -> Result<(Vec<usize>, Map)> {
            let Fit { scatter, map, .. } =
                standardize::bounded_fit(context, sample, sample.rows())?;
            let precision =
                |k: usize| (0..map.outputs()).map(|row| map.row(row)[k].powi(2)).sum::<f64>();
            let is_explained = |&k: &usize| scatter.row(k)[k] * precision(k) * (1.0 - share) > 1.0;
            Ok(((0..size).filter(is_explained).collect(), map))
        };
        let few = sample(context.simd, prepared, &columns, SCREENED_PER_COLUMN * size);
        if few.rows() == SCREENED_PER_COLUMN * size
            && explained(&few, 0.5 * EXPLAINED)?.0.is_empty()
        {
            return Ok(Vec::new());
        }
        let sample = sample(context.simd, prepared, &columns, FITTED_PER_COLUMN * size);
        if sample.rows() < ROWS_PER_COLUMN * size {
            return Ok(Vec::new());
        }
        let (explained, rough) = explained(&sample, EXPLAINED)?;
        if explained.is_empty() {
            return Ok(Vec::new());
        }
        let map = standardize::refined(context, &sample, &rough)?.unwrap_or(rough);
        let precision = map.transposed().after(&map);
        let given = |k: usize| {
            let row = precision.row(k);
            let term = |(&column, weight): (&usize, &f64)| Term { column, weight: weight / row[k] };
            Self { column: columns[k], terms: columns.iter().zip(row).map(term).collect() }
        };
        Ok(explained.into_iter().map(given).collect())
    }

    /// For rows that are curves: the slope at each grid point, between the means of a block of
    /// points from there on and of an equal block before. At the grid's ends the blocks move
    /// inwards.
    pub fn slopes(prepared: &Prepared, block: usize) -> Vec<Self> {
        let scale = |column: usize| prepared.columns[column].spread.scale;
        let Some(last) = prepared.columns.len().checked_sub(2 * block) else { return Vec::new() };
        let slope = |column: usize| {
            let first = column.saturating_sub(block).min(last);
            let term = |other: usize| {
                let sign = if other < first + block { -1.0 } else { 1.0 };
                let ratio = (scale(other) / scale(column)).min(f64::EPSILON.recip());
                Term { column: other, weight: sign * ratio / (block * block) as f64 }
            };
            let varying = (first..first + 2 * block).filter(|&other| scale(other) > 0.0);
            Self { column, terms: varying.map(term).collect() }
        };
        prepared.varying().into_iter().map(slope).collect()
    }

    /// The columns that it is made of, its own among them.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = usize> {
        self.terms.iter().map(|term| term.column)
    }

    /// Whether all its columns are among so many, as those of a saved one may not be.
    pub fn fits(&self, width: usize) -> bool {
        self.column < width && self.columns().all(|column| column < width)
    }

    /// For one more row, from each column's value in its typical deviations.
    #[inline(always)]
    pub fn apply(&self, score: impl Fn(usize) -> f64) -> f64 {
        self.terms.iter().map(|term| term.weight * score(term.column)).sum()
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
