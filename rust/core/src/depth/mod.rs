//! Depth functions: how central each row is in a sample.

pub mod functional;
pub mod halfspace;
mod line;
pub mod mahalanobis;
pub mod mcd;
pub mod spatial;
pub mod standardize;

use std::ops::Range;

use crate::cost::Shape;
use crate::numeric::median::Spread;
use crate::numeric::ranks::{Tolerance, mid_ranks, snap};
use crate::{Context, Error, Matrix, Result, memory};

/// One matrix whose first `sample` rows define the depth, and the rows whose depth is wanted:
/// either the sample itself or all the rows after it.
#[derive(Debug, Clone, Copy)]
pub struct Rows<'a> {
    pub data: &'a Matrix,
    pub sample: usize,
}

impl<'a> Rows<'a> {
    /// Each row in its own sample.
    pub fn own(data: &'a Matrix) -> Self {
        Self { data, sample: data.rows() }
    }

    pub fn is_own(self) -> bool {
        self.sample == self.data.rows()
    }

    pub fn queries(self) -> Range<usize> {
        if self.is_own() { 0..self.sample } else { self.sample..self.data.rows() }
    }

    /// The same rows in other coordinates.
    pub fn with<'b>(self, data: &'b Matrix) -> Rows<'b> {
        Rows { data, sample: self.sample }
    }
}

/// Takes the ranks of the interval with the given index.
pub type Visitor<'a> = dyn Fn(usize, &[f64]) + Sync + 'a;

/// A depth function. Every method works with every implementation.
pub trait Depth: Sync {
    /// The depth of each query row.
    fn values(&self, context: Context, rows: Rows) -> Result<Vec<f64>>;

    /// The mid-rank of each row's depth in its own sample. The deepest row is highest.
    fn ranks(&self, context: Context, data: &Matrix) -> Result<Vec<f64>> {
        mid_ranks(context, &self.values(context, Rows::own(data))?, self.tolerance())
    }

    /// As [`Self::ranks`], but depths within a millionth may be out of order, and a long series may be
    /// standardised by a sample of it. The columns have these `spreads`.
    fn rough_ranks(
        &self,
        context: Context,
        data: &Matrix,
        _spreads: &[Spread],
    ) -> Result<Vec<f64>> {
        self.ranks(context, data)
    }

    /// The rounding error that equal depths may differ by.
    fn tolerance(&self) -> Tolerance;

    /// The work, in the units of [`crate::cost`], for `queries` rows against a sample, or for
    /// the sample itself if there are none. Fails if the shape is beyond this depth's limits.
    fn work(&self, sample: usize, queries: Option<usize>, columns: usize) -> Result<f64>;

    /// A version that ranks against `size` random rows, if there is one and none was chosen.
    fn subsampled(&self, _size: usize, _seed: u64) -> Option<Box<dyn Depth>> {
        None
    }

    /// If it takes each row for a curve, the grid points that are averaged before slopes are taken.
    fn curve_block(&self, _columns: usize) -> Option<usize> {
        None
    }

    /// Wild binary segmentation skips intervals with no more rows than this.
    /// The limits are those of the authors' scripts.
    fn too_short(&self, columns: usize) -> usize {
        columns + 2
    }

    fn interval_work(
        &self,
        _rows: usize,
        columns: usize,
        intervals: &[Range<usize>],
    ) -> Result<f64> {
        separate_work(self, columns, intervals)
    }

    /// Ranks the rows of each interval within that interval.
    fn rank_intervals(
        &self,
        context: Context,
        data: &Matrix,
        intervals: &[Range<usize>],
        visit: &Visitor,
    ) -> Result<()> {
        rank_separately(self, context, data, intervals, visit)
    }
}

fn separate_work<D: Depth + ?Sized>(
    depth: &D,
    columns: usize,
    intervals: &[Range<usize>],
) -> Result<f64> {
    intervals.iter().map(|rows| depth.work(rows.len(), None, columns)).sum()
}

/// Computes each interval's depths afresh. An interval where the depth is undefined is skipped.
pub fn rank_separately<D: Depth + ?Sized>(
    depth: &D,
    context: Context,
    data: &Matrix,
    intervals: &[Range<usize>],
    visit: &Visitor,
) -> Result<()> {
    context.each(intervals, |index, rows| {
        let inner = context.sized(rows.len() * data.columns());
        match depth.ranks(inner, &data.slice(rows.clone())) {
            Ok(ranks) => visit(index, &ranks),
            Err(Error::Degenerate(_)) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    })
}

/// The depth of each row in `reference`, or else in its own sample, with exact ties.
pub fn values(
    depth: &dyn Depth,
    context: Context,
    data: &Matrix,
    reference: Option<&Matrix>,
) -> Result<Vec<f64>> {
    for matrix in std::iter::once(data).chain(reference) {
        matrix.require_finite(context)?;
    }
    let rows = data.rows() + reference.map_or(0, Matrix::rows);
    memory::room_for(Shape { rows, ..data.shape() }, usize::from(reference.is_some()), 0)?;
    let mut values = match reference {
        Some(reference) => {
            depth.values(context, Rows { data: &reference.stack(data), sample: reference.rows() })
        }
        None => depth.values(context, Rows::own(data)),
    }?;
    snap(context, &mut values, depth.tolerance())?;
    Ok(values)
}
