//! `single_change` against the epidemic alternative: a test for one spell that returns to normal.

use super::{Common, Method, ranking_work};
use crate::channels::Ranks;
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::prepare::Kept;
use crate::segment::cusum::Test;
use crate::segment::epidemic;
use crate::segment::permutation::Permutations;
use crate::{Context, Result, Series};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SingleSpell {
    /// The p-value is from a simulated table unless these are given.
    pub permutations: Option<Permutations>,
}

impl Method for SingleSpell {
    type Details = Test;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let testing = self.permutations.map_or(0.0, |orders| orders.work(shape.rows));
        cost::afford(ranking_work(common.depth, shape)? + testing, shape, Remedy::FewerPermutations)
    }

    fn run(&self, context: Context, common: Common, series: Series) -> Result<Report<Test>> {
        let Common { depth, min_size, .. } = common;
        let kept = Kept::new(context, series, common.missing)?;
        let ranks = Ranks::new(context, depth, kept.values())?;
        let spell = epidemic::spell(&ranks.values, min_size);
        let scanned = |ranks: &[f64]| epidemic::scanned(ranks, min_size);
        let pvalue = match self.permutations {
            _ if spell.is_none() => 1.0,
            Some(orders) => orders.pvalue(context, &ranks.values, scanned)?,
            None => epidemic::tabulated_pvalue(&ranks.values, min_size),
        };
        let finding = Finding {
            changes: spell.iter().flat_map(|spell| [spell.rows.start, spell.rows.end]).collect(),
            details: Test { statistic: spell.as_ref().map_or(0.0, |own| own.statistic), pvalue },
            conclusive: spell.is_some(),
        };
        Ok(describe::segmentation(context, kept, &ranks, finding, common.keep))
    }
}
