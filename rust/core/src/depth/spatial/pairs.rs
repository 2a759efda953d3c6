//! The kernel for a sample with few columns: each unit vector is computed once and serves both rows.
//!
//! Rows are stored in groups of one vector a column. One group stays in registers while the others
//! stream past. Rotating its lanes brings every pair together without a horizontal sum.

use aligned_vec::avec;

use super::schedule::{Block, triangle};
use super::stages::{difference, for_each, square};
use super::{FLOOR, Width, pair_work, with_columns};
use crate::numeric::simd::{Lanes, vectorized};
use crate::{Context, Matrix, Result};

/// As the floor of a padding row, it puts that row too far away to count.
const FAR: f64 = 1e300;

/// Points and floors from some group onwards.
type Groups<'a, V, const D: usize> = (&'a [[V; D]], &'a [V]);

/// All pairs between the first of `own` and the `later` groups, and within it too if `inside`.
#[inline(always)]
fn group<S: Lanes, const D: usize>(
    s: S,
    own: Groups<S::f64s, D>,
    own_sums: &mut [S::f64s; D],
    inside: bool,
    later: Groups<S::f64s, D>,
    sums: &mut [[S::f64s; D]],
) {
    let points = &later.0[..sums.len()];
    let floors = &later.1[..sums.len()];
    for turn in 0..S::F64_LANES {
        let mut turned = own.0[0];
        let mut total = [s.splat_f64s(0.0); D];
        for x in &mut turned {
            *x = s.rotate_right_f64s(*x, turn);
        }
        if inside && turn > 0 {
            // Over all turns each row meets the rest of its group, so one side of the sum is enough.
            let gaps = difference(
                s,
                turned,
                #[inline(always)]
                |k| own.0[0][k],
            );
            let inverse = s.scaled_rsqrt(square(s, (gaps, own.1[0])));
            for (total, gap) in total.iter_mut().zip(gaps) {
                *total = s.mul_f64s(gap, inverse);
            }
        }
        for_each(
            s,
            sums.len(),
            #[inline(always)]
            |index| {
                (
                    difference(
                        s,
                        turned,
                        #[inline(always)]
                        |k| points[index][k],
                    ),
                    floors[index],
                )
            },
            #[inline(always)]
            |index, gaps, inverse| {
                for k in 0..D {
                    total[k] = s.mul_add_e_f64s(gaps[k], inverse, total[k]);
                    sums[index][k] = s.negate_mul_add_e_f64s(gaps[k], inverse, sums[index][k]);
                }
            },
        );
        for k in 0..D {
            let back = s.rotate_right_f64s(total[k], S::F64_LANES - turn);
            own_sums[k] = s.add_f64s(own_sums[k], back);
        }
    }
}

#[inline(always)]
fn tile<S: Lanes, const D: usize>(
    s: S,
    points: &[f64],
    floors: &[f64],
    block: Block,
    other: Option<Block>,
) {
    let points = S::as_simd_f64s(points).0.as_chunks::<D>().0;
    let floors = S::as_simd_f64s(floors).0;
    let from = |group: usize| (&points[group..], &floors[group..]);
    let mut rest = S::as_mut_simd_f64s(block.sums).0.as_chunks_mut::<D>().0;
    let mut other = other
        .map(|b| (b.start / S::F64_LANES, S::as_mut_simd_f64s(b.sums).0.as_chunks_mut::<D>().0));
    let mut index = block.start / S::F64_LANES;
    while let Some(own_sums) = rest.split_off_first_mut() {
        let inside = other.is_none();
        let (later, sums) = match &mut other {
            Some((start, sums)) => (*start, &mut **sums),
            None => (index + 1, &mut *rest),
        };
        group(s, from(index), own_sums, inside, from(later), sums);
        index += 1;
    }
}

/// The squared length of each row's sum of unit vectors from all the rows.
pub fn within(context: Context, matrix: &Matrix, width: Width) -> Result<Vec<f64>> {
    let rows = matrix.stride();
    let columns = matrix.columns();
    let lanes = context.simd.lanes();
    let mut points = avec![[64]| 0.0; rows * columns];
    let mut sums = avec![[64]| 0.0; rows * columns];
    for (index, group) in points.chunks_exact_mut(lanes * columns).enumerate() {
        for (column, vector) in group.chunks_exact_mut(lanes).enumerate() {
            let values = &matrix.column(column)[matrix.rows().min(index * lanes)..];
            vector.iter_mut().zip(values).for_each(|(slot, x)| *slot = *x);
        }
    }
    let mut floors = avec![[64]| FLOOR; rows];
    floors[matrix.rows()..].fill(FAR);
    // The streamed points and sums of a tile should fit the first-level cache.
    let size = (1750 / columns).min(520);
    triangle(context, Block { start: 0, rows, sums: &mut sums }, size, &|block, other| {
        let pairs = block.rows * other.as_ref().map_or(block.rows / 2, |other| other.rows);
        with_columns!(width, D => vectorized!(context.simd, |s| tile::<_, D>(s, &points, &floors, block, other)));
        context.advance(pairs as f64 * pair_work(columns))
    })?;
    let mut squares = vec![0.0; rows];
    let scale = context.simd.rsqrt_scale();
    for (squares, group) in squares.chunks_exact_mut(lanes).zip(sums.chunks_exact(lanes * columns))
    {
        for vector in group.chunks_exact(lanes) {
            squares
                .iter_mut()
                .zip(vector)
                .for_each(|(square, sum)| *square += (scale * sum).powi(2));
        }
    }
    squares.truncate(matrix.rows());
    Ok(squares)
}
