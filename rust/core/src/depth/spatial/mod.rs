//! Spatial depth: one minus the length of the mean unit vector from the sample to a point.

mod intervals;
mod pairs;
mod products;
mod ranking;
mod reference;
mod rough;
mod schedule;
mod single;
mod stages;
mod sweep;

use std::borrow::Cow;
use std::ops::Range;

use super::{Depth, Rows, Visitor, line, rank_separately, separate_work};
use crate::context::random;
use crate::depth::standardize;
use crate::error::{Piece, Remedy};
use crate::numeric::median::Spread;
use crate::numeric::ranks::{Tolerance, mid_ranks};
use crate::numeric::simd::vectorized;
use crate::{Context, Matrix, Result, cost, memory};

/// Added to every squared distance, so that a row's unit vector to itself is zero with no branch.
const FLOOR: f64 = 1e-300;
/// Depths this close are equal. The kernels' reciprocal roots are right to 2e-13.
const TIE: f64 = 1e-12;

/// A number of columns that the register kernels are compiled for.
#[derive(Debug, Clone, Copy)]
enum Width {
    W2,
    W3,
    W4,
    W5,
    W6,
    W7,
    W8,
    W9,
    W10,
    W11,
    W12,
}

impl Width {
    fn of(columns: usize) -> Option<Self> {
        use Width::*;
        [W2, W3, W4, W5, W6, W7, W8, W9, W10, W11, W12].get(columns.checked_sub(2)?).copied()
    }
}

/// Evaluates `$body` with the constant `$D` set to the number of columns in a [`Width`].
macro_rules! with_columns {
    ($width:expr, $D:ident => $body:expr) => {
        with_columns!(@ $width, $D, $body, W2 W3 W4 W5 W6 W7 W8 W9 W10 W11 W12)
    };
    (@ $width:expr, $D:ident, $body:expr, $($name:ident)*) => {
        match $width {
            $(Width::$name => { const $D: usize = Width::$name as usize + 2; $body })*
        }
    };
}
use with_columns;

/// The work for one pair of rows.
fn pair_work(columns: usize) -> f64 {
    0.25 + 0.12 * columns as f64
}

fn sized(context: Context, queries: usize, sample: usize, columns: usize) -> Context {
    context.sized((queries as f64 * sample as f64 * pair_work(columns) / 2.0) as usize)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standardize {
    None,
    Moment,
    Robust,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Spatial {
    pub standardize: Standardize,
    /// Ranks against a random subsample of this many rows, where the sample has more.
    pub reference_size: Option<usize>,
    pub seed: u64,
}

/// Standardised rows, ready for the kernels.
struct Points<'a> {
    matrix: Cow<'a, Matrix>,
    /// Whether squared distances could overflow or vanish, so that each needs a scale of its own.
    extreme: bool,
}

impl<'a> Points<'a> {
    /// Scales by a power of two where that brings all distances into the fast kernels' range.
    fn new(context: Context, mut matrix: Cow<'a, Matrix>) -> Self {
        // As integers, so that the loop vectorises; zero wraps round to the largest.
        let mut least = u64::MAX;
        let mut most = 0;
        vectorized!(context.simd, |_s| for column in 0..matrix.columns() {
            for bits in matrix.column(column).iter().map(|x| x.abs().to_bits()) {
                least = least.min(bits.wrapping_sub(1));
                most = most.max(bits);
            }
        });
        let least = f64::from_bits(least.wrapping_add(1));
        let most = f64::from_bits(most);
        // Within this range no square of a difference overflows or falls to `FLOOR`.
        if most == 0.0 || (least > 1e-110 && most < 1e100) {
            return Self { matrix, extreme: false };
        }
        let extreme = most / least > 1e200;
        // In two steps, since the whole factor may not be representable.
        let half = if extreme { -i32::from(most > 1e300) } else { (310 - most.log2() as i32) / 2 };
        let factor = 2f64.powi(half);
        for column in matrix.to_mut().columns_mut() {
            column.iter_mut().for_each(|x| *x = *x * factor * factor);
        }
        Self { matrix, extreme }
    }
}

impl Spatial {
    fn points<'a>(&self, context: Context, rows: Rows<'a>) -> Result<Points<'a>> {
        let Rows { data, sample } = rows;
        let matrix = match self.standardize {
            // On a line only the order matters, and scaling could merge distinct values.
            _ if data.columns() == 1 => {
                return Ok(Points { matrix: Cow::Borrowed(data), extreme: false });
            }
            Standardize::None => Cow::Borrowed(data),
            Standardize::Moment => Cow::Owned(standardize::moment(context, data, sample)?),
            Standardize::Robust => {
                let scaled = standardize::varying_columns(context, data, sample)?;
                Cow::Owned(standardize::robust(context, data, scaled, sample)?.matrix)
            }
        };
        Ok(Points::new(context, matrix))
    }

    fn subsample(&self, sample: usize) -> Option<usize> {
        self.reference_size.filter(|&size| size < sample)
    }

    /// The rows of the subsample.
    fn chosen(&self, sample: usize) -> Option<Vec<usize>> {
        let size = self.subsample(sample)?;
        Some(crate::numeric::sample::reservoir(&mut random(self.seed, 0), sample, size))
    }

    /// Whether one pass over all pairs is cheaper than a pass for each interval.
    fn shares_pairs(&self, rows: usize, columns: usize, intervals: &[Range<usize>]) -> bool {
        let separate: f64 = intervals.iter().map(|rows| 0.5 * (rows.len() as f64).powi(2)).sum();
        columns > 1
            && self.subsample(rows).is_none()
            && intervals::pairs(rows, columns, intervals) < separate
    }

    fn depths(&self, context: Context, rows: Rows, points: Points) -> Result<Vec<f64>> {
        let matrix = &*points.matrix;
        let columns = points.matrix.columns();
        if columns == 0 {
            return Ok(vec![1.0; rows.queries().len()]);
        }
        if columns == 1 {
            let depth =
                |below: usize, above| 1.0 - below.abs_diff(above) as f64 / rows.sample as f64;
            return line::depths(context, rows.with(matrix), 0, depth);
        }
        // The kernels for all pairs hold the points and their sums, each in a layout of its own.
        let copies = if self.subsample(rows.sample).is_some() { 0 } else { 2 };
        memory::room_for(matrix.shape(), copies, 2)?;
        let reference = match self.chosen(rows.sample) {
            Some(chosen) => Some(matrix.select(&chosen)),
            None => (!rows.is_own() || points.extreme).then(|| matrix.slice(0..rows.sample)),
        };
        let size = reference.as_ref().map_or(rows.sample, Matrix::rows);
        let context = sized(context, rows.queries().len(), size, columns);
        let mut squares = match (reference, Width::of(columns)) {
            (Some(reference), None) if !points.extreme => {
                products::against(context, matrix, rows.queries(), &reference)
            }
            (Some(sample), Some(_)) if !points.extreme => {
                reference::against(context, matrix, rows.queries(), &sample)
            }
            (Some(reference), _) => sweep::against(context, &points, rows.queries(), &reference),
            (None, None) => products::within(context, matrix),
            (None, Some(width)) => pairs::within(context, matrix, width),
        }?;
        squares.iter_mut().for_each(|square| *square = depth_from(*square, size));
        Ok(squares)
    }
}

impl Depth for Spatial {
    fn values(&self, context: Context, rows: Rows) -> Result<Vec<f64>> {
        self.depths(context, rows, self.points(context, rows)?)
    }

    fn ranks(&self, context: Context, data: &Matrix) -> Result<Vec<f64>> {
        let rows = Rows::own(data);
        let points = self.points(context, rows)?;
        if points.matrix.columns() == 1 {
            return line::ranks(context, points.matrix.column(0));
        }
        if self.subsample(data.rows()).is_none()
            && let Some(ranks) = ranking::ranks(context, &points)?
        {
            return Ok(ranks);
        }
        mid_ranks(context, &self.depths(context, rows, points)?, self.tolerance())
    }

    fn rough_ranks(&self, context: Context, data: &Matrix, spreads: &[Spread]) -> Result<Vec<f64>> {
        if self.standardize == Standardize::Robust
            && let Some(chosen) = self.chosen(data.rows())
            && let Some(depths) = rough::depths(context, data, spreads, &chosen)?
        {
            return mid_ranks(context, &depths, Tolerance::Exact);
        }
        self.ranks(context, data)
    }

    fn tolerance(&self) -> Tolerance {
        Tolerance::Absolute(TIE)
    }

    fn work(&self, sample: usize, queries: Option<usize>, columns: usize) -> Result<f64> {
        if self.standardize == Standardize::Moment {
            cost::check_whitening(Piece::MomentDepth, columns, Remedy::RobustStandardize)?;
        }
        let pairs = match (self.subsample(sample), queries) {
            _ if columns == 1 => 0.0,
            (None, None) => 0.5 * (sample as f64).powi(2),
            (size, _) => size.unwrap_or(sample) as f64 * queries.unwrap_or(sample) as f64,
        };
        Ok(pairs * pair_work(columns) + cost::linear(sample + queries.unwrap_or(0), columns))
    }

    fn subsampled(&self, size: usize, seed: u64) -> Option<Box<dyn Depth>> {
        self.reference_size
            .is_none()
            .then(|| Box::new(Self { reference_size: Some(size), seed, ..*self }) as _)
    }

    fn interval_work(
        &self,
        rows: usize,
        columns: usize,
        intervals: &[Range<usize>],
    ) -> Result<f64> {
        if !self.shares_pairs(rows, columns, intervals) {
            return separate_work(self, columns, intervals);
        }
        let ranking = cost::linear(intervals.iter().map(Range::len).sum(), 1);
        Ok(intervals::pairs(rows, columns, intervals) * pair_work(columns) + ranking)
    }

    /// Standardises once, on the whole series.
    fn rank_intervals(
        &self,
        context: Context,
        data: &Matrix,
        intervals: &[Range<usize>],
        visit: &Visitor,
    ) -> Result<()> {
        let points = self.points(context, Rows::own(data))?;
        if self.shares_pairs(data.rows(), points.matrix.columns(), intervals) {
            return intervals::rank(context, &points, intervals, visit);
        }
        let unstandardized = Self { standardize: Standardize::None, ..*self };
        rank_separately(&unstandardized, context, &points.matrix, intervals, visit)
    }
}

/// The depth, from the squared length of the sum of unit vectors from `count` rows.
#[inline(always)]
fn depth_from(square: f64, count: usize) -> f64 {
    (1.0 - square.sqrt() / count as f64).max(0.0)
}
