//! `wbs`: rank wild binary segmentation.

use super::{Common, Method, ranking_work};
use crate::channels::Ranks;
use crate::cost::{self, Shape};
use crate::describe::{self, Finding, Report};
use crate::error::Remedy;
use crate::prepare::Kept;
use crate::search::wbs::{self, Intervals, Models, Selection};
use crate::segment::cusum;
use crate::{Context, Result, Series};

#[derive(Debug, Clone, PartialEq)]
pub struct Wbs {
    pub intervals: Intervals,
    pub selection: Selection,
}

impl Method for Wbs {
    type Details = Models;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let ranking = ranking_work(common.depth, shape)?;
        let intervals = self.intervals.draw(common.depth, shape, common.min_size)?;
        let scanning = common.depth.interval_work(shape.rows, shape.columns, &intervals)?;
        cost::afford(ranking + scanning, shape, Remedy::FewerIntervals)
    }

    fn run(&self, context: Context, common: Common, series: Series) -> Result<Report<Models>> {
        let Common { depth, min_size, .. } = common;
        let kept = Kept::new(context, series, common.missing)?;
        let data = kept.values();
        let ranks = Ranks::new(context, depth, data)?;
        let among_kept = self.intervals.renumbered(|row| kept.rows.before(row));
        let intervals = among_kept.draw(depth, data.shape(), min_size)?;
        let peaks = wbs::peaks(context, depth, data, &intervals, min_size)?;
        let drawn = self.intervals.random_count(data.rows());
        let splittable = intervals.iter().zip(&peaks).filter(|(_, peak)| peak.is_some());
        let reach = splittable.map(|(rows, _)| cusum::highest(rows.len())).fold(0.0, f64::max);
        let conclusive = reach > self.selection.threshold;
        let models = Models::new(&ranks, &intervals, peaks, self.selection, drawn);
        let finding = Finding { changes: models.changes(), details: models, conclusive };
        Ok(describe::segmentation(context, kept, &ranks, finding, None, common.keep))
    }
}
