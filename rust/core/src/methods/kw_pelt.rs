//! `kw_pelt`: the exact segmentation of the depth ranks.

use super::{Common, Method, ranking_work};
use crate::channels::{Dependence, Ranks};
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::noise::Calibration;
use crate::prepare::Kept;
use crate::search::reach;
use crate::segment::pelt;
use crate::{Context, Result, Series};

/// The slope of the paper's default penalty (Ramsay and Chenouri 2021, section 5).
const PAPER_SLOPE: f64 = 0.18;

/// How the number of changes is settled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum KwPelt {
    Paper,
    Penalty(f64),
    FalseAlarm(f64, Dependence),
    Count(usize),
}

impl Method for KwPelt {
    /// The penalty that was used, unless the number of changes was fixed.
    type Details = Option<f64>;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let ranking = ranking_work(common.depth, shape)?;
        let Self::Count(count) = *self else { return Ok(ranking) };
        pelt::check_count(shape.rows, count, common.min_size)?;
        cost::afford(ranking + 80.0 * (count * shape.rows) as f64, shape, Remedy::GivePenalty)
    }

    fn run(&self, context: Context, common: Common, series: Series) -> Result<Report<Option<f64>>> {
        let kept = Kept::new(context, series, common.missing)?;
        let ranks = Ranks::new(context, common.depth, kept.values())?;
        let Common { min_size, keep, .. } = common;
        let solve = |penalty| pelt::solve(context, &ranks.sums, penalty, min_size);
        let (changes, penalty, inflation) = match *self {
            Self::Paper => {
                let penalty = pelt::paper_penalty(PAPER_SLOPE, ranks.values.len());
                (solve(penalty)?, Some(penalty), None)
            }
            Self::Penalty(penalty) => (solve(penalty)?, Some(penalty), None),
            Self::FalseAlarm(level, dependence) => {
                let calibration = Calibration { context, ranks: &ranks, min_size, dependence };
                let penalty = calibration.penalty(level);
                let (changes, inflation) = calibration.solve(penalty, &[])?;
                (changes, Some(penalty * inflation.unwrap_or(1.0)), inflation)
            }
            Self::Count(count) => {
                (pelt::solve_count(context, &ranks.sums, count, min_size)?, None, None)
            }
        };
        let conclusive =
            !changes.is_empty() || reach::of_ranks(&ranks, penalty.unwrap_or(0.0), min_size);
        let finding = Finding { changes, details: penalty, conclusive };
        Ok(describe::segmentation(context, kept, &ranks, finding, inflation, keep))
    }
}
