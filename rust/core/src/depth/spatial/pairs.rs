//! The kernel for a sample with few columns: each unit vector is computed once and serves both rows.
//!
//! Rows are stored in groups of one vector a column. One group stays in registers while the others
//! stream past. Rotating its lanes brings every pair together without a horizontal sum.

use aligned_vec::avec;

use super::schedule::{Block, triangle};
use super::{FLOOR, pair_work, with_columns};
use crate::simd::{Lanes, vectorized};
use crate::{Context, Matrix, Result};

/// As the floor of a padding row, it puts that row too far away to count.
const FAR: f64 = 1e300;

/// Adds the unit vectors between `own` and `U` other groups to `total`, and takes them from `sums`.
/// Two groups at a time hide the latency of the reciprocal square root.
#[inline(always)]
fn meet<S: Lanes, const D: usize, const U: usize>(
    s: S,
    (own, total): (&[S::f64s; D], &mut [S::f64s; D]),
    others: &[[S::f64s; D]; U],
    mut squares: [S::f64s; U],
    sums: &mut [[S::f64s; D]; U],
) {
    let mut gaps = [*own; U];
    for k in 0..D {
        for u in 0..U {
            gaps[u][k] = s.sub_f64s(own[k], others[u][k]);
            squares[u] = s.mul_add_e_f64s(gaps[u][k], gaps[u][k], squares[u]);
        }
    }
    for square in &mut squares {
        *square = s.rsqrt(*square);
    }
    for u in 0..U {
        for k in 0..D {
            total[k] = s.mul_add_e_f64s(gaps[u][k], squares[u], total[k]);
            sums[u][k] = s.negate_mul_add_e_f64s(gaps[u][k], squares[u], sums[u][k]);
        }
    }
}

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
    let (points, floors) =
        (later.0[..sums.len()].as_chunks::<2>(), later.1[..sums.len()].as_chunks::<2>());
    let sums = sums.as_chunks_mut::<2>();
    for turn in 0..S::F64_LANES {
        let (mut turned, mut total) = (own.0[0], [s.splat_f64s(0.0); D]);
        for x in &mut turned {
            *x = s.rotate_right_f64s(*x, turn);
        }
        if inside && turn > 0 {
            // Over all turns each row meets the rest of its group, so one side of the sum is enough.
            let mut unused = [[s.splat_f64s(0.0); D]];
            meet(s, (&turned, &mut total), &[own.0[0]], [own.1[0]], &mut unused);
        }
        for ((others, floors), sums) in points.0.iter().zip(floors.0).zip(&mut *sums.0) {
            meet(s, (&turned, &mut total), others, *floors, sums);
        }
        if let ([other], [floor], [sums]) = (points.1, floors.1, &mut *sums.1) {
            meet(s, (&turned, &mut total), &[*other], [*floor], std::array::from_mut(sums));
        }
        for k in 0..D {
            own_sums[k] =
                s.add_f64s(own_sums[k], s.rotate_right_f64s(total[k], S::F64_LANES - turn));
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
    let (points, floors) =
        (S::as_simd_f64s(points).0.as_chunks::<D>().0, S::as_simd_f64s(floors).0);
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
pub fn within(context: Context, matrix: &Matrix) -> Result<Vec<f64>> {
    let (rows, columns, lanes) = (matrix.stride(), matrix.columns(), context.simd.lanes());
    let (mut points, mut sums) =
        (avec![[64]| 0.0; rows * columns], avec![[64]| 0.0; rows * columns]);
    for (index, group) in points.chunks_exact_mut(lanes * columns).enumerate() {
        for (column, vector) in group.chunks_exact_mut(lanes).enumerate() {
            let values = &matrix.column(column)[matrix.rows().min(index * lanes)..];
            vector.iter_mut().zip(values).for_each(|(slot, x)| *slot = *x);
        }
    }
    let mut floors = avec![[64]| FLOOR; rows];
    floors[matrix.rows()..].fill(FAR);
    // The streamed points and sums of a tile should fit the first-level cache.
    let size = (1400 / columns).min(400);
    triangle(context, Block { start: 0, rows, sums: &mut sums }, size, &|block, other| {
        let pairs = block.rows * other.as_ref().map_or(block.rows / 2, |other| other.rows);
        with_columns!(columns, D => vectorized!(context.simd, |s| tile::<_, D>(s, &points, &floors, block, other)));
        context.advance(pairs as f64 * pair_work(columns))
    })?;
    let mut squares = vec![0.0; rows];
    for (squares, group) in squares.chunks_exact_mut(lanes).zip(sums.chunks_exact(lanes * columns))
    {
        for vector in group.chunks_exact(lanes) {
            squares.iter_mut().zip(vector).for_each(|(square, sum)| *square += sum * sum);
        }
    }
    squares.truncate(matrix.rows());
    Ok(squares)
}
