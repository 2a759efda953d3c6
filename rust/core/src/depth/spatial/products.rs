//! The kernel for many columns: distances and sums as matrix products, a tile at a time.
//!
//! With `w = 1 / |x - y|`, the sum of unit vectors is `x sum(w) - sum(w y)`. Both that and the
//! distance from inner products cancel badly for close pairs, so those are done directly.

use std::ops::Range;

use depthcp_libraries::matrices::{View, add_product, product};

use super::pair_work;
use super::schedule::{Block, triangle};
use crate::numeric::linalg;
use crate::numeric::median::median;
use crate::numeric::simd::{Lanes, vectorized};
use crate::{Context, Matrix, Result};

/// A pair is close if its squared distance is below this share of its two squared lengths.
const CLOSE: f64 = 1e-3;

fn tile_rows(columns: usize) -> usize {
    (4_000_000 / columns).clamp(32, 256)
}

/// Rows of a matrix, centred, each followed by a one so that a product also sums the weights.
struct Centred<'a> {
    source: &'a Matrix,
    first: usize,
    width: usize,
    values: Vec<f64>,
    norms: Vec<f64>,
}

/// Any point amid the data keeps the lengths small, so a few rows' median will do.
fn rough_centre(context: Context, matrix: &Matrix) -> Vec<f64> {
    let rows: Vec<usize> = (0..matrix.rows()).step_by(matrix.rows().div_ceil(15)).collect();
    let few = matrix.select(&rows);
    (0..few.columns()).map(|column| median(context.simd, few.column(column))).collect()
}

impl<'a> Centred<'a> {
    fn new(
        context: Context,
        source: &'a Matrix,
        rows: Range<usize>,
        centre: &[f64],
    ) -> Result<Self> {
        const ROWS: usize = 16;
        let width = source.columns() + 1;
        let mut values = vec![0.0; rows.len() * width];
        let mut norms = vec![0.0; rows.len()];
        context.each(
            values.chunks_mut(ROWS * width).zip(norms.chunks_mut(ROWS)),
            |task, (values, norms)| {
                for (column, centre) in centre.iter().enumerate() {
                    let source = &source.column(column)[rows.start + task * ROWS..];
                    values[column..]
                        .iter_mut()
                        .step_by(width)
                        .zip(source)
                        .for_each(|(slot, x)| *slot = x - centre);
                }
                for (row, norm) in values.chunks_mut(width).zip(norms) {
                    *norm = vectorized!(context.simd, |s| linalg::dot(s, row, row));
                    row[width - 1] = 1.0;
                }
                Ok(())
            },
        )?;
        Ok(Self { source, first: rows.start, width, values, norms })
    }

    fn view(&self, rows: &Range<usize>) -> View<'_> {
        View::from_row_major_slice(
            &self.values[rows.start * self.width..rows.end * self.width],
            rows.len(),
            self.width,
        )
    }

    /// The squared length of each row's sum of unit vectors, from its weighted sum of the others.
    fn finish(&self, sums: &[f64], squares: &mut [f64]) {
        let last = self.width - 1;
        for ((row, sums), square) in
            self.values.chunks(self.width).zip(sums.chunks(self.width)).zip(squares)
        {
            *square =
                row[..last].iter().zip(sums).map(|(x, sum)| (x * sums[last] - sum).powi(2)).sum();
        }
    }
}

/// Turns one row's inner products into weights, with zero for close pairs, and tells if any are.
#[inline(always)]
fn weigh<S: Lanes>(s: S, norm: f64, norms: &[f64], products: &mut [f64]) -> bool {
    let (norms, tail_norms) = S::as_simd_f64s(norms);
    let (products, tail) = S::as_mut_simd_f64s(products);
    let mut least = s.splat_f64s(1.0);
    for (product, &other) in products.iter_mut().zip(norms) {
        let both = s.add_f64s(s.splat_f64s(norm), other);
        let square = s.mul_add_e_f64s(s.splat_f64s(-2.0), *product, both);
        let apart = s.greater_than_f64s(
            square,
            s.mul_add_e_f64s(both, s.splat_f64s(CLOSE), s.splat_f64s(super::FLOOR)),
        );
        *product = s.select_f64s(apart, s.rsqrt(square), s.splat_f64s(0.0));
        least = s.min_f64s(least, *product);
    }
    for (product, other) in tail.iter_mut().zip(tail_norms) {
        let square = norm + other - 2.0 * *product;
        *product = if square > CLOSE * (norm + other) + super::FLOOR {
            square.sqrt().recip()
        } else {
            0.0
        };
    }
    s.reduce_min_f64s(least) == 0.0 || tail.contains(&0.0)
}

/// Adds the pairs between rows of `a` and of `b` to the sums of `a`, and to those of `b` if given.
fn tile(
    context: Context,
    (a, a_rows, a_sums): (&Centred, Range<usize>, &mut [f64]),
    (b, b_rows, mut b_sums): (&Centred, Range<usize>, Option<&mut [f64]>),
) -> Result<()> {
    let width = a.width;
    let columns = a.width - 1;
    let left = a.view(&a_rows);
    let right = b.view(&b_rows);
    let mut weights = product(left.subcols(0, columns), right.subcols(0, columns).transpose());
    let mut gaps = vec![0.0; columns];
    for (i, weights) in weights.chunks_mut(b_rows.len()).enumerate() {
        if !vectorized!(context.simd, |s| weigh(
            s,
            a.norms[a_rows.start + i],
            &b.norms[b_rows.clone()],
            weights
        )) {
            continue;
        }
        for j in (0..b_rows.len()).filter(|&j| weights[j] == 0.0) {
            let row = a.first + a_rows.start + i;
            let other = b.first + b_rows.start + j;
            if std::ptr::eq(a.source, b.source) && row == other {
                continue;
            }
            gaps.iter_mut()
                .enumerate()
                .for_each(|(k, gap)| *gap = a.source.get(row, k) - b.source.get(other, k));
            let inverse = (vectorized!(context.simd, |s| linalg::dot(s, &gaps, &gaps))
                + super::FLOOR)
                .sqrt()
                .recip();
            a_sums[i * width..].iter_mut().zip(&gaps).for_each(|(sum, gap)| *sum -= gap * inverse);
            if let Some(sums) = &mut b_sums {
                sums[j * width..]
                    .iter_mut()
                    .zip(&gaps)
                    .for_each(|(sum, gap)| *sum += gap * inverse);
            }
        }
        context.check()?;
    }
    let weights = View::from_row_major_slice(&weights, a_rows.len(), b_rows.len());
    add_product(a_sums, weights, right);
    if let Some(sums) = b_sums {
        add_product(sums, weights.transpose(), left);
    }
    context.advance((a_rows.len() * b_rows.len()) as f64 * pair_work(columns))
}

/// The squared length of each row's sum of unit vectors from all the rows.
pub fn within(context: Context, matrix: &Matrix) -> Result<Vec<f64>> {
    let rows = matrix.rows();
    let points = Centred::new(context, matrix, 0..rows, &rough_centre(context, matrix))?;
    let mut sums = vec![0.0; points.values.len()];
    triangle(
        context,
        Block { start: 0, rows, sums: &mut sums },
        tile_rows(matrix.columns()),
        &|block, other| {
            let own = block.start..block.start + block.rows;
            let other = match other {
                Some(other) => (&points, other.start..other.start + other.rows, Some(other.sums)),
                None => (&points, own.clone(), None),
            };
            tile(context, (&points, own, block.sums), other)
        },
    )?;
    let mut squares = vec![0.0; rows];
    points.finish(&sums, &mut squares);
    Ok(squares)
}

/// The squared length of each query row's sum of unit vectors from the rows of `reference`.
pub fn against(
    context: Context,
    matrix: &Matrix,
    queries: Range<usize>,
    reference: &Matrix,
) -> Result<Vec<f64>> {
    let centre = rough_centre(context, reference);
    let size = tile_rows(matrix.columns());
    let others = Centred::new(context, reference, 0..reference.rows(), &centre)?;
    let mut squares = vec![0.0; queries.len()];
    context.each(squares.chunks_mut(size), |task, squares| {
        let first = queries.start + task * size;
        let own = Centred::new(context.sized(0), matrix, first..first + squares.len(), &centre)?;
        let mut sums = vec![0.0; own.values.len()];
        for start in (0..reference.rows()).step_by(size) {
            let rows = start..reference.rows().min(start + size);
            tile(context, (&own, 0..squares.len(), &mut sums), (&others, rows, None))?;
        }
        own.finish(&sums, squares);
        Ok(())
    })?;
    Ok(squares)
}
