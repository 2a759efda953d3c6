//! `single_change`: a test of the depth ranks for one change, or for one spell.

use super::{Common, Method, ranking_work};
use crate::channels::{Dependence, Ranks};
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::noise::Calibration;
use crate::prepare::Kept;
use crate::search::reach;
use crate::segment::cusum::{self, Test};
use crate::segment::epidemic;
use crate::segment::permutation::Permutations;
use crate::{Context, Result, Series};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Alternative {
    /// One change, at the largest CUSUM.
    Step,
    /// One spell that returns to normal.
    Epidemic,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SingleChange {
    pub alternative: Alternative,
    /// Without these a step's p-value is the Brownian bridge's, and a spell's is from a simulated table.
    pub permutations: Option<Permutations>,
    pub dependence: Dependence,
}

impl SingleChange {
    /// The likeliest step with its test, and the inflation that was allowed for.
    fn step(&self, calibration: Calibration) -> Result<(Finding<Test>, Option<f64>)> {
        let Calibration { context, ranks, min_size, .. } = calibration;
        let peak = cusum::peak(&ranks.values, min_size);
        let changes: Vec<usize> = peak.iter().map(|peak| peak.position).collect();
        let inflation = calibration.beside(&changes)?;
        let factor = inflation.unwrap_or(1.0).sqrt();
        let statistic = peak.map_or(0.0, |peak| peak.statistic) / factor;
        let pvalue = match self.permutations.filter(|_| peak.is_some()) {
            Some(orders) => {
                cusum::permutation_pvalue(context, &ranks.values, min_size, factor, orders)?
            }
            None => cusum::bridge_pvalue(statistic),
        };
        let conclusive = peak.is_some() || reach::of_ranks(ranks, 0.0, min_size);
        Ok((Finding { changes, details: Test { statistic, pvalue }, conclusive }, inflation))
    }

    /// As [`Self::step`], for the likeliest spell.
    fn spell(&self, calibration: Calibration) -> Result<(Finding<Test>, Option<f64>)> {
        let Calibration { context, ranks, min_size, .. } = calibration;
        let spell = epidemic::spell(&ranks.values, min_size);
        let changes: Vec<usize> =
            spell.iter().flat_map(|own| [own.rows.start, own.rows.end]).collect();
        let inflation = calibration.beside(&changes)?;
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
        let conclusive = spell.is_some();
        Ok((Finding { changes, details: Test { statistic, pvalue }, conclusive }, inflation))
    }
}

impl Method for SingleChange {
    type Details = Test;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let testing = self.permutations.map_or(0.0, |orders| match self.alternative {
            Alternative::Step => cusum::permutation_work(shape.rows, orders),
            Alternative::Epidemic => orders.work(shape.rows),
        });
        cost::afford(ranking_work(common.depth, shape)? + testing, shape, Remedy::FewerPermutations)
    }

    fn run(&self, context: Context, common: Common, series: Series) -> Result<Report<Test>> {
        let Common { depth, min_size, .. } = common;
        let kept = Kept::new(context, series, common.missing)?;
        let ranks = &Ranks::new(context, depth, kept.values())?;
        let calibration = Calibration { context, ranks, min_size, dependence: self.dependence };
        let (finding, inflation) = match self.alternative {
            Alternative::Step => self.step(calibration)?,
            Alternative::Epidemic => self.spell(calibration)?,
        };
        Ok(describe::segmentation(context, kept, ranks, finding, inflation, common.keep))
    }
}
