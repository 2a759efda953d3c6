//! The one-sided kernel: a vector of query rows sums its unit vectors from a list of rows, in order.

use std::ops::Range;

use super::stages::{difference, for_each};
use super::{FLOOR, Points, Width, pair_work, with_columns};
use crate::numeric::simd::{Lanes, MAX_LANES, vectorized};
use crate::{Context, Matrix, Result};

#[inline(always)]
fn in_registers<S: Lanes, const D: usize>(
    s: S,
    own: &[f64],
    rows: &[f64],
    stops: &[usize],
    out: &mut [f64],
) {
    let own = S::as_simd_f64s(own).0.as_chunks::<D>().0[0];
    let rows = rows.as_chunks::<D>().0;
    let out = S::as_mut_simd_f64s(out).0.as_chunks_mut::<D>().0;
    let mut total = [s.splat_f64s(0.0); D];
    out[0] = total;
    for (bounds, out) in stops.windows(2).zip(&mut out[1..]) {
        let rows = &rows[bounds[0]..bounds[1]];
        let floor = s.splat_f64s(FLOOR);
        for_each(
            s,
            rows.len(),
            #[inline(always)]
            |index| {
                (
                    difference(
                        s,
                        own,
                        #[inline(always)]
                        |k| s.splat_f64s(rows[index][k]),
                    ),
                    floor,
                )
            },
            #[inline(always)]
            |_, gaps, inverse| {
                for k in 0..D {
                    total[k] = s.mul_add_e_f64s(gaps[k], inverse, total[k]);
                }
            },
        );
        for k in 0..D {
            out[k] = s.mul_f64s(total[k], s.splat_f64s(S::RSQRT_SCALE));
        }
    }
}

/// For any number of columns. If `EXTREME`, each difference is first scaled to about length one.
#[inline(always)]
fn in_memory<S: Lanes, const EXTREME: bool>(
    s: S,
    own: &[f64],
    rows: &[f64],
    stops: &[usize],
    out: &mut [f64],
) {
    let own = S::as_simd_f64s(own).0;
    let out = S::as_mut_simd_f64s(out).0;
    let columns = own.len();
    let zero = s.splat_f64s(0.0);
    let mut gaps = vec![zero; columns];
    let mut total = vec![zero; columns];
    out[..columns].fill(zero);
    for (bounds, out) in stops.windows(2).zip(out[columns..].chunks_mut(columns)) {
        for row in rows[bounds[0] * columns..bounds[1] * columns].chunks_exact(columns) {
            let mut largest = s.splat_f64s(f64::MIN_POSITIVE);
            for ((gap, &own), &x) in gaps.iter_mut().zip(own).zip(row) {
                *gap = s.sub_f64s(own, s.splat_f64s(x));
                if EXTREME {
                    largest = s.max_f64s(largest, s.abs_f64s(*gap));
                }
            }
            let scale = s.div_f64s(s.splat_f64s(1.0), largest);
            // Four sums in rotation, so that no addition waits for the one before.
            let mut squares = [s.splat_f64s(FLOOR), zero, zero, zero];
            for gap in &mut gaps {
                if EXTREME {
                    *gap = s.mul_f64s(*gap, scale);
                }
                squares =
                    [squares[1], squares[2], squares[3], s.mul_add_e_f64s(*gap, *gap, squares[0])];
            }
            let inverse = s.rsqrt(
                s.add_f64s(s.add_f64s(squares[0], squares[1]), s.add_f64s(squares[2], squares[3])),
            );
            for (total, &gap) in total.iter_mut().zip(&gaps) {
                *total = s.mul_add_e_f64s(gap, inverse, *total);
            }
        }
        out.copy_from_slice(&total);
    }
}

/// For one vector of query rows from `first`, sums the unit vectors from `rows`, which are stored
/// row by row. `out` gets the sums over `stops[0]..stop` for each stop, a vector for each column.
pub fn sweep(
    context: Context,
    points: &Points,
    first: usize,
    rows: &[f64],
    stops: &[usize],
    out: &mut [f64],
) -> Result<()> {
    let matrix = &*points.matrix;
    let lanes = context.simd.lanes();
    let columns = matrix.columns();
    let last = matrix.rows() - 1;
    let mut own = Vec::with_capacity(columns * lanes);
    for column in 0..columns {
        own.extend((first..first + lanes).map(|row| matrix.get(row.min(last), column)));
    }
    if points.extreme {
        vectorized!(context.simd, |s| in_memory::<_, true>(s, &own, rows, stops, out));
    } else if let Some(width) = Width::of(columns) {
        with_columns!(width, D => vectorized!(context.simd, |s| in_registers::<_, D>(s, &own, rows, stops, out)));
    } else {
        vectorized!(context.simd, |s| in_memory::<_, false>(s, &own, rows, stops, out));
    }
    context.check()
}

/// The squared length of each query row's sum of unit vectors from the rows of `reference`.
pub fn against(
    context: Context,
    points: &Points,
    queries: Range<usize>,
    reference: &Matrix,
) -> Result<Vec<f64>> {
    let rows = reference.row_major(0..reference.rows());
    let columns = reference.columns();
    let lanes = context.simd.lanes();
    let task_rows = ((1 << 18) / reference.rows()).max(1).next_multiple_of(MAX_LANES);
    let mut squares = vec![0.0; queries.len()];
    context.each(squares.chunks_mut(task_rows), |task, squares| {
        let mut sums = vec![0.0; 2 * columns * lanes];
        for (index, squares) in squares.chunks_mut(lanes).enumerate() {
            let first = queries.start + task * task_rows + index * lanes;
            sweep(context, points, first, &rows, &[0, reference.rows()], &mut sums)?;
            for vector in sums[columns * lanes..].chunks(lanes) {
                squares.iter_mut().zip(vector).for_each(|(square, sum)| *square += sum * sum);
            }
        }
        context.advance((squares.len() * reference.rows()) as f64 * pair_work(columns))
    })?;
    Ok(squares)
}
