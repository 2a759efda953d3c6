//! Exact ranks from depths in single precision. Rows whose order is in doubt are done again in double.

use super::single::{self, Estimates};
use super::{Points, TIE, Width, depth_from, reference, sized};
use crate::numeric::order::sorted;
use crate::numeric::ranks::{Tolerance, of_sorted};
use crate::{Context, Matrix, Result};

/// With fewer rows the kernel's set-up outweighs its gain.
const FEWEST_ROWS: usize = 48;
/// With more, depths lie so close together that over a quarter of them are in doubt.
const MOST_ROWS: usize = 14_000;
/// Doing one row in this many again costs as much as doing every pair in double precision.
const MOST_DOUBTED: usize = 2;

/// Whether single precision is likely to be quicker.
fn pays(context: Context, points: &Points) -> bool {
    let matrix = &*points.matrix;
    let fits = |column| {
        matrix.column(column).iter().fold(true, |all, x| all & (x.abs() <= single::LARGEST))
    };
    context.simd.lanes() > 1
        && (FEWEST_ROWS..=MOST_ROWS).contains(&matrix.rows())
        && !points.extreme
        && Width::of(matrix.columns()).is_some()
        && (0..matrix.columns()).all(fits)
}

fn exact_depths(context: Context, matrix: &Matrix, rows: &[usize]) -> Result<Vec<f64>> {
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let context = sized(context, rows.len(), matrix.rows(), matrix.columns());
    let squares = reference::against(context, &matrix.select(rows), 0..rows.len(), matrix)?;
    Ok(squares.into_iter().map(|square| depth_from(square, matrix.rows())).collect())
}

/// The ranks of the rows' depths among all. It is `None` where this way to them is no quicker.
pub fn ranks(context: Context, points: &Points) -> Result<Option<Vec<f64>>> {
    if !pays(context, points) {
        return Ok(None);
    }
    let matrix = &*points.matrix;
    let context = sized(context, matrix.rows(), matrix.rows(), matrix.columns());
    let most = matrix.rows() / MOST_DOUBTED;
    let Estimates { mut depths, error, crowded } = single::estimates(context, matrix)?;
    if crowded.len() > most {
        return Ok(None);
    }
    for (&row, depth) in crowded.iter().zip(exact_depths(context, matrix, &crowded)?) {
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
    let exact = exact_depths(context, matrix, &doubted)?;
    runs.iter_mut()
        .flat_map(|run| run.iter_mut())
        .zip(exact)
        .for_each(|(item, depth)| item.0 = depth);
    runs.iter_mut().for_each(|run| run.sort_unstable_by(|a, b| a.0.total_cmp(&b.0)));
    of_sorted(context, &items, Tolerance::Absolute(TIE)).map(Some)
}
