//! Vectorised passes over the rows of a matrix. Weights are padded like a column, with zeros.

use super::Map;
use crate::cost::Shape;
use crate::numeric::simd::{Lanes, MAX_LANES, vectorized};
use crate::{Context, Matrix, Result, memory};

/// Rows that are centred together and then stay in cache.
const TILE: usize = 256;

/// Rows in one task: enough to be worth a thread, and few enough to cancel promptly.
fn task_rows(data: &Matrix) -> usize {
    ((1 << 20) / data.columns().pow(2).max(32))
        .max(data.rows() / 4096)
        .max(1)
        .next_multiple_of(TILE)
}

fn sized<'a>(context: Context<'a>, data: &Matrix) -> Context<'a> {
    context.sized(data.rows() * data.columns() * data.columns() / 8)
}

#[inline(always)]
pub fn dot<S: Lanes>(s: S, a: &[f64], b: &[f64]) -> f64 {
    let (b, b_tail) = S::as_simd_f64s(&b[..a.len()]);
    let (a, a_tail) = S::as_simd_f64s(a);
    let (a_fours, a_rest) = a.as_chunks::<4>();
    let (b_fours, b_rest) = b.as_chunks::<4>();
    let mut sums = [s.splat_f64s(0.0); 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for k in 0..4 {
            sums[k] = s.mul_add_e_f64s(a[k], b[k], sums[k]);
        }
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sums[0] = s.mul_add_e_f64s(a, b, sums[0]);
    }
    let sum = s.add_f64s(s.add_f64s(sums[0], sums[1]), s.add_f64s(sums[2], sums[3]));
    a_tail.iter().zip(b_tail).fold(s.reduce_sum_f64s(sum), |sum, (a, b)| sum + a * b)
}

/// The products of one column with four others, which share its loads. All have whole vectors.
#[inline(always)]
fn dots<S: Lanes>(s: S, own: &[f64], others: [&[f64]; 4]) -> [f64; 4] {
    let (own, last) = S::as_simd_f64s(own).0.as_chunks::<2>();
    let mut sums = [[s.splat_f64s(0.0); 2]; 4];
    let [a, b, c, d] = others.map(|other| S::as_simd_f64s(other).0.as_chunks::<2>());
    for (own, ((a, b), (c, d))) in own.iter().zip(a.0.iter().zip(b.0).zip(c.0.iter().zip(d.0))) {
        for (sums, other) in sums.iter_mut().zip([a, b, c, d]) {
            sums[0] = s.mul_add_e_f64s(own[0], other[0], sums[0]);
            sums[1] = s.mul_add_e_f64s(own[1], other[1], sums[1]);
        }
    }
    let mut totals = [0.0; 4];
    for (k, other) in [a.1, b.1, c.1, d.1].into_iter().enumerate() {
        for (&own, &other) in last.iter().zip(other) {
            sums[k][0] = s.mul_add_e_f64s(own, other, sums[k][0]);
        }
        totals[k] = s.reduce_sum_f64s(s.add_f64s(sums[k][0], sums[k][1]));
    }
    totals
}

#[inline(always)]
fn raise_to_sizes<S: Lanes>(s: S, sizes: &mut [f64], values: &[f64]) {
    for (largest, &x) in S::as_mut_simd_f64s(sizes).0.iter_mut().zip(S::as_simd_f64s(values).0) {
        *largest = s.max_f64s(*largest, s.abs_f64s(x));
    }
}

/// The largest absolute value in each of the first `count` rows, or `floor` if that is larger.
/// The padding is zero.
pub fn largest_sizes(context: Context, data: &Matrix, count: usize, floor: f64) -> Vec<f64> {
    let mut sizes = vec![0.0; count.next_multiple_of(MAX_LANES)];
    sizes[..count].fill(floor);
    vectorized!(context.simd, |s| for column in 0..data.columns() {
        raise_to_sizes(s, &mut sizes, data.padded(column));
    });
    sizes[count..].fill(0.0);
    sizes
}

/// The mean of the rows, weighted by the squares of `roots`.
pub fn mean(context: Context, data: &Matrix, roots: &[f64]) -> Vec<f64> {
    let weights: Vec<f64> = roots.iter().map(|root| root * root).collect();
    let mut mean = vec![0.0; data.columns()];
    vectorized!(context.simd, |s| {
        let total = dot(s, roots, roots);
        for (column, mean) in mean.iter_mut().enumerate() {
            *mean = dot(s, &weights, data.padded(column)) / total;
        }
    });
    mean
}

/// The sum over rows of `y y'`, where `y = root * (row - centre)`.
pub fn scatter(context: Context, data: &Matrix, centre: &[f64], roots: &[f64]) -> Result<Vec<f64>> {
    let size = data.columns();
    // Each task holds a matrix of its own, so their number is bounded.
    let rows = task_rows(data).max(roots.len().div_ceil(32).next_multiple_of(TILE));
    let parts = sized(context, data).map(roots.len().div_ceil(rows), |task| {
        let mut sums = vec![0.0; size * size];
        let mut tile = vec![0.0; size * TILE.min(roots.len())];
        for start in (task * rows..roots.len().min((task + 1) * rows)).step_by(TILE) {
            let len = TILE.min(roots.len() - start);
            vectorized!(context.simd, |s| for i in 0..size {
                let values = data.padded(i)[start..].iter().zip(&roots[start..]);
                let centre = centre[i];
                for (y, (x, root)) in tile[i * len..][..len].iter_mut().zip(values) {
                    *y = root * (x - centre);
                }
                let own = &tile[i * len..][..len];
                for first in (0..=i).step_by(4) {
                    let others = [0, 1, 2, 3].map(|k| &tile[(first + k).min(i) * len..][..len]);
                    let sums = &mut sums[i * size..][first..=i];
                    sums.iter_mut().zip(dots(s, own, others)).for_each(|(sum, dot)| *sum += dot);
                }
            });
            context.check()?;
        }
        Ok(sums)
    })?;
    let add = |mut total: Vec<f64>, part: Vec<f64>| {
        total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
        total
    };
    let mut sums = parts.into_iter().reduce(add).unwrap_or_default();
    for i in 0..size {
        for j in 0..i {
            sums[j * size + i] = sums[i * size + j];
        }
    }
    Ok(sums)
}

/// One output of a map for the `U` vectors of rows from `start`.
#[inline(always)]
fn combine<S: Lanes, const U: usize>(
    s: S,
    data: &Matrix,
    start: usize,
    centre: &[f64],
    factors: &[f64],
) -> [S::f64s; U] {
    let mut sums = [s.splat_f64s(0.0); U];
    let values = data.values();
    let stride = data.stride();
    for (column, (&factor, &centre)) in factors.iter().zip(centre).enumerate() {
        // Half of a triangular map is zero.
        if factor != 0.0 {
            let values = &values[column * stride + start..][..U * S::F64_LANES];
            for (u, sum) in sums.iter_mut().enumerate() {
                let centred = s.sub_f64s(s.load(values, u * S::F64_LANES), s.splat_f64s(centre));
                *sum = s.mul_add_e_f64s(centred, s.splat_f64s(factor), *sum);
            }
        }
    }
    sums
}

/// Writes one output of a map for the rows from `start`, or adds its square if `SQUARE`.
#[inline(always)]
fn project<S: Lanes, const SQUARE: bool>(
    s: S,
    data: &Matrix,
    start: usize,
    centre: &[f64],
    factors: &[f64],
    out: &mut [f64],
) {
    let (eights, rest) = S::as_mut_simd_f64s(out).0.as_chunks_mut::<8>();
    let mut row = start;
    for slots in eights {
        let values = combine::<S, 8>(s, data, row, centre, factors);
        for (slot, y) in slots.iter_mut().zip(values) {
            *slot = if SQUARE { s.mul_add_e_f64s(y, y, *slot) } else { y };
        }
        row += 8 * S::F64_LANES;
    }
    for slot in rest {
        let [y] = combine(s, data, row, centre, factors);
        *slot = if SQUARE { s.mul_add_e_f64s(y, y, *slot) } else { y };
        row += S::F64_LANES;
    }
}

/// `map (row - centre)` for each row.
pub fn transform(context: Context, data: &Matrix, centre: &[f64], map: &Map) -> Result<Matrix> {
    memory::room_for(Shape { rows: data.rows(), columns: map.outputs() }, 1, 2)?;
    let mut out = Matrix::zeros(data.rows(), map.outputs());
    let rows = task_rows(data);
    sized(context, data).each(out.blocks_mut(rows), |task, block| {
        for (index, out) in block.into_iter().enumerate() {
            vectorized!(context.simd, |s| project::<_, false>(
                s,
                data,
                task * rows,
                centre,
                map.row(index),
                out
            ));
        }
        Ok(())
    })?;
    Ok(out)
}

/// Replaces each row by `map row`, which must have no more columns.
pub fn transform_in_place(context: Context, mut data: Matrix, map: &Map) -> Result<Matrix> {
    let centre = &vec![0.0; data.columns()];
    let rows = task_rows(&data);
    sized(context, &data).each(data.blocks_mut(rows), |_, mut block| {
        let len = block.first().map_or(0, |column| column.len());
        let mut tile = Matrix::zeros(TILE.min(len), block.len());
        for start in (0..len).step_by(TILE) {
            let part = start..len.min(start + TILE);
            for (copy, column) in tile.columns_mut().zip(&block) {
                copy[..part.len()].copy_from_slice(&column[part.clone()]);
            }
            vectorized!(context.simd, |s| for (index, column) in
                block[..map.outputs()].iter_mut().enumerate()
            {
                project::<_, false>(s, &tile, 0, centre, map.row(index), &mut column[part.clone()]);
            });
        }
        Ok(())
    })?;
    data.retain_columns(|column| column < map.outputs());
    Ok(data)
}

/// The squared length of `map (row - centre)` for the first `count` rows, and then for enough
/// further rows or padding to fill a vector.
pub fn squared_norms(
    context: Context,
    data: &Matrix,
    count: usize,
    centre: &[f64],
    map: &Map,
) -> Result<Vec<f64>> {
    let mut norms = vec![0.0; count.next_multiple_of(MAX_LANES)];
    let rows = task_rows(data);
    sized(context, data).each(norms.chunks_mut(rows), |task, out| {
        vectorized!(context.simd, |s| for (index, out) in out.chunks_mut(TILE).enumerate() {
            for output in 0..map.outputs() {
                project::<_, true>(
                    s,
                    data,
                    task * rows + index * TILE,
                    centre,
                    map.row(output),
                    out,
                );
            }
        });
        Ok(())
    })?;
    Ok(norms)
}
