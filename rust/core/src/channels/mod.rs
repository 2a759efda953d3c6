//! The second stage: from values to rank scores by row.
//!
//! The paper's methods need only the [`Ranks`] of the rows' depths. `detect` scans several
//! [`Channels`], in each of which a row may be masked.

mod builder;
mod cells;
mod channel;
pub mod clustering;
mod ends;
mod given;
mod keys;
mod ranking;
mod scales;
mod strata;
mod tails;
mod window;

pub use cells::Cells;
pub use channel::{Channel, Kind};
pub use given::Given;
pub use scales::{Blocks, Scale};
pub use window::Window;

use self::builder::Builder;
use crate::cost::Shape;
use crate::depth::Depth;
use crate::numeric::reduce::mean;
use crate::prepare::{Leftover, Prepared};
use crate::segment::Scores;
use crate::segment::sums::Sums;
use crate::{Context, Matrix, Result, memory};

/// The mid-rank of each row's depth in its own sample. The deepest row is highest.
#[derive(Debug)]
pub struct Ranks {
    pub values: Vec<f64>,
    pub sums: Sums,
}

impl Ranks {
    pub fn new(context: Context, depth: &dyn Depth, data: &Matrix) -> Result<Self> {
        depth.ranks(context, data).map(Self::from)
    }
}

impl From<Vec<f64>> for Ranks {
    fn from(values: Vec<f64>) -> Self {
        Self { sums: Sums::of_ranks(&values), values }
    }
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub depth: &'a dyn Depth,
    /// Whether each pair of columns gets a channel.
    pub pairs: bool,
    /// Whether to allow for volatility clustering.
    pub clustered: bool,
    pub false_alarm: f64,
    pub min_size: usize,
    pub seed: u64,
}

#[derive(Debug)]
pub struct Channels {
    pub ranks: Ranks,
    /// Depth first. Empty if the series is constant or too short to split.
    pub list: Vec<Channel>,
    /// The dependent columns at each time scale, from the finest up.
    pub scales: Vec<Scale>,
    /// The residuals behind the channels of [`Kind::Given`].
    pub givens: Vec<Given>,
    /// The factor on depth's critical value, where clustering was allowed for.
    pub clustering: Option<f64>,
    /// Whether the rows are curves, whose `givens` are their slopes.
    pub curves: bool,
}

impl Channels {
    pub fn new(context: Context, prepared: &Prepared, options: Options) -> Result<Self> {
        let Shape { rows, columns: width } = prepared.values().shape();
        if prepared.residuals.is_some() || !prepared.adjustments.is_empty() {
            // A copy with the masked cells filled in, and the pattern of each row.
            memory::room_for(Shape { rows, columns: width }, 1, 4)?;
        }
        let builder = Builder::new(context, prepared, options);
        if prepared.varying().is_empty() || rows / 2 < options.min_size {
            return Ok(Self {
                ranks: builder.depth()?.1,
                list: Vec::new(),
                scales: Vec::new(),
                givens: Vec::new(),
                clustering: None,
                curves: false,
            });
        }
        // Bins take a quarter of a float, and a season takes five floats a row to rank by.
        let per_task = if prepared.seasons.is_empty() { 2 } else { 6 };
        memory::room_for_vectors(rows, width / 4 + per_task * context.at_once(width))?;
        let of_columns = || -> Result<_> {
            let (columns, gains): (Vec<Channel>, Vec<f64>) = builder.columns()?.into_iter().unzip();
            let scores = Scores::for_sizes(gains.len(), mean(&gains));
            let pooled = builder.pooled(&columns, scores == Scores::Ranks);
            Ok((columns, scores, pooled))
        };
        let block = options.depth.curve_block(width);
        let of_givens = || -> Result<_> {
            let givens = match block {
                Some(block) => Given::slopes(prepared, block),
                None => Given::all(context, prepared)?,
            };
            memory::room_for_vectors(
                rows,
                givens.len() / 4 + per_task * context.at_once(givens.len()),
            )?;
            Ok((builder.givens(&givens)?, givens))
        };
        let others = || Ok((of_columns()?, of_givens()?, Scale::of_columns(context, prepared)?));
        let ((mut depth, ranks), ((columns, scores, pooled), (given_channels, givens), scales)) =
            memory::side_by_side(context, prepared.values().shape())
                .join(|| builder.depth(), others)?;
        depth.scores = scores;
        // Depth is taken of whitened rows, and so depends on the residuals as much as on the columns.
        let both = columns.iter().chain(&given_channels).map(|channel| &channel.leftover);
        depth.leftover = Leftover::pooled(both, columns.len());
        let mut list = vec![depth];
        list.extend(columns);
        list.extend(given_channels);
        if options.pairs {
            memory::room_for_vectors(rows, width + width * width / 8)?;
            list.extend(builder.pairs()?);
        }
        list.extend(pooled);
        list.extend(builder.activities());

        clustering::measure_backgrounds(context, prepared, &mut list)?;
        let coarse = |column: usize| prepared.columns[column].clustered;
        let any_coarse = (0..prepared.columns.len()).any(coarse);
        let clusters = |kind: Kind| options.clustered || kind.column().map_or(any_coarse, coarse);
        clustering::allow_for(context, &mut list, clusters, options.false_alarm, options.min_size)?;
        let clustering = options.clustered.then(|| list[0].inflation);
        Ok(Self { ranks, list, scales, givens, clustering, curves: block.is_some() })
    }

    pub fn rows(&self) -> usize {
        self.ranks.values.len()
    }
}
