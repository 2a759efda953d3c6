//! Says what changed: in which columns, in which direction and by what factor.

use std::ops::Range;

use super::columns::{self, Shift};
use super::scale;
use crate::channels::{Channel, Kind};
use crate::prepare::Prepared;
use crate::search::sums::segments;
use crate::search::{Found, positions, standing_out};
use crate::{Context, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Rose,
    Fell,
    /// Some columns rose and others fell.
    Mixed,
    /// No column's own variability changed, but the way they move together did.
    Correlation,
}

impl Direction {
    fn of(changed: &[Shift]) -> Self {
        let rose = changed.iter().any(|shift| shift.score > 0.0);
        let fell = changed.iter().any(|shift| shift.score <= 0.0);
        match (rose, fell) {
            (true, true) => Self::Mixed,
            (true, false) => Self::Rose,
            (false, true) => Self::Fell,
            (false, false) => Self::Correlation,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    pub position: usize,
    /// A 95% interval for the position, with both ends included.
    pub interval: (usize, usize),
    pub pvalue: f64,
    pub direction: Direction,
    /// The columns whose variability changed.
    pub columns: Vec<usize>,
    /// For each of those, its scale after the change over its scale before.
    pub factors: Vec<f64>,
    /// The pairs of columns whose correlation changed.
    pub pairs: Vec<(usize, usize)>,
}

/// A segment, and each column's scale in it.
struct Side {
    rows: Range<usize>,
    scales: Vec<f64>,
}

impl Change {
    fn new(channels: &[Channel], found: &Found, before: &Side, after: &Side) -> Self {
        let mut shifts: Vec<Shift> = Vec::new();
        let mut pairs = Vec::new();
        for channel in channels {
            let score = || {
                let window = channel.window(before.rows.start..after.rows.end);
                window.shift(before.rows.len()) / channel.inflation.sqrt()
            };
            match channel.kind {
                Kind::Column(column) => shifts.push(Shift { column, score: score() }),
                Kind::Pair(first, second) => pairs.push(((first, second), score())),
                Kind::Activity(column) => {
                    // Of how far a column goes and how often, the one that changed more speaks for it.
                    let own = Shift { column, score: score() };
                    let of_sizes = shifts.iter_mut().find(|shift| shift.column == column);
                    if let Some(weaker) =
                        of_sizes.filter(|shift| shift.score.abs() < own.score.abs())
                    {
                        *weaker = own;
                    }
                }
                Kind::Depth | Kind::Pooled | Kind::JointActivity => {}
            }
        }
        // A column with no value on one side has nothing to compare.
        shifts
            .retain(|shift| [before, after].iter().all(|side| !side.scales[shift.column].is_nan()));
        let limit = standing_out(pairs.len());
        pairs.retain(|&((first, second), score)| {
            score.abs() > limit || found.kind == Kind::Pair(first, second)
        });
        let changed = columns::changed(&shifts, found.kind);
        let factor = |&Shift { column, .. }: &Shift| {
            let [old, new] = [before, after].map(|side| side.scales[column]);
            if new == old { 1.0 } else { new / old }
        };
        Self {
            position: found.placement.position,
            interval: found.placement.interval,
            pvalue: found.log_pvalue.exp().min(1.0),
            direction: Direction::of(&changed),
            columns: changed.iter().map(|shift| shift.column).collect(),
            factors: changed.iter().map(factor).collect(),
            pairs: pairs.into_iter().map(|(pair, _)| pair).collect(),
        }
    }
}

pub fn explain(
    context: Context,
    prepared: &Prepared,
    channels: &[Channel],
    found: &[Found],
) -> Result<Vec<Change>> {
    if found.is_empty() {
        return Ok(Vec::new());
    }
    let data = prepared.values();
    let parts: Vec<Range<usize>> = segments(&positions(found), data.rows()).collect();
    let context = context.sized(6 * data.rows() * channels.len());
    let sides = context.map(parts.len(), |k| {
        let scales = context.sized(0).map(data.columns(), |column| {
            let values = &data.column(column)[parts[k].clone()];
            Ok(scale::relative(context.simd, values, prepared.columns[column].spread))
        })?;
        Ok(Side { rows: parts[k].clone(), scales })
    })?;
    context.map(found.len(), |k| Ok(Change::new(channels, &found[k], &sides[k], &sides[k + 1])))
}
