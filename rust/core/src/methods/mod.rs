//! The methods. Each composes the stages, and estimates its own cost.

pub mod detect;
pub mod kw_pelt;
pub mod penalty_path;
pub mod single_change;
pub mod wbs;

use crate::cost::{self, Shape};
use crate::depth::Depth;
use crate::describe::{Keep, Report};
use crate::error::Remedy;
use crate::prepare::Missing;
use crate::{Context, Result, Series};

/// The options that every method has.
#[derive(Clone, Copy)]
pub struct Common<'a> {
    pub depth: &'a dyn Depth,
    pub min_size: usize,
    pub missing: Missing,
    pub keep: Keep,
}

/// Single calls and batches both run a method through this.
pub trait Method: Sync {
    /// What the method reports beyond its segments.
    type Details: Send;

    /// The work for a series of this shape, in the units of [`cost`]. Fails if that is beyond the
    /// limits.
    fn work(&self, common: Common, shape: Shape) -> Result<f64>;

    fn run(
        &self,
        context: Context,
        common: Common,
        series: Series,
    ) -> Result<Report<Self::Details>>;
}

/// The work of ranking the rows of a series once.
fn ranking_work(depth: &dyn Depth, shape: Shape) -> Result<f64> {
    cost::afford(depth.work(shape.rows, None, shape.columns)?, shape, Remedy::Subsample)
}
