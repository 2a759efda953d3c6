//! Says what changed: in which columns, in which direction and by what factor.

use std::ops::Range;

use super::channel::{Channel, Kind};
use super::place::standing_out;
use super::search::Found;
use crate::median::{Spread, typical_size};
use crate::ranks::segments;
use crate::{Context, Matrix, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Rose,
    Fell,
    /// Some columns rose and others fell.
    Mixed,
    /// No column's own variability changed, but the way they move together did.
    Correlation,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    pub position: usize,
    /// A 95% interval for the position, with both ends included.
    pub interval: (usize, usize),
    pub pvalue: f64,
    pub direction: Direction,
    /// The columns that changed, each with its scale after the change over its scale before.
    pub columns: Vec<(usize, f64)>,
    /// The pairs of columns whose correlation changed.
    pub pairs: Vec<(usize, usize)>,
}

/// The mean absolute deviation, with each capped at three times the typical one. Unlike a median
/// it moves smoothly for counts and quantised values.
fn scale(context: Context, values: &[f64], spread: Spread) -> f64 {
    let deviations: Vec<f64> =
        values.iter().map(|x| ((x - spread.centre) / spread.scale).abs()).collect();
    let cap = 3.0 * typical_size(context.simd, &deviations);
    deviations.iter().map(|&x| if x < cap { x } else { cap }).sum::<f64>() / values.len() as f64
}

/// The columns that changed, from each one's standardised shift.
fn changed_columns(shifts: &[(usize, f64)], leader: Kind) -> Vec<(usize, f64)> {
    let (count, limit) = (shifts.len() as f64, standing_out(shifts.len()));
    let mean = shifts.iter().map(|shift| shift.1).sum::<f64>() / count;
    let squares: f64 = shifts.iter().map(|shift| (shift.1 - mean).powi(2)).sum();
    let alike = squares < count + 3.0 * (2.0 * count).sqrt()
        && shifts.iter().all(|shift| (shift.1 - mean).abs() < limit);
    let needed = if matches!(leader, Kind::Pair(..)) { 3.0 } else { 1.5 };
    let together = mean.abs() * count.sqrt() > needed || shifts.len() == 1;
    let own: Vec<_> = shifts
        .iter()
        .copied()
        .filter(|shift| shift.1.abs() > limit || leader == Kind::Column(shift.0))
        .collect();
    // A change that is spread evenly may be plain in the whole and in no column alone.
    let spread_evenly = own.is_empty() || (alike && !matches!(leader, Kind::Column(_)));
    if together && spread_evenly {
        shifts.iter().map(|shift| (shift.0, mean)).collect()
    } else {
        own
    }
}

fn one(channels: &[Channel], found: &Found, window: Range<usize>, scales: &[Vec<f64>]) -> Change {
    let position = found.placement.position;
    let (mut shifts, mut pair_shifts) = (Vec::new(), Vec::new());
    for channel in channels {
        let shift = || {
            channel.window(window.clone()).shift(position - window.start) / channel.inflation.sqrt()
        };
        match channel.kind {
            Kind::Column(column) => shifts.push((column, shift())),
            Kind::Pair(first, second) => pair_shifts.push(((first, second), shift())),
            Kind::Depth | Kind::Pooled => {}
        }
    }
    let limit = standing_out(pair_shifts.len());
    pair_shifts.retain(|&((first, second), shift)| {
        shift.abs() > limit || found.kind == Kind::Pair(first, second)
    });
    let changed = changed_columns(&shifts, found.kind);
    let direction = match (
        changed.iter().any(|shift| shift.1 > 0.0),
        changed.iter().any(|shift| shift.1 <= 0.0),
    ) {
        (true, true) => Direction::Mixed,
        (true, false) => Direction::Rose,
        (false, true) => Direction::Fell,
        (false, false) => Direction::Correlation,
    };
    let factor = |column: usize| {
        if scales[1][column] == scales[0][column] {
            1.0
        } else {
            scales[1][column] / scales[0][column]
        }
    };
    Change {
        position,
        interval: found.placement.interval,
        pvalue: found.log_pvalue.exp().min(1.0),
        direction,
        columns: changed.iter().map(|shift| (shift.0, factor(shift.0))).collect(),
        pairs: pair_shifts.into_iter().map(|shift| shift.0).collect(),
    }
}

pub fn explain(
    context: Context,
    (data, spreads): (&Matrix, &[Spread]),
    channels: &[Channel],
    found: &[Found],
) -> Result<Vec<Change>> {
    if found.is_empty() {
        return Ok(Vec::new());
    }
    let positions: Vec<usize> = found.iter().map(|change| change.placement.position).collect();
    let parts: Vec<Range<usize>> = segments(&positions, data.rows()).collect();
    let context = context.sized(6 * data.rows() * channels.len());
    let scales = context.map(parts.len(), |k| {
        let of =
            |column: usize| scale(context, &data.column(column)[parts[k].clone()], spreads[column]);
        context.sized(0).map(data.columns(), |column| {
            Ok(if spreads[column].scale > 0.0 { of(column) } else { 0.0 })
        })
    })?;
    context.map(found.len(), |k| {
        Ok(one(channels, &found[k], parts[k].start..parts[k + 1].end, &scales[k..]))
    })
}
