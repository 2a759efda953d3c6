//! The channels of the sizes of residuals: of each column, of each given the others, and of all.

use super::cells::{self, Cells};
use super::channel::{Channel, Kind};
use super::tails::tail_gain;
use super::{Given, Source, keys};
use crate::numeric::logarithm::ln;
use crate::numeric::median::Spread;
use crate::numeric::reduce::lesser;
use crate::numeric::simd::{Path, map_in_place};
use crate::numeric::subset::Subset;
use crate::segment::Scores;
use crate::tune;

/// The readings in a cell of log sizes. In normal noise the logarithm of their mean size has three
/// quarters of the efficiency of the variance.
pub const CELL: usize = 4;

/// The rank scores of some sizes.
pub struct Sizes {
    pub rows: Subset,
    pub scores: Vec<f64>,
    /// The same with no weight on the tails.
    ranks: Vec<f64>,
    /// See [`tail_gain`].
    pub gain: f64,
}

impl Sizes {
    fn new(source: Source, rows: Subset, values: &[f64], spread: Spread, strata: Option<&[u8]>) -> Self {
        let keys = keys::of_sizes(source.simd, values, spread);
        let gain = tail_gain(&keys);
        let cells = source.by_phase(Cells { rows, keys });
        Self { scores: cells.scores(strata, Scores::for_sizes(1, gain)), ranks: cells.scores(strata, Scores::Ranks), rows: cells.rows, gain }
    }
}

/// The logarithm of each mean size, which is in units of a typical one.
pub fn logarithms(simd: Path, sizes: &mut [f64]) {
    let least = tune!(log_floor, 0.01);
    map_in_place(simd, sizes, move |size| ln(lesser(size, super::FAR) + least));
}

fn of_log_sizes(source: Source, column: usize, readings: &[f64]) -> Channel {
    let own = &source.prepared.columns[column];
    let mean_size =
        |cell: &[f64; CELL]| cell.iter().map(|&x| own.spread.score(x).abs()).sum::<f64>() / CELL as f64;
    let mut sizes: Vec<f64> = readings.as_chunks().0.iter().map(mean_size).collect();
    logarithms(source.simd, &mut sizes);
    Channel::of_cells(Kind::LogSize(column), tune!(s_log, 0.03), &own.readings, [0, CELL], &sizes)
}

/// The channels of a column that varies, and its scores.
pub fn of_column(source: Source, column: usize, share: f64) -> (Vec<Channel>, Sizes) {
    let own = &source.prepared.columns[column];
    let readings = own.readings.gather(source.prepared.values().column(column));
    let strata = own.intervals.as_deref();
    let sizes = Sizes::new(source, own.readings.clone(), &readings, own.spread, strata);
    let mut channels = cells::channels(Kind::Size(column), share, &sizes.rows, &sizes.scores, strata);
    if strata.is_none() || tune!(log_strata, 0.0) > 0.0 {
        channels.push(of_log_sizes(source, column, &readings));
    }
    (channels, sizes)
}

/// Whether a column is away from its usual value, or from one that it is stuck at.
pub fn of_activity(source: Source, column: usize) -> Option<Channel> {
    let own = &source.prepared.columns[column];
    let stuck = &source.prepared.adjustment(column)?.stuck;
    let (rows, mut scores): (&Subset, Vec<f64>) = match &own.activity {
        Some(activity) => (&activity.rows, activity.active.iter().map(|&is| is.into()).collect()),
        None if stuck.is_empty() => return None,
        None => (&own.readings, vec![1.0; own.readings.len()]),
    };
    for &(first, last) in stuck {
        scores[rows.before(first)..rows.before(last + 1)].fill(0.0);
    }
    if let Some(conditioned) = source.prepared.conditioned.as_ref().filter(|_| own.net.is_none()) {
        conditioned.subtract_means(rows, &mut scores);
    }
    Some(Channel::new(Kind::Activity(column), tune!(s_active, 0.1), rows.clone(), &scores))
}

pub fn of_given(source: Source, given: &Given, strata: Option<&[u8]>) -> Vec<Channel> {
    let rows = source.prepared.values().rows();
    let residuals = given.residuals(source.simd, source.prepared, 0..rows);
    let complete = Subset::all(rows).filter(|row| !residuals[row].is_nan());
    let residuals = complete.gather(&residuals);
    let spread = Spread::of(source.simd, &residuals);
    let sizes = Sizes::new(source, complete, &residuals, spread, strata);
    cells::channels(Kind::Given(given.column), tune!(s_given, 0.05), &sizes.rows, &sizes.scores, strata)
}

/// The mean score of the columns in each row. Where tails are heavy and unrelated, one extreme
/// cell makes its row outlying and hides the others from depth, but not from this.
pub fn pooled(columns: &[Sizes], rows: &Subset, strata: Option<&[u8]>) -> Vec<Channel> {
    let mut totals = vec![0.0; rows.total()];
    let mut counts = vec![0.0; rows.total()];
    for sizes in columns {
        for (row, score) in sizes.rows.iter().zip(if tune!(pool_ranks, 1.0) > 0.0 { &sizes.ranks } else { &sizes.scores }) {
            totals[row] += score;
            counts[row] += 1.0;
        }
    }
    let means: Vec<f64> = rows.iter().map(|row| totals[row] / f64::max(counts[row], 1.0)).collect();
    cells::channels(Kind::Pooled, tune!(s_pooled, 0.12), rows, &means, strata)
}
