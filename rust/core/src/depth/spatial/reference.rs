//! The kernel for rows against a reference, in double precision.
//!
//! As in [`super::single`], a group of rows meets a strip of the reference in a pass for the distances
//! and a pass for each column. Each row's sums run through the reference in order.

use std::ops::Range;

use aligned_vec::avec;

use super::{FLOOR, pair_work};
use crate::numeric::simd::{Lanes, MAX_LANES, vectorized};
use crate::{Context, Matrix, Result};

const VECTORS: usize = 4;
const STRIP: usize = 32;
/// The pairs of rows in one task.
const TASK_PAIRS: usize = 1 << 16;

type Group<S> = [<S as pulp::Simd>::f64s; VECTORS];

/// Adds the unit vectors from a strip, stored row by row, to a group's sums.
#[inline(always)]
fn add<S: Lanes>(
    s: S,
    group: &[Group<S>],
    strip: &[f64],
    inverses: &mut [Group<S>],
    sums: &mut [Group<S>],
) {
    for (row, inverses) in strip.chunks_exact(group.len()).zip(&mut *inverses) {
        let mut squares = [s.splat_f64s(FLOOR); VECTORS];
        for (own, &other) in group.iter().zip(row) {
            for v in 0..VECTORS {
                let gap = s.sub_f64s(own[v], s.splat_f64s(other));
                squares[v] = s.mul_add_e_f64s(gap, gap, squares[v]);
            }
        }
        *inverses = squares;
    }
    let (twos, last) = inverses[..strip.len() / group.len()].as_chunks_mut::<2>();
    for [even, odd] in twos {
        for (even, odd) in even.iter_mut().zip(odd) {
            *even = s.scaled_rsqrt(*even);
            *odd = s.other_scaled_rsqrt(*odd);
        }
    }
    for square in last.as_flattened_mut() {
        *square = s.scaled_rsqrt(*square);
    }
    for (column, (&own, sums)) in group.iter().zip(sums).enumerate() {
        let mut totals = *sums;
        for (row, inverses) in strip.chunks_exact(group.len()).zip(&*inverses) {
            for v in 0..VECTORS {
                let gap = s.sub_f64s(own[v], s.splat_f64s(row[column]));
                totals[v] = s.mul_add_e_f64s(gap, inverses[v], totals[v]);
            }
        }
        *sums = totals;
    }
}

#[inline(always)]
fn task<S: Lanes>(s: S, matrix: &Matrix, first: usize, reference: &[f64], squares: &mut [f64]) {
    let size = VECTORS * S::F64_LANES;
    let zeros = [s.splat_f64s(0.0); VECTORS];
    let mut group = avec![[64]| zeros; matrix.columns()];
    let mut sums = group.clone();
    let mut inverses = avec![[64]| zeros; STRIP];
    for (index, squares) in squares.chunks_mut(size).enumerate() {
        for (column, cells) in group.iter_mut().enumerate() {
            let values = &matrix.column(column)[first + index * size..][..squares.len()];
            bytemuck::cast_slice_mut(cells)[..values.len()].copy_from_slice(values);
        }
        sums.fill(zeros);
        for strip in reference.chunks(STRIP * matrix.columns()) {
            add(s, &group, strip, &mut inverses, &mut sums);
        }
        for sums in sums.iter() {
            let sums: &[f64] = bytemuck::cast_slice(sums);
            squares
                .iter_mut()
                .zip(sums)
                .for_each(|(square, sum)| *square += (S::RSQRT_SCALE * sum).powi(2));
        }
    }
}

/// The squared length of each query row's sum of unit vectors from the rows of `reference`.
pub fn against(
    context: Context,
    matrix: &Matrix,
    queries: Range<usize>,
    reference: &Matrix,
) -> Result<Vec<f64>> {
    let rows = reference.row_major(0..reference.rows());
    let task_rows = (TASK_PAIRS / reference.rows()).max(1).next_multiple_of(VECTORS * MAX_LANES);
    let mut squares = vec![0.0; queries.len()];
    context.each(squares.chunks_mut(task_rows), |index, squares| {
        let first = queries.start + index * task_rows;
        vectorized!(context.simd, |s| task(s, matrix, first, &rows, squares));
        context.advance((squares.len() * reference.rows()) as f64 * pair_work(matrix.columns()))
    })?;
    Ok(squares)
}
