//! A depth for rows that are curves on one grid: the spatial depth of their values and slopes together.
//!
//! Values alone hardly show a change in roughness, and slopes alone cannot show one in a curve's offset.

use std::ops::Range;

use super::spatial::{Spatial, Standardize};
use super::{Depth, Rows, Visitor};
use crate::numeric::median::Spread;
use crate::numeric::ranks::Tolerance;
use crate::{Context, Matrix, Result, memory};

/// The size of the values beside that of the slopes: half the variance. At one, the case "t3 curves,
/// kernel width x 1.5" has a power of 0.53 for 0.76, and no case gains.
const VALUES: f64 = std::f64::consts::FRAC_1_SQRT_2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Functional {
    /// The share of the grid that is averaged into one value.
    pub smoothing: f64,
    pub reference_size: Option<usize>,
    pub seed: u64,
}

/// Centres each of the columns, and gives them this `size` together. They keep their own proportions.
fn scale_together(context: Context, columns: &mut [&mut [f64]], sample: usize, size: f64) {
    let spreads: Vec<Spread> =
        columns.iter().map(|own| Spread::of(context.simd, &own[..sample])).collect();
    let total = spreads.iter().fold(0.0, |total: f64, own| total.hypot(own.scale));
    let scale = if total > 0.0 { (total / size).min(f64::MAX) } else { 1.0 };
    for (column, spread) in columns.iter_mut().zip(spreads) {
        column.iter_mut().for_each(|x| *x = Spread { scale, ..spread }.score(*x));
    }
}

impl Functional {
    fn spatial(&self) -> Spatial {
        Spatial {
            standardize: Standardize::None,
            reference_size: self.reference_size,
            seed: self.seed,
        }
    }

    fn block(&self, columns: usize) -> usize {
        ((self.smoothing * columns as f64).round() as usize).max(1)
    }

    fn features(&self, columns: usize) -> usize {
        2 * (columns / self.block(columns)) - 1
    }

    /// The mean of each block of the grid, and then the rise from each to the next.
    fn points(&self, context: Context, rows: Rows) -> Result<Matrix> {
        let Rows { data, sample } = rows;
        memory::room_for(data.shape(), 2, 1)?;
        let blocks = data.columns() / self.block(data.columns());
        let mut points = Matrix::zeros(data.rows(), self.features(data.columns()));
        let mut columns: Vec<&mut [f64]> = points.columns_mut().collect();
        let (means, rises) = columns.split_at_mut(blocks);
        for (block, mean) in means.iter_mut().enumerate() {
            let grid = block * data.columns() / blocks..(block + 1) * data.columns() / blocks;
            // Half of each mean, so that no rise overflows.
            let weight = 0.5 / grid.len() as f64;
            for point in grid {
                mean.iter_mut().zip(data.column(point)).for_each(|(sum, x)| *sum += weight * x);
            }
            context.check()?;
        }
        for (rise, pair) in rises.iter_mut().zip(means.windows(2)) {
            (0..rise.len()).for_each(|row| rise[row] = pair[1][row] - pair[0][row]);
        }
        scale_together(context, means, sample, VALUES);
        scale_together(context, rises, sample, 1.0);
        Ok(points)
    }
}

impl Depth for Functional {
    fn values(&self, context: Context, rows: Rows) -> Result<Vec<f64>> {
        self.spatial().values(context, rows.with(&self.points(context, rows)?))
    }

    fn tolerance(&self) -> Tolerance {
        self.spatial().tolerance()
    }

    fn work(&self, sample: usize, queries: Option<usize>, columns: usize) -> Result<f64> {
        self.spatial().work(sample, queries, self.features(columns))
    }

    fn subsampled(&self, size: usize, seed: u64) -> Option<Box<dyn Depth>> {
        let own = Self { reference_size: Some(size), seed, ..*self };
        self.reference_size.is_none().then(|| Box::new(own) as _)
    }

    fn curve_block(&self, columns: usize) -> Option<usize> {
        Some(self.block(columns))
    }

    /// A curve is one thing, however fine its grid.
    fn too_short(&self, _columns: usize) -> usize {
        self.spatial().too_short(1)
    }

    fn interval_work(
        &self,
        rows: usize,
        columns: usize,
        intervals: &[Range<usize>],
    ) -> Result<f64> {
        self.spatial().interval_work(rows, self.features(columns), intervals)
    }

    fn rank_intervals(
        &self,
        context: Context,
        data: &Matrix,
        intervals: &[Range<usize>],
        visit: &Visitor,
    ) -> Result<()> {
        let points = self.points(context, Rows::own(data))?;
        self.spatial().rank_intervals(context, &points, intervals, visit)
    }
}
