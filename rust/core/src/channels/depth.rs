//! The channel of the rows' depths, which is the paper's.

use std::borrow::Cow;

use super::cells::{self, Cells};
use super::channel::{Channel, Kind};
use super::{Ranks, Source, keys};
use crate::depth::Depth;
use crate::numeric::median::Spread;
use crate::numeric::ranks::{Tolerance, mid_ranks};
use crate::numeric::subset::Subset;
use crate::prepare::Column;
use crate::segment::Scores;
use crate::{Context, Matrix, Result};

/// The rows to take depths of. A cell that is masked is at its column's centre. The readings of a
/// zero-inflated column lie to either side of theirs in turn, so that the small ones are deep.
fn points<'a>(source: Source<'a>, rows: &Subset) -> Cow<'a, Matrix> {
    let data = source.prepared.values();
    let columns = &source.prepared.columns;
    if columns.iter().all(|column| column.readings.is_all()) {
        return Cow::Borrowed(data);
    }
    let mut points = Matrix::zeros(rows.len(), columns.len());
    for index in source.prepared.varying() {
        let Column { readings, spread, zero_inflated, .. } = &columns[index];
        let mut scaled = spread.scaled(source.simd, &readings.gather(data.column(index)));
        if *zero_inflated {
            scaled.iter_mut().step_by(2).for_each(|z| *z = -*z);
        }
        let mut by_row = vec![0.0; data.rows()];
        readings.scatter(&scaled, &mut by_row);
        points.column_mut(index).copy_from_slice(&rows.gather(&by_row));
    }
    Cow::Owned(points)
}

/// The rank of the depth of each of the `rows`.
pub fn ranks(
    context: Context,
    source: Source,
    depth: &dyn Depth,
    rows: &Subset,
) -> Result<Vec<f64>> {
    let points = points(source, rows);
    let spread = |column: &Column| match points {
        Cow::Borrowed(_) => column.spread,
        Cow::Owned(_) => Spread { centre: 0.0, scale: f64::from(column.spread.scale > 0.0) },
    };
    let spreads: Vec<Spread> = source.prepared.columns.iter().map(spread).collect();
    depth.rough_ranks(context, &points, &spreads)
}

/// The channels of the `ranks` of these rows, and the ranks that a result shows. Where there are
/// strata or seasons those are ranks of the scores, and a row that is masked has the middle one.
pub fn channels(
    context: Context,
    source: Source,
    (rows, mut ranks): (&Subset, Vec<f64>),
    strata: Option<&[u8]>,
    scores: Scores,
) -> Result<(Vec<Channel>, Ranks)> {
    let cells =
        source.by_phase(Cells { rows: rows.clone(), keys: keys::of_depth(source.simd, &ranks) });
    if strata.is_some() || !source.prepared.seasons.is_empty() {
        let mut depths = vec![0.0; rows.total()];
        let negated: Vec<f64> = cells.scores(strata, Scores::Ranks).iter().map(|z| -z).collect();
        cells.rows.scatter(&negated, &mut depths);
        ranks = mid_ranks(context, &depths, Tolerance::Exact)?;
    }
    let scores = cells.scores(strata, scores);
    Ok((cells::channels(Kind::Depth, &cells.rows, scores, strata), ranks.into()))
}
