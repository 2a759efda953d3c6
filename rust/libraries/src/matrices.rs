//! Matrix products and eigenvectors.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, Side};

pub type View<'a> = MatRef<'a, f64>;

/// Adds `left * right` to `sums`, which is stored row by row.
#[inline(never)]
pub fn add_product(sums: &mut [f64], left: View, right: View) {
    let sums = MatMut::from_row_major_slice_mut(sums, left.nrows(), right.ncols());
    matmul(sums, Accum::Add, left, right, 1.0, Par::Seq);
}

/// `left * right`, row by row.
#[inline(never)]
pub fn product(left: View, right: View) -> Vec<f64> {
    let mut values = vec![0.0; left.nrows() * right.ncols()];
    let out = MatMut::from_row_major_slice_mut(&mut values, left.nrows(), right.ncols());
    matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
    values
}

pub struct Eigenpair {
    pub value: f64,
    pub vector: Vec<f64>,
}

/// The eigenpairs of a symmetric matrix, largest value first, or `None` if they do not converge.
#[inline(never)]
pub fn eigenpairs(matrix: &[f64], size: usize) -> Option<Vec<Eigenpair>> {
    let eigen =
        View::from_row_major_slice(matrix, size, size).self_adjoint_eigen(Side::Lower).ok()?;
    let pair = |k: usize| Eigenpair {
        value: eigen.S().column_vector()[k],
        vector: eigen.U().col(k).iter().copied().collect(),
    };
    Some((0..size).rev().map(pair).collect())
}
