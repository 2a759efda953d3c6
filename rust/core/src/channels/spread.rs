//! The channels of the sizes of residuals: of each column, of each given the others, and of all.

use super::cells::{self, Cells};
use super::channel::{Channel, Kind};
use super::tails::tail_gain;
use super::{FAR, Given, Source, keys};
use crate::numeric::logarithm::ln;
use crate::numeric::median::Spread;
use crate::numeric::reduce::{cell_means, lesser};
use crate::numeric::simd::{Path, map_in_place};
use crate::numeric::subset::Subset;
use crate::segment::Scores;

/// The readings in a cell of log sizes. In normal noise the logarithm of their mean size has three
/// quarters of the efficiency of the variance.
const CELL: usize = 4;

/// This share of a typical size is added before a logarithm is taken, so that no zero weighs much.
const SMALL: f64 = 0.01;

/// The binned sizes of some residuals.
pub struct Sizes<'a> {
    cells: Cells,
    /// One for every row of the series, if there are several.
    strata: Option<&'a [u8]>,
    /// See [`tail_gain`].
    pub gain: f64,
}

impl<'a> Sizes<'a> {
    fn new(source: Source, rows: Subset, keys: Vec<u16>, strata: Option<&'a [u8]>) -> Self {
        Self { gain: tail_gain(&keys), cells: source.by_phase(Cells { rows, keys }), strata }
    }

    fn channels(&self, kind: Kind) -> Vec<Channel> {
        let scores = self.cells.scores(self.strata, Scores::for_sizes(1, self.gain));
        cells::channels(kind, &self.cells.rows, scores, self.strata)
    }
}

/// The logarithm of each mean size, which is in units of a typical one.
pub fn logarithms(simd: Path, sizes: &mut [f64]) {
    map_in_place(simd, sizes, |size| ln(lesser(size, FAR) + SMALL));
}

fn of_log_sizes(source: Source, column: usize, readings: &[f64]) -> Channel {
    let input = &source.prepared.columns[column];
    let spread = input.spread;
    let mut sizes =
        cell_means::<CELL>(source.simd, readings, readings, move |x, _| spread.score(x).abs());
    logarithms(source.simd, &mut sizes);
    Channel::of_cells(Kind::LogSize(column), &input.readings, [0, CELL], sizes)
}

/// The channels of a column that varies, and its sizes.
pub fn of_column<'a>(source: Source<'a>, column: usize) -> (Vec<Channel>, Sizes<'a>) {
    let input = &source.prepared.columns[column];
    let readings = input.readings.gather(source.prepared.values().column(column));
    let keys = keys::of_sizes(source.simd, &readings, input.spread);
    let sizes = Sizes::new(source, input.readings.clone(), keys, input.intervals.as_deref());
    let mut channels = sizes.channels(Kind::Size(column));
    // Only ranks can be taken within the strata of uneven intervals.
    channels.extend(input.intervals.is_none().then(|| of_log_sizes(source, column, &readings)));
    (channels, sizes)
}

/// Whether a column is away from its usual value, or from one that it is stuck at.
pub fn of_activity(source: Source, column: usize) -> Option<Channel> {
    let input = &source.prepared.columns[column];
    let stuck = &source.prepared.adjustment(column)?.stuck;
    let (rows, mut scores): (&Subset, Vec<f64>) = match &input.activity {
        Some(activity) => (&activity.rows, activity.active.iter().map(|&is| is.into()).collect()),
        None if stuck.is_empty() => return None,
        None => (&input.readings, vec![1.0; input.readings.len()]),
    };
    for &(first, last) in stuck {
        scores[rows.before(first)..rows.before(last + 1)].fill(0.0);
    }
    if let Some(conditioned) = source.prepared.conditioned.as_ref().filter(|_| input.net.is_none())
    {
        conditioned.subtract_means(rows, &mut scores);
    }
    Some(Channel::new(Kind::Activity(column), rows.clone(), scores))
}

pub fn of_given(source: Source, given: &Given, strata: Option<&[u8]>) -> Vec<Channel> {
    let rows = source.prepared.values().rows();
    let residuals = given.residuals(source.simd, source.prepared, 0..rows);
    let complete = Subset::all(rows).filter(|row| !residuals[row].is_nan());
    let residuals = complete.gather(&residuals);
    let keys = keys::of_sizes(source.simd, &residuals, Spread::of(source.simd, &residuals));
    Sizes::new(source, complete, keys, strata).channels(Kind::Given(given.column))
}

/// The mean rank of the columns in each row. Where tails are heavy and unrelated, one extreme
/// cell makes its row outlying and hides the others from depth, but not from this.
pub fn pooled(columns: &[Sizes], rows: &Subset, strata: Option<&[u8]>) -> Vec<Channel> {
    let mut totals = vec![0.0; rows.total()];
    let mut counts = vec![0u32; rows.total()];
    for sizes in columns {
        let ranks = sizes.cells.scores(sizes.strata, Scores::Ranks);
        sizes.cells.rows.update(&ranks, &mut totals, |total, rank| *total += rank);
        sizes.cells.rows.update(&ranks, &mut counts, |count, _| *count += 1);
    }
    totals.iter_mut().zip(counts).for_each(|(total, count)| *total /= f64::from(count.max(1)));
    let means = if rows.is_all() { totals } else { rows.gather(&totals).into_owned() };
    cells::channels(Kind::Pooled, rows, means, strata)
}
