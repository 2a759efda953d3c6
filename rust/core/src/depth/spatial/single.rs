//! Spatial depth in single precision, with a bound on its error.
//!
//! A *group* of rows, a few vectors long, meets a short *strip* of others. One pass takes all their
//! reciprocal distances, and then a pass for each column adds up the unit vectors. Sums are short, and
//! go on in double precision, so the bound does not grow with the sample.

use std::sync::{Mutex, PoisonError};

use aligned_vec::avec;

use super::schedule::Block;
use super::{depth_from, pair_work};
use crate::numeric::simd::{Lanes, vectorized};
use crate::{Context, Matrix, Result};

/// The relative error of one rounding.
const ROUNDING: f64 = f32::EPSILON as f64 / 2.0;
/// The vectors in a group, the rows in a strip, and the most rows on a side of a tile.
const VECTORS: usize = 4;
const STRIP: usize = 32;
const TILE: usize = 256;
/// Up to this size of a value no squared distance overflows.
pub const LARGEST: f64 = 1e17;
/// Added to a squared distance, so that equal rows have a unit vector of zero.
const FLOOR: f32 = 1e-30;
/// With this added to each point's squared length, rows that are not crowded lie so far apart that the
/// floor changes no unit vector by a thousandth of a rounding.
const FLOOR_SQUARE: f64 = 1e-8;
/// The roundings that are allowed for the input. Rows with close neighbours need more.
const INPUT_ROUNDINGS: f64 = 6.0;

/// One value for each row of a group.
type Group<S> = [<S as pulp::Simd>::f32s; VECTORS];

/// Rows in single precision, one after another.
#[derive(Clone, Copy)]
struct Points<'a> {
    values: &'a [f32],
    columns: usize,
}

impl<'a> Points<'a> {
    fn of(self, block: &Block) -> &'a [f32] {
        &self.values[block.start * self.columns..][..block.rows * self.columns]
    }
}

fn rounded(matrix: &Matrix) -> Vec<f32> {
    let mut values = vec![0.0; matrix.rows() * matrix.columns()];
    for column in 0..matrix.columns() {
        let cells = values.chunks_exact_mut(matrix.columns());
        cells.zip(matrix.column(column)).for_each(|(cells, &x)| cells[column] = x as f32);
    }
    values
}

/// The reciprocal distances from each row of a strip to those of a group.
#[inline(always)]
fn invert<S: Lanes>(s: S, group: &[Group<S>], strip: &[f32], inverses: &mut [Group<S>]) {
    for (row, inverses) in strip.chunks_exact(group.len()).zip(&mut *inverses) {
        let mut squares = [s.splat_f32s(FLOOR); VECTORS];
        for (own, &other) in group.iter().zip(row) {
            for v in 0..VECTORS {
                let gap = s.sub_f32s(own[v], s.splat_f32s(other));
                squares[v] = s.mul_add_e_f32s(gap, gap, squares[v]);
            }
        }
        for v in 0..VECTORS {
            inverses[v] = s.single_rsqrt(squares[v]);
        }
    }
}

/// Adds the unit vectors, column by column, and then the reciprocal distances, to the group's sums. The
/// strip's sums get them too, a vector for each row that is yet to be added up.
#[inline(always)]
fn add<S: Lanes>(
    s: S,
    group: &[Group<S>],
    strip: &[f32],
    inverses: &[Group<S>],
    group_sums: &mut [Group<S>],
    strip_sums: &mut [[S::f32s; STRIP]],
) {
    let columns = group.len();
    for column in 0..=columns {
        let mut totals = [s.splat_f32s(0.0); VECTORS];
        let rows = inverses.iter().zip(&mut strip_sums[column]);
        if let Some(&own) = group.get(column) {
            for ((inverses, sum), row) in rows.zip(strip.chunks_exact(columns)) {
                let other = s.splat_f32s(row[column]);
                let mut part = *sum;
                for v in 0..VECTORS {
                    let gap = s.sub_f32s(own[v], other);
                    totals[v] = s.mul_add_e_f32s(gap, inverses[v], totals[v]);
                    part = s.negate_mul_add_e_f32s(gap, inverses[v], part);
                }
                *sum = part;
            }
        } else {
            for (&[a, b, c, d], sum) in rows {
                for (total, inverse) in totals.iter_mut().zip([a, b, c, d]) {
                    *total = s.add_f32s(*total, inverse);
                }
                *sum = s.add_f32s(*sum, s.add_f32s(s.add_f32s(a, b), s.add_f32s(c, d)));
            }
        }
        for (sum, total) in group_sums[column].iter_mut().zip(totals) {
            *sum = s.add_f32s(*sum, total);
        }
    }
}

/// The pairs between a block and a later one, or within the block if there is no other.
#[inline(always)]
fn tile<S: Lanes>(s: S, points: Points, block: Block, mut other: Option<Block>) {
    let columns = points.columns;
    let size = VECTORS * S::F32_LANES;
    let zeros = [s.splat_f32s(0.0); VECTORS];
    let count = block.rows.div_ceil(size);
    let mut groups = avec![[64]| zeros; count * columns];
    for (group, rows) in groups.chunks_mut(columns).zip(points.of(&block).chunks(size * columns)) {
        for (column, cells) in group.iter_mut().enumerate() {
            let cells: &mut [f32] = bytemuck::cast_slice_mut(cells);
            cells
                .iter_mut()
                .zip(rows.chunks_exact(columns))
                .for_each(|(cell, row)| *cell = row[column]);
        }
    }
    let is_within = other.is_none();
    let strips = points.of(other.as_ref().unwrap_or(&block));
    let mut group_sums = avec![[64]| zeros; count * (columns + 1)];
    let mut strip_sums = avec![[64]| [zeros[0]; STRIP]; columns + 1];
    let mut inverses = avec![[64]| zeros; STRIP];
    for (index, strip) in strips.chunks(STRIP * columns).enumerate() {
        let start = index * STRIP;
        let inverses = &mut inverses[..strip.len() / columns];
        let skipped = if is_within { start / size } else { 0 };
        let pairs = groups.chunks(columns).zip(group_sums.chunks_mut(columns + 1));
        for (number, (group, sums)) in pairs.enumerate().skip(skipped) {
            let first = number * size;
            invert(s, group, strip, inverses);
            let is_full = first + size <= block.rows && (!is_within || first >= start + STRIP);
            for (row, inverses) in (start..).zip(&mut *inverses).take_while(|_| !is_full) {
                let cells: &mut [f32] = bytemuck::cast_slice_mut(inverses);
                // Padding counts for nothing, a pair within a block counts once, and no row meets itself.
                if block.rows < first + size {
                    cells[block.rows - first..].fill(0.0);
                }
                if is_within && row >= first {
                    cells[..size.min(row + 1 - first)].fill(0.0);
                }
            }
            add(s, group, strip, inverses, sums, &mut strip_sums);
        }
        let totals = other.as_mut().map_or(&mut *block.sums, |other| other.sums);
        for (column, sums) in strip_sums.iter_mut().enumerate() {
            for (totals, sum) in
                totals[start * (columns + 1)..].chunks_exact_mut(columns + 1).zip(sums)
            {
                totals[column] += f64::from(s.reduce_sum_f32s(std::mem::replace(sum, zeros[0])));
            }
        }
    }
    for (totals, sums) in
        block.sums.chunks_mut(size * (columns + 1)).zip(group_sums.chunks(columns + 1))
    {
        for (column, sums) in sums.iter().enumerate() {
            let sums: &[f32] = bytemuck::cast_slice(sums);
            for (totals, &sum) in totals.chunks_exact_mut(columns + 1).zip(sums) {
                totals[column] += f64::from(sum);
            }
        }
    }
}

/// Depths that are nearly right.
pub struct Estimates {
    pub depths: Vec<f64>,
    /// No depth is off by more than this, except those of the `crowded` rows.
    pub error: f64,
    /// The rows that lie so close to others that rounding them may have turned their unit vectors.
    pub crowded: Vec<usize>,
}

/// The maximum number of roundings by which one unit vector is off, once it is in a sum.
fn roundings<S: Lanes>(_: S, columns: usize) -> f64 {
    // One for the difference, half of each in its squared length, and those of the reciprocal root.
    let of_vector = 1.0 + 0.5 * (columns + 1) as f64 + S::SINGLE_RSQRT_ROUNDINGS;
    // A running sum of n terms is off by at most (n + 1) / 2 roundings for each. A sum has one more
    // term than it should where a tile is not a whole number of strips or groups.
    let running = |terms: usize| 0.5 * (terms + 1) as f64;
    let in_group = running(STRIP) + running(TILE / STRIP + 1);
    let groups = TILE / (VECTORS * S::F32_LANES) + 1;
    let in_strip = running(VECTORS * groups) + f64::from(S::F32_LANES.ilog2());
    // One more covers the terms of second order.
    of_vector + in_group.max(in_strip) + 1.0
}

/// The depth of each row among all. No value may be larger than [`LARGEST`].
pub fn estimates(context: Context, matrix: &Matrix) -> Result<Estimates> {
    let rows = matrix.rows();
    let columns = matrix.columns();
    let values = rounded(matrix);
    let points = Points { values: &values, columns };
    let run = |block: Block, other: Option<Block>, pairs: usize| {
        vectorized!(context.simd, |s| tile(s, points, block, other));
        context.advance(pairs as f64 * pair_work(columns))
    };
    let mut sums = vec![0.0; rows * (columns + 1)];
    // Sums that are added in another order change no rank, so no tile need wait for another.
    let blocks: Vec<Mutex<&mut [f64]>> =
        sums.chunks_mut(TILE * (columns + 1)).map(Mutex::new).collect();
    let tiles: Vec<[usize; 2]> =
        (0..blocks.len()).flat_map(|later| (0..=later).map(move |k| [k, later])).collect();
    let length = |index: usize| TILE.min(rows - index * TILE);
    context.each(tiles, |_, indices| {
        let mut parts = indices.map(|index| vec![0.0; length(index) * (columns + 1)]);
        let [own, other] = &mut parts;
        let block = |index: usize, sums| Block { start: index * TILE, rows: length(index), sums };
        let [first, second] = indices;
        if first == second {
            other.clear();
            run(block(first, own), None, length(first).pow(2) / 2)?;
        } else {
            run(block(first, own), Some(block(second, other)), TILE * length(second))?;
        }
        for (index, part) in indices.into_iter().zip(parts) {
            let mut sums = blocks[index].lock().unwrap_or_else(PoisonError::into_inner);
            sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
        Ok(())
    })?;
    drop(blocks);
    let mut depths = Vec::with_capacity(rows);
    let mut crowded = Vec::new();
    for (row, (sums, point)) in sums.chunks(columns + 1).zip(values.chunks(columns)).enumerate() {
        depths.push(depth_from(sums[..columns].iter().map(|sum| sum * sum).sum(), rows));
        // Rounding x and y moves x - y by at most 2 |x| + |x - y| roundings. That turns its unit vector
        // by at most that over |x - y|, to first order.
        let square = point.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() + FLOOR_SQUARE;
        if square * (2.0 * sums[columns]).powi(2) > ((INPUT_ROUNDINGS - 1.0) * rows as f64).powi(2)
        {
            crowded.push(row);
        }
    }
    let error = (vectorized!(context.simd, |s| roundings(s, columns)) + INPUT_ROUNDINGS) * ROUNDING;
    Ok(Estimates { depths, error, crowded })
}
