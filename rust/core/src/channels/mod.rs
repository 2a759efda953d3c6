//! The second stage: from values to rank scores by row.
//!
//! The paper's methods need only the [`Ranks`] of the rows' depths. `detect` scans several
//! [`Channels`]: depth, each column's deviations, and each pair's co-movement.

mod channel;
mod clustering;
mod ends;
mod keys;
mod window;

pub use channel::{Channel, Kind};
pub use window::Window;

use crate::depth::{self, Depth};
use crate::prepare::Prepared;
use crate::search::sums::Sums;
use crate::{Context, Matrix, Result};

/// The mid-rank of each row's depth in its own sample. The deepest row is highest.
#[derive(Debug)]
pub struct Ranks {
    pub values: Vec<f64>,
    pub sums: Sums,
}

impl Ranks {
    pub fn new(context: Context, depth: &dyn Depth, data: &Matrix) -> Result<Self> {
        let values = depth::ranks(depth, context, data)?;
        Ok(Self { sums: Sums::of_ranks(&values), values })
    }
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub depth: &'a dyn Depth,
    /// Whether each pair of columns gets a channel.
    pub pairs: bool,
    /// Whether to allow for volatility clustering.
    pub clustered: bool,
    pub min_size: usize,
}

#[derive(Debug)]
pub struct Channels {
    pub ranks: Ranks,
    /// Depth first. Empty if the series is constant or too short to split.
    pub list: Vec<Channel>,
    /// The factor on depth's critical value, where clustering was allowed for.
    pub clustering: Option<f64>,
}

impl Channels {
    pub fn new(context: Context, prepared: &Prepared, options: Options) -> Result<Self> {
        let data = prepared.values();
        let ranks = Ranks::new(context, options.depth, data)?;
        let varying = prepared.varying();
        if varying.is_empty() || data.rows() / 2 < options.min_size {
            return Ok(Self { ranks, list: Vec::new(), clustering: None });
        }
        let columns = column_channels(context, prepared, &varying)?;
        let pooled = (columns.len() > 1).then(|| Channel::pooled(context.simd, &columns));
        let mut list = vec![Channel::new(Kind::Depth, keys::of_depth(context.simd, &ranks.values))];
        list.extend(columns);
        if options.pairs {
            list.extend(pair_channels(context, prepared, &varying)?);
        }
        list.extend(pooled);
        let faulty = ends::faulty(prepared, options.min_size);
        if !faulty.is_empty() {
            list.iter_mut().for_each(|channel| channel.mute(&faulty));
        }
        let mut clustering = None;
        if options.clustered {
            clustering::allow_for(context, &mut list, data.rows(), options.min_size)?;
            clustering = Some(list[0].inflation);
        }
        Ok(Self { ranks, list, clustering })
    }

    pub fn rows(&self) -> usize {
        self.ranks.values.len()
    }
}

fn scaled(context: Context, prepared: &Prepared, column: usize) -> Vec<f64> {
    prepared.spreads[column].scaled(context.simd, prepared.values().column(column))
}

fn column_channels(
    context: Context,
    prepared: &Prepared,
    varying: &[usize],
) -> Result<Vec<Channel>> {
    context.sized(4 * varying.len() * prepared.values().rows()).map(varying.len(), |index| {
        let column = varying[index];
        let keys = keys::of_sizes(context.simd, &scaled(context, prepared, column));
        Ok(Channel::new(Kind::Column(column), keys))
    })
}

fn pair_channels(context: Context, prepared: &Prepared, varying: &[usize]) -> Result<Vec<Channel>> {
    let count = varying.len();
    let columns = context.map(count, |index| Ok(scaled(context, prepared, varying[index])))?;
    let pairs: Vec<(usize, usize)> =
        (0..count).flat_map(|first| (first + 1..count).map(move |other| (first, other))).collect();
    context.sized(3 * pairs.len() * prepared.values().rows()).map(pairs.len(), |index| {
        let (first, second) = pairs[index];
        let keys = keys::of_pair(context.simd, &columns[first], &columns[second]);
        Ok(Channel::new(Kind::Pair(varying[first], varying[second]), keys))
    })
}
