//! `detect`: changes with a calibrated false-alarm rate, on data that need not be independent.

use super::{Common, Method, ranking_work};
pub use crate::channels::Dependence;
use crate::channels::{self, Channels};
use crate::cost::{self, Shape};
use crate::depth::Depth;
use crate::describe::{self, Detection, Report, Wanted};
use crate::error::{Piece, Refusal, Remedy};
use crate::prepare::season::Seasons;
use crate::prepare::{self, Kept, Prepared};
use crate::search::{self, Search, reach};
use crate::{Context, Result, Series};

/// Rows are ranked against a subsample of this size, if the depth can do that. Its mean is off by enough
/// to add 2 / SUBSAMPLE to the variance of a squared distance, which costs that share of the efficiency.
const SUBSAMPLE: usize = 96;
/// The work beyond the depths for each cell of clean data. Dependent columns take several times as long.
const CELL_WORK: f64 = 150.0;
/// Values held for the pairs of columns: 2 GB.
const MAX_PAIR_VALUES: f64 = 1e9;
/// A pair's bookkeeping takes as much memory as this many of its rows.
const PAIR_OVERHEAD: usize = 600;

#[derive(Debug, Clone, PartialEq)]
pub struct Detect {
    pub false_alarm: f64,
    pub dependence: Dependence,
    pub correlation: bool,
    pub seed: u64,
    pub seasons: Seasons,
    /// Whether each value is a move since the row before, as returns are.
    pub moves: bool,
    pub wanted: Wanted,
}

impl Detect {
    fn subsampled(&self, depth: &dyn Depth, shape: Shape) -> Option<Box<dyn Depth>> {
        // Up to twice the subsample, all pairs cost no more.
        let long = shape.rows > 2 * SUBSAMPLE && shape.columns > 1;
        long.then(|| depth.subsampled(SUBSAMPLE, self.seed))?
    }

    /// The work beyond the depths.
    fn scanning_work(&self, shape: Shape) -> Result<f64> {
        let Shape { rows, columns } = shape;
        let pairs =
            if self.correlation { 0.5 * columns as f64 * (columns as f64 - 1.0) } else { 0.0 };
        if pairs * (rows + PAIR_OVERHEAD) as f64 > MAX_PAIR_VALUES {
            let text = format!(
                " would scan {pairs} pairs of columns over {rows} rows, which takes more than 2 GB."
            );
            let cause = [Piece::Switch("correlation"), Piece::Text(text)];
            return Err(Refusal::new(cause, Remedy::FewerColumns).into());
        }
        Ok(CELL_WORK * rows as f64 * columns as f64 + 20.0 * pairs * rows as f64)
    }
}

impl Method for Detect {
    type Details = Detection;

    fn work(&self, common: Common, shape: Shape) -> Result<f64> {
        let subsampled = self.subsampled(common.depth, shape);
        let ranking = ranking_work(subsampled.as_deref().unwrap_or(common.depth), shape)?;
        cost::afford(ranking + self.scanning_work(shape)?, shape, Remedy::Subsample)
    }

    fn run(&self, context: Context, common: Common, series: Series) -> Result<Report<Detection>> {
        let kept = Kept::new(context, series, common.missing)?;
        let shape = kept.values().shape();
        let options = prepare::Options {
            levels: self.dependence != Dependence::None,
            find_steps: search::steps,
            moves: self.moves,
            seasons: &self.seasons,
            peaks: false,
            curves: common.depth.curve_block(shape.columns).is_some(),
            seed: self.seed,
        };
        let prepared = Prepared::new(context, kept, options)?;
        let subsampled = self.subsampled(common.depth, shape);
        let options = channels::Options {
            depth: subsampled.as_deref().unwrap_or(common.depth),
            families: &self.wanted.families(),
            all_pairs: self.correlation,
            dependence: self.dependence,
            min_size: common.min_size,
            seed: self.seed,
        };
        let (channels, ranks) = Channels::new(context, &prepared, options)?;
        let search = Search::new(context, &channels, self.false_alarm)?;
        let could_show = reach::of_channels(&channels, self.false_alarm);
        let mut finding =
            describe::timeline(context, &prepared, &search.run()?, self.wanted, could_show)?;
        finding.details.reference_size = subsampled.is_some().then_some(SUBSAMPLE);
        let report = describe::detection(context, prepared, &ranks, finding, common.keep);
        context.advance(self.scanning_work(shape)?)?;
        Ok(report)
    }
}
