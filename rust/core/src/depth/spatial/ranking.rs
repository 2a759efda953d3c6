//! Exact ranks from depths in single precision. Rows whose order is in doubt are done again in double.

use super::single::{self, Estimates};
use super::{Points, TIE, Width, depth_from, reference, sized};
use crate::numeric::order::sorted;
use crate::numeric::ranks::{Tolerance, of_sorted};
use crate::{Context, Matrix, Result};

/// With fewer rows the kernel's set-up outweighs its gain.
const FEWEST_ROWS: usize = 48;
/// With more, depths lie so close together that over a quarter of them are in doubt. A row that is done
/// again does not share its pairs, so this comes sooner than against a subsample.
const MOST_ROWS: usize = 14_000;
const MOST_AGAINST_SUBSAMPLE: usize = 20_000;
/// Doing one row in this many again costs as much as doing every pair in double precision.
const MOST_DOUBTED: usize = 2;

/// Whether single precision is likely to be quicker.
fn pays(context: Context, points: &Points, subsampled: bool) -> bool {
    let matrix = &*points.matrix;
    let most = if subsampled { MOST_AGAINST_SUBSAMPLE } else { MOST_ROWS };
    let fits = |column| {
        matrix.column(column).iter().fold(true, |all, x| all & (x.abs() <= single::LARGEST))
    };
    context.simd.lanes() > 1
        && (FEWEST_ROWS..=most).contains(&matrix.rows())
        && !points.extreme
        && Width::of(matrix.columns()).is_some()
        && (0..matrix.columns()).all(fits)
}

fn exact_depths(
    context: Context,
    matrix: &Matrix,
    rows: &[usize],
    sample: &Matrix,
) -> Result<Vec<f64>> {
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let context = sized(context, rows.len(), sample.rows(), sample.columns());
    let squares = reference::against(context, &matrix.select(rows), 0..rows.len(), sample)?;
    Ok(squares.into_iter().map(|square| depth_from(square, sample.rows())).collect())
}

/// The ranks of the rows' depths among the `chosen` rows, or else among all. It is `None` where this way
/// to them is no quicker.
pub fn ranks(
    context: Context,
    points: &Points,
    chosen: Option<&[usize]>,
) -> Result<Option<Vec<f64>>> {
    if !pays(context, points, chosen.is_some()) {
        return Ok(None);
    }
    let matrix = &*points.matrix;
    let subsample = chosen.map(|rows| matrix.select(rows));
    let sample = subsample.as_ref().unwrap_or(matrix);
    let context = sized(context, matrix.rows(), sample.rows(), sample.columns());
    let most = matrix.rows() / MOST_DOUBTED;
    let Estimates { mut depths, error, crowded } = single::estimates(context, matrix, chosen)?;
    if crowded.len() > most {
        return Ok(None);
    }
    for (&row, depth) in crowded.iter().zip(exact_depths(context, matrix, &crowded, sample)?) {
        depths[row] = depth;
    }
    // Depths that are farther apart than this are in the right order, and do not tie.
    let doubt = Tolerance::Absolute(2.0 * (error + TIE));
    let mut items = sorted(context, &depths)?;
    let mut runs: Vec<_> =
        items.chunk_by_mut(|a, b| doubt.ties(a, b)).filter(|run| run.len() > 1).collect();
    let doubted: Vec<usize> =
        runs.iter().flat_map(|run| run.iter()).map(|item| item.1 as usize).collect();
    if doubted.len() > most {
        return Ok(None);
    }
    let exact = exact_depths(context, matrix, &doubted, sample)?;
    runs.iter_mut()
        .flat_map(|run| run.iter_mut())
        .zip(exact)
        .for_each(|(item, depth)| item.0 = depth);
    runs.iter_mut().for_each(|run| run.sort_unstable_by(|a, b| a.0.total_cmp(&b.0)));
    of_sorted(context, &items, Tolerance::Absolute(TIE)).map(Some)
}
