//! `single_change`: a test for one change, by the largest CUSUM of the depth ranks.

use super::{Common, Method, ranking_work};
use crate::channels::{Dependence, Ranks};
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::noise::Calibration;
use crate::prepare::Kept;
use crate::search::reach;
use crate::segment::cusum::{self, Test};
use crate::segment::permutation::Permutations;
use crate::{Context, Result, Series};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SingleChange {
    /// The p-value is the Brownian bridge's unless a number of permutations is given.
    pub permutations: Option<Permutations>,
    pub dependence: Dependence,
}

impl Method for SingleChange {
    type Details = Test;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let ranking = ranking_work(common.depth, shape)?;
        let testing = self.permutations.map_or(0.0, |n| cusum::permutation_work(shape.rows, n));
        cost::afford(ranking + testing, shape, Remedy::FewerPermutations)
    }

    fn run(&self, context: Context, common: Common, series: Series) -> Result<Report<Test>> {
        let Common { depth, min_size, .. } = common;
        let kept = Kept::new(context, series, common.missing)?;
        let ranks = Ranks::new(context, depth, kept.values())?;
        let peak = cusum::peak(&ranks.values, min_size);
        let changes: Vec<usize> = peak.iter().map(|peak| peak.position).collect();
        let inflation =
            Calibration { context, ranks: &ranks, min_size, dependence: self.dependence }
                .beside(&changes)?;
        let factor = inflation.unwrap_or(1.0).sqrt();
        let statistic = peak.map_or(0.0, |peak| peak.statistic) / factor;
        let pvalue = match self.permutations.filter(|_| peak.is_some()) {
            Some(orders) => {
                cusum::permutation_pvalue(context, &ranks.values, min_size, factor, orders)?
            }
            None => cusum::bridge_pvalue(statistic),
        };
        let conclusive = peak.is_some() || reach::of_ranks(&ranks, 0.0, min_size);
        let finding = Finding { changes, details: Test { statistic, pvalue }, conclusive };
        Ok(describe::segmentation(context, kept, &ranks, finding, inflation, common.keep))
    }
}
