//! Spatial depth against a few rows, for ranks whose exact order does not matter.
//!
//! The shape is fitted to a bounded sample. Each tile of rows is then scaled, whitened and set against
//! the reference in single precision while it is in the cache, so the series is read once and not copied.

use super::{Width, pair_work, with_columns};
use crate::depth::standardize::{self, ROWS_PER_COLUMN};
use crate::numeric::linalg::{self, Map};
use crate::numeric::median::Spread;
use crate::numeric::reduce::{greater, lesser};
use crate::numeric::sample::{ENOUGH, scattered};
use crate::numeric::simd::{Lanes, vectorized};
use crate::{Context, Matrix, Result};

/// The rows of the reference whose distances are taken at once.
const STRIP: usize = 32;
/// The rows in a task.
const TILE: usize = 256;
/// Values stop here, so that no squared distance overflows.
const LARGEST: f64 = 1e15;
/// Added to a squared distance, so that equal rows have a unit vector of zero.
const FLOOR: f32 = 1e-30;

#[inline(always)]
fn single(value: f64) -> f32 {
    lesser(greater(-LARGEST, value), LARGEST) as f32
}

/// The squared length of the sum of the unit vectors from the reference, for two vectors of rows. One
/// fills the time in which the other waits for its reciprocal root.
#[inline(always)]
fn squared_sums<S: Lanes, const D: usize>(
    s: S,
    own: &[[S::f32s; D]; 2],
    reference: &[[f32; D]],
) -> [S::f32s; 2] {
    let mut inverses = [[s.splat_f32s(0.0); 2]; STRIP];
    let mut totals = [[s.splat_f32s(0.0); D]; 2];
    for strip in reference.chunks(STRIP) {
        for (row, inverses) in strip.iter().zip(&mut inverses) {
            let mut squares = [s.splat_f32s(FLOOR); 2];
            for k in 0..D {
                for v in 0..2 {
                    let gap = s.sub_f32s(s.splat_f32s(row[k]), own[v][k]);
                    squares[v] = s.mul_add_e_f32s(gap, gap, squares[v]);
                }
            }
            *inverses = [s.single_rsqrt(squares[0]), s.single_rsqrt(squares[1])];
        }
        for (row, inverses) in strip.iter().zip(&inverses) {
            for k in 0..D {
                for v in 0..2 {
                    let gap = s.sub_f32s(s.splat_f32s(row[k]), own[v][k]);
                    totals[v][k] = s.mul_add_e_f32s(gap, inverses[v], totals[v][k]);
                }
            }
        }
    }
    let mut squares = [s.splat_f32s(0.0); 2];
    for (square, totals) in squares.iter_mut().zip(totals) {
        for total in totals {
            *square = s.mul_add_e_f32s(total, total, *square);
        }
    }
    squares
}

/// The depth of each of the points among the `reference`, which is stored row by row.
#[inline(always)]
fn tile<S: Lanes, const D: usize>(s: S, points: &Matrix, reference: &[f32], depths: &mut [f64]) {
    let reference = reference.as_chunks::<D>().0;
    let mut columns = [[0.0; TILE]; D];
    for (k, cells) in columns.iter_mut().enumerate() {
        cells.iter_mut().zip(points.column(k)).for_each(|(cell, &x)| *cell = single(x));
    }
    let mut squares = [0.0f32; TILE];
    let pairs = S::as_mut_simd_f32s(&mut squares).0.as_chunks_mut::<2>().0;
    for (index, pair) in pairs[..depths.len().div_ceil(2 * S::F32_LANES)].iter_mut().enumerate() {
        let mut own = [[s.splat_f32s(0.0); D]; 2];
        for (k, cells) in columns.iter().enumerate() {
            [own[0][k], own[1][k]] = S::as_simd_f32s(cells).0.as_chunks().0[index];
        }
        *pair = squared_sums(s, &own, reference);
    }
    let unit = (reference.len() as f64).recip();
    for (depth, square) in depths.iter_mut().zip(squares) {
        *depth = 1.0 - f64::from(square.sqrt()) * unit;
    }
}

/// The columns of a series that vary, each with its spread.
struct Varying<'a> {
    data: &'a Matrix,
    columns: Vec<(usize, Spread)>,
}

impl Varying<'_> {
    /// A run of rows from `first` on, centred and scaled.
    fn scaled(&self, context: Context, data: &Matrix, first: usize, count: usize) -> Matrix {
        let mut scaled = Matrix::zeros(count, self.columns.len());
        for (out, &(column, spread)) in scaled.columns_mut().zip(&self.columns) {
            spread.apply(context.simd, &data.column(column)[first..], out);
        }
        scaled
    }

    fn sample(&self, context: Context, rows: &[usize]) -> Matrix {
        self.scaled(context, &self.data.select(rows), 0, rows.len())
    }

    /// The map that whitens scaled rows, where [`standardize::robust`] would find one.
    fn whitening(&self, context: Context) -> Result<Option<Map>> {
        let size = self.columns.len();
        if self.data.rows() < ROWS_PER_COLUMN * size {
            return Ok(None);
        }
        let sample = match self.data.rows() {
            rows @ ..=ENOUGH => self.scaled(context, self.data, 0, rows),
            rows => self.sample(context, &Vec::from_iter(scattered(rows, ENOUGH))),
        };
        let rough = standardize::bounded_fit(context, &sample, sample.rows())?.map;
        standardize::refined(context, &sample, &rough)
    }
}

/// Each row's depth among the `chosen` ones, to within about a millionth. It is `None` unless the rows
/// have a [`Width`].
pub fn depths(
    context: Context,
    data: &Matrix,
    spreads: &[Spread],
    chosen: &[usize],
) -> Result<Option<Vec<f64>>> {
    let columns = spreads.iter().copied().enumerate().filter(|own| own.1.scale > 0.0).collect();
    let varying = Varying { data, columns };
    let size = varying.columns.len();
    if Width::of(size).is_none() {
        return Ok(None);
    }
    let map = varying.whitening(context)?;
    let Some(width) = Width::of(map.as_ref().map_or(size, Map::outputs)) else { return Ok(None) };
    let origin = vec![0.0; size];
    let whitened = |scaled: Matrix| match &map {
        Some(map) => linalg::transform(context.sized(0), &scaled, &origin, map),
        None => Ok(scaled),
    };
    let reference = whitened(varying.sample(context, chosen))?.row_major(0..chosen.len());
    let reference: Vec<f32> = reference.into_iter().map(single).collect();
    let work = |rows: usize| (rows * chosen.len()) as f64 * pair_work(size);
    let mut depths = vec![0.0; data.rows()];
    context.sized(work(data.rows()) as usize / 2).each(depths.chunks_mut(TILE), |index, depths| {
        let points = whitened(varying.scaled(context, data, index * TILE, depths.len()))?;
        with_columns!(width, D => vectorized!(context.simd, |s| tile::<_, D>(s, &points, &reference, depths)));
        context.advance(work(depths.len()))
    })?;
    Ok(Some(depths))
}
