//! `kw_pelt`: the exact segmentation of the depth ranks.

use super::{Common, Method, ranking_work};
use crate::channels::Ranks;
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::prepare::Kept;
use crate::search::reach;
use crate::segment::calibration::{Moments, Null};
use crate::segment::pelt::{self, Penalty};
use crate::{Context, Result, Series};

/// The slope of the paper's default penalty (Ramsay and Chenouri 2021, section 5).
const PAPER_SLOPE: f64 = 0.18;

/// How the number of changes is settled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum KwPelt {
    Paper,
    Penalty(f64),
    FalseAlarm(f64),
    Count(usize),
}

impl KwPelt {
    fn search(self, context: Context, ranks: &Ranks, min_size: usize) -> Result<Finding<Penalty>> {
        let rows = ranks.values.len();
        let penalty = match self {
            Self::Paper => pelt::paper_penalty(PAPER_SLOPE, rows),
            Self::Penalty(penalty) => penalty,
            Self::FalseAlarm(level) => {
                let ties = Moments::of_ranks(&ranks.values).inflation();
                Null::of_pelt(rows, min_size).critical(level) * ties
            }
            Self::Count(count) => {
                let changes = pelt::solve_count(context, &ranks.sums, count, min_size)?;
                let conclusive = reach::of_ranks(ranks, 0.0, min_size);
                return Ok(Finding { changes, details: Penalty(None), conclusive });
            }
        };
        let changes = pelt::solve(context, &ranks.sums, penalty, min_size)?;
        let conclusive = !changes.is_empty() || reach::of_ranks(ranks, penalty, min_size);
        Ok(Finding { changes, details: Penalty(Some(penalty)), conclusive })
    }
}

impl Method for KwPelt {
    type Details = Penalty;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let ranking = ranking_work(common.depth, shape)?;
        let Self::Count(count) = *self else { return Ok(ranking) };
        pelt::check_count(shape.rows, count, common.min_size)?;
        cost::afford(ranking + 80.0 * (count * shape.rows) as f64, shape, Remedy::GivePenalty)
    }

    fn run(&self, context: Context, common: Common, series: Series) -> Result<Report<Penalty>> {
        let kept = Kept::new(context, series, common.missing)?;
        let ranks = Ranks::new(context, common.depth, kept.values())?;
        let finding = self.search(context, &ranks, common.min_size)?;
        Ok(describe::segmentation(context, kept, &ranks, finding, common.keep))
    }
}
