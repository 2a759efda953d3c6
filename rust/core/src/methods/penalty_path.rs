//! `penalty_path`: the segmentations of `kw_pelt` over a range of penalties.

use super::{Common, Method, ranking_work};
use crate::channels::Ranks;
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::prepare::Kept;
use crate::search::reach;
use crate::segment::pelt::{self, Solution};
use crate::{Context, Result, Series};

/// The range of slopes that the paper recommends (Ramsay and Chenouri 2021, section 5).
const PAPER_SLOPES: [f64; 2] = [0.15, 0.25];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PenaltyPath {
    /// The lowest and the highest penalty. The paper's by default.
    pub range: Option<(f64, f64)>,
}

impl Method for PenaltyPath {
    type Details = Vec<Solution>;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let ranking = ranking_work(common.depth, shape)?;
        // Low penalties give about as many solutions as there are rows.
        let runs = if self.range.is_some_and(|(low, _)| low < 5.0) { shape.rows / 4 } else { 10 };
        let searching = 60.0 * shape.rows as f64 * runs.min(10_000) as f64;
        cost::afford(ranking + searching, shape, Remedy::NarrowRange)
    }

    fn run(
        &self,
        context: Context,
        common: Common,
        series: Series,
    ) -> Result<Report<Vec<Solution>>> {
        let kept = Kept::new(context, series, common.missing)?;
        let ranks = Ranks::new(context, common.depth, kept.values())?;
        let papers = PAPER_SLOPES.map(|slope| pelt::paper_penalty(slope, ranks.values.len()));
        let range = self.range.unwrap_or(papers.into());
        let solutions = pelt::penalty_path(context, &ranks.sums, range, common.min_size)?;
        let conclusive = reach::of_ranks(&ranks, range.0, common.min_size);
        let finding = Finding { changes: Vec::new(), details: solutions, conclusive };
        Ok(describe::segmentation(context, kept, &ranks, finding, None, common.keep))
    }
}
