//! `single_change` against the epidemic alternative: a test for one spell that returns to normal.

use super::{Common, Method, ranking_work};
use crate::channels::{Dependence, Ranks};
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::noise::Calibration;
use crate::prepare::Kept;
use crate::segment::cusum::Test;
use crate::segment::epidemic;
use crate::segment::permutation::Permutations;
use crate::{Context, Result, Series};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SingleSpell {
    /// The p-value is from a simulated table unless these are given.
    pub permutations: Option<Permutations>,
    pub dependence: Dependence,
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
        let changes: Vec<usize> =
            spell.iter().flat_map(|own| [own.rows.start, own.rows.end]).collect();
        let inflation =
            Calibration { context, ranks: &ranks, min_size, dependence: self.dependence }
                .beside(&changes)?;
        let factor = inflation.unwrap_or(1.0);
        let pvalue = match self.permutations {
            _ if spell.is_none() => 1.0,
            Some(orders) => {
                let observed = epidemic::scanned(&ranks.values, min_size, factor);
                let scanned = |ranks: &[f64]| epidemic::scanned(ranks, min_size, 1.0);
                orders.pvalue(context, &ranks.values, observed, scanned)?
            }
            None => epidemic::tabulated_pvalue(&ranks.values, min_size, factor),
        };
        let statistic = spell.as_ref().map_or(0.0, |own| own.statistic) / factor;
        let finding =
            Finding { changes, details: Test { statistic, pvalue }, conclusive: spell.is_some() };
        Ok(describe::segmentation(context, kept, &ranks, finding, inflation, common.keep))
    }
}
