//! Factorisations of small symmetric matrices, stored row by row.

use depthcp_libraries::matrices::eigenpairs;

use crate::error::{Piece, Refusal};
use crate::{Error, Result};

/// Directions with less than this share of the largest variance count as collinear. It sits above
/// the rounding of single-precision data and of values with an offset of 1e9.
const COLLINEAR: f64 = 1e-12;

/// A linear map, stored row by row.
#[derive(Debug, Clone, PartialEq)]
pub struct Map {
    pub values: Vec<f64>,
    pub inputs: usize,
}

impl Map {
    pub fn outputs(&self) -> usize {
        self.values.len().checked_div(self.inputs).unwrap_or(0)
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.inputs..][..self.inputs]
    }

    /// The map that applies `first` and then `self`.
    pub fn after(&self, first: &Self) -> Self {
        let mut values = vec![0.0; self.outputs() * first.inputs];
        for (index, out) in values.chunks_mut(first.inputs).enumerate() {
            for (inner, &factor) in self.row(index).iter().enumerate() {
                out.iter_mut().zip(first.row(inner)).for_each(|(sum, x)| *sum += factor * x);
            }
        }
        Self { values, inputs: first.inputs }
    }

    pub fn transposed(&self) -> Self {
        let outputs = self.outputs();
        let values =
            (0..self.inputs).flat_map(|column| (0..outputs).map(move |row| self.row(row)[column]));
        Self { values: values.collect(), inputs: outputs }
    }

    /// The log determinant of the matrix that this triangular map whitens.
    pub fn log_det_of_whitened(&self) -> f64 {
        -2.0 * (0..self.inputs).map(|k| self.row(k)[k].ln()).sum::<f64>()
    }
}

/// The inverse Cholesky factor `W`, for which `W C W'` is the identity, or `None` if the
/// condition number of `C` may exceed `max_condition`.
pub fn cholesky(matrix: &[f64], size: usize, max_condition: f64) -> Option<Map> {
    let mut inverse = vec![0.0; size * size];
    let mut factor = vec![0.0; size];
    for row in 0..size {
        let (done, rest) = inverse.split_at_mut(row * size);
        let mut pivot = matrix[row * size + row];
        for (k, earlier) in done.chunks(size).enumerate() {
            factor[k] = earlier[..=k].iter().zip(&matrix[row * size..]).map(|(w, c)| w * c).sum();
            pivot -= factor[k] * factor[k];
        }
        if pivot.is_nan() || pivot <= 0.0 {
            return None;
        }
        rest[row] = pivot.sqrt().recip();
        for (k, earlier) in done.chunks(size).enumerate() {
            let weight = factor[k] * rest[row];
            rest.iter_mut().zip(&earlier[..=k]).for_each(|(w, e)| *w -= weight * e);
        }
    }
    // The product of the two traces bounds the condition number, whatever the order of the columns.
    let trace: f64 = matrix.iter().step_by(size + 1).sum();
    let inverse_trace: f64 = inverse.iter().map(|w| w * w).sum();
    (trace * inverse_trace <= max_condition).then_some(Map { values: inverse, inputs: size })
}

/// The map that whitens a covariance matrix within the subspace that it spans.
pub fn inverse_root(covariance: &[f64], size: usize) -> Result<Map> {
    if let Some(map) = cholesky(covariance, size, 1.0 / COLLINEAR) {
        return Ok(map);
    }
    let pairs = eigenpairs(covariance, size).ok_or_else(|| {
        let cause = Piece::Text("the covariance matrix could not be factorised".into());
        Error::Degenerate(Refusal::new([cause], None))
    })?;
    let kept = pairs.iter().filter(|pair| pair.value > COLLINEAR * pairs[0].value);
    let values = kept.flat_map(|pair| pair.vector.iter().map(|x| x / pair.value.sqrt()));
    Ok(Map { values: values.collect(), inputs: size })
}
