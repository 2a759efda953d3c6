//! Follows how strongly the columns move together, at a cost linear in the columns.
//!
//! With each column scaled to a length of one, the squared length of their sum is their number plus
//! the sum of the cosines of all pairs. Scaling each cell of rows afresh leaves out every change in
//! variability, and bounds what an outlier can do.

use std::ops::Range;

use super::sources::{CELL, STILL};
use super::track::{Source, Track};
use crate::describe::scale;
use crate::numeric::linalg::dot;
use crate::numeric::logarithm::ln;
use crate::numeric::median::Spread;
use crate::numeric::simd::{Path, mapped, vectorized};
use crate::numeric::subset::Subset;
use crate::prepare::Prepared;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::segment::Placement;
use crate::segment::dependent::{Dependent, Totals};
use crate::segment::pelt::drop_weakest;
use crate::{Context, Result, memory};

pub struct Comovement {
    /// Each column with its sign, which is negative if it moves against those before it.
    pub members: Vec<(usize, f64)>,
    /// The first row of each cell in which two of them move.
    rows: Subset,
    /// The mean cosine of the pairs in each such cell.
    cosines: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Changes {
    /// With the logarithm of its p-value.
    pub each: Vec<(Placement, f64)>,
    /// That of the test of the whole series.
    pub log_pvalue: f64,
}

/// Writes each cell's deviations, with a length of one or else of zero, and whether it has a length. A
/// masked value counts as no deviation.
#[inline(always)]
fn directions(values: &[f64], spread: Spread, cells: &mut [[f64; CELL]], moves: &mut [f64]) {
    for (z, &x) in cells.as_flattened_mut().iter_mut().zip(values) {
        *z = if x.is_nan() { 0.0 } else { spread.score(x) };
    }
    for (square, cell) in moves.iter_mut().zip(&*cells) {
        *square = squared_length(cell);
    }
    for unit in moves.iter_mut() {
        *unit = if *unit > 0.0 { unit.sqrt().recip() } else { 0.0 };
    }
    for (cell, unit) in cells.iter_mut().zip(moves) {
        *cell = cell.map(|z| z * *unit);
        *unit = f64::from(*unit > 0.0);
    }
}

#[inline(always)]
fn squared_length([a, b, c, d]: &[f64; CELL]) -> f64 {
    (a * a + b * b) + (c * c + d * d)
}

impl Comovement {
    /// `None` unless there are two columns.
    pub fn new(simd: Path, prepared: &Prepared, columns: &[usize]) -> Option<Self> {
        if columns.len() < 2 {
            return None;
        }
        let data = prepared.values();
        let count = data.rows() / CELL;
        let mut totals = vec![[0.0; CELL]; count];
        let mut moving = vec![0.0; count];
        let mut own = vec![[0.0; CELL]; count];
        let mut moves = vec![0.0; count];
        let mut members = Vec::with_capacity(columns.len());
        vectorized!(simd, |s| for &column in columns {
            directions(data.column(column), prepared.columns[column].spread, &mut own, &mut moves);
            let (own, totals) = (own.as_flattened(), totals.as_flattened_mut());
            let sign = if dot(s, own, totals) < 0.0 { -1.0 } else { 1.0 };
            totals.iter_mut().zip(own).for_each(|(total, z)| *total += sign * z);
            moving.iter_mut().zip(&moves).for_each(|(count, own)| *count += own);
            members.push((column, sign));
        });
        let mut cosines = moves;
        vectorized!(simd, |_s| for (cosine, (total, count)) in
            cosines.iter_mut().zip(totals.iter().zip(&moving))
        {
            // Columns that are copies of each other have cosines that differ by rounding alone.
            *cosine = f64::from(((squared_length(total) - count) / (count * (count - 1.0))) as f32);
        });
        let mut rows = Subset::all(data.rows()).every(0, CELL, count);
        if moving.iter().any(|&count| count < 2.0) {
            rows = rows.filter(|cell| moving[cell] > 1.0);
            cosines = rows.iter().map(|row| cosines[row / CELL]).collect();
        }
        Some(Self { members, rows, cosines })
    }

    pub fn track(&self) -> Option<Track> {
        Track::new(Source::Correlation, self.rows.clone(), &self.cosines)
    }

    /// Where the cosines change. With no change, the chance of finding any is about `false_alarm`.
    fn changes(&self, context: Context, false_alarm: f64, min_size: usize) -> Result<Changes> {
        let count = self.cosines.len();
        let min_cells = SHORTEST_LEVEL.max(min_size.div_ceil(CELL));
        // Fisher's transform, without which high correlations would have a small and skewed noise.
        let fisher = |cosine: f64| ln((1.0 + STILL + cosine) / (1.0 + STILL - cosine));
        let totals = Totals::new(&mapped(context.simd, &self.cosines, fisher));
        let scores = |cells: &Range<usize>| totals.window(context.simd, cells.clone(), min_cells);
        // A part of the series has its share of the false alarms.
        let share = |cells: &Range<usize>| (cells.len() as f64 / count as f64).ln();
        let mut splits = Vec::new();
        let mut of_whole = None;
        let mut pending = Vec::from_iter(Some(0..count));
        while let Some(cells) = pending.pop() {
            let log_level = false_alarm.ln() + share(&cells);
            if let Some(found) = scores(&cells).and_then(|own| own.strongest(log_level)) {
                of_whole.get_or_insert(found.log_pvalue);
                let [start, end] = [found.part.start, found.part.end].map(|k| cells.start + k);
                splits
                    .extend([start, end].into_iter().filter(|&k| cells.start < k && k < cells.end));
                pending.extend([cells.start..start, start..end, end..cells.end]);
            }
            context.check()?;
        }
        splits.sort_unstable();
        loop {
            let mut changes = Vec::with_capacity(splits.len());
            for index in 0..splits.len() {
                let start = index.checked_sub(1).map_or(0, |before| splits[before]);
                let cells = start..splits.get(index + 1).map_or(count, |&after| after);
                let weigh = |own: Dependent| {
                    let placement = own.place(splits[index] - start).shifted(start);
                    (
                        placement,
                        own.best_split(0.0).map_or(0.0, |best| best.log_pvalue) - share(&cells),
                    )
                };
                let change = scores(&cells).map(weigh);
                changes.push(change.unwrap_or((Placement::at(splits[index]), 0.0)));
                splits[index] = changes[index].0.position;
                context.check()?;
            }
            let evidence: Vec<f64> = changes.iter().map(|change| -change.1).collect();
            if !drop_weakest(&mut splits, &evidence, -false_alarm.ln()) {
                let each = changes.into_iter().map(|own| (self.in_rows(own.0), own.1)).collect();
                return Ok(Changes { each, log_pvalue: of_whole.unwrap_or(0.0) });
            }
        }
    }

    /// The interval takes in a cell to either side.
    fn in_rows(&self, Placement { position, interval }: Placement) -> Placement {
        Placement { position, interval: (interval.0 - 1, interval.1 + 1) }
            .map(|cell| self.rows.get(cell))
    }

    /// That of the pairs in these rows.
    pub fn mean_correlation(&self, simd: Path, prepared: &Prepared, rows: Range<usize>) -> f64 {
        let own = |&(column, sign): &(usize, f64)| {
            (sign, &prepared.values().column(column)[rows.clone()])
        };
        scale::mean_correlation(simd, &self.members.iter().map(own).collect::<Vec<_>>())
    }
}

/// How strongly all continuous columns move together, and where that changed.
#[derive(Default)]
pub struct Correlations {
    pub(super) comovement: Option<Comovement>,
    pub(super) changes: Changes,
}

impl Correlations {
    pub fn find(
        context: Context,
        prepared: &Prepared,
        false_alarm: f64,
        min_size: usize,
    ) -> Result<Self> {
        let mut continuous = prepared.varying();
        continuous.retain(|&column| prepared.columns[column].activity.is_none());
        memory::room_for_vectors(prepared.values().rows(), 3)?;
        let comovement = Comovement::new(context.simd, prepared, &continuous);
        let changes = comovement.as_ref().map(|own| own.changes(context, false_alarm, min_size));
        Ok(Self { changes: changes.transpose()?.unwrap_or_default(), comovement })
    }
}
