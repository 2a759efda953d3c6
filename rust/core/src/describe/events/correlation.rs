//! Follows how strongly the columns move together, at a cost linear in the columns.
//!
//! With each column scaled to a length of one, the squared length of their sum is their number plus
//! the sum of the cosines of all pairs. Scaling each cell of rows afresh leaves out every change in
//! variability, and bounds what an outlier can do.

use std::ops::Range;

use super::sources::{CELL, STILL};
use super::track::{Source, Track};
use crate::describe::scale;
use crate::numeric::logarithm::ln;
use crate::numeric::median::Spread;
use crate::numeric::simd::{Path, vectorized};
use crate::numeric::subset::Subset;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::prepare::{LARGEST, Prepared};
use crate::segment::Placement;
use crate::segment::dependent::Dependent;
use crate::segment::pelt::drop_weakest;
use crate::{Context, Result};

pub struct Comovement {
    /// Each column with its sign, which is negative if it moves against those before it.
    pub members: Vec<(usize, f64)>,
    /// The first row of each cell in which two of them move.
    rows: Subset,
    /// The mean cosine of the pairs in each such cell.
    cosines: Vec<f64>,
}

/// A cell's deviations, with a length of one or else of zero. A masked one counts as none.
#[inline(always)]
fn direction(cell: &[f64; CELL], spread: Spread) -> [f64; CELL] {
    let score = |x: f64| if x.is_nan() { 0.0 } else { spread.score(x).clamp(-LARGEST, LARGEST) };
    let scores = cell.map(score);
    let squares: f64 = scores.iter().map(|z| z * z).sum();
    let unit = if squares > 0.0 { squares.sqrt().recip() } else { 0.0 };
    scores.map(|z| z * unit)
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
        let mut members = Vec::with_capacity(columns.len());
        for &column in columns {
            let spread = prepared.columns[column].spread;
            let cells = data.column(column).as_chunks().0;
            vectorized!(simd, |_s| for (slot, cell) in own.iter_mut().zip(cells) {
                *slot = direction(cell, spread);
            });
            let mut products = [0.0; CELL];
            for (own, total) in own.iter().zip(&totals) {
                (0..CELL).for_each(|row| products[row] += own[row] * total[row]);
            }
            let sign = if products.iter().sum::<f64>() < 0.0 { -1.0 } else { 1.0 };
            for ((own, total), moving) in own.iter().zip(&mut totals).zip(&mut moving) {
                (0..CELL).for_each(|row| total[row] += sign * own[row]);
                *moving += f64::from(*own != [0.0; CELL]);
            }
            members.push((column, sign));
        }
        let paired = (0..count).filter(|&cell| moving[cell] > 1.0);
        let cosine = |cell: usize| {
            let squares: f64 = totals[cell].iter().map(|x| x * x).sum();
            (squares - moving[cell]) / (moving[cell] * (moving[cell] - 1.0))
        };
        // Columns that are copies of each other have cosines that differ by rounding alone.
        let cosines = paired.clone().map(|cell| f64::from(cosine(cell) as f32)).collect();
        Some(Self {
            members,
            rows: Subset::of(data.rows(), paired.map(|cell| cell * CELL)),
            cosines,
        })
    }

    pub fn track(&self) -> Option<Track> {
        Track::new(Source::Correlation, self.rows.clone(), &self.cosines)
    }

    /// Where the cosines change, each with the logarithm of its p-value. With no change, the chance of
    /// finding any is about `false_alarm`.
    pub fn changes(
        &self,
        context: Context,
        false_alarm: f64,
        min_size: usize,
    ) -> Result<Vec<(Placement, f64)>> {
        let count = self.cosines.len();
        let min_cells = SHORTEST_LEVEL.max(min_size.div_ceil(CELL));
        // Fisher's transform, without which high correlations would have a small and skewed noise.
        let fisher = |cosine: &f64| ln((1.0 + STILL + cosine) / (1.0 + STILL - cosine));
        let transformed: Vec<f64> = self.cosines.iter().map(fisher).collect();
        let scores = |cells: &Range<usize>| Dependent::new(&transformed[cells.clone()], min_cells);
        // A part of the series has its share of the false alarms.
        let share = |cells: &Range<usize>| (cells.len() as f64 / count as f64).ln();
        let mut splits = Vec::new();
        let mut pending = Vec::from_iter(Some(0..count));
        while let Some(cells) = pending.pop() {
            let strongest = scores(&cells).and_then(|own| own.strongest(context.simd));
            if let Some(found) =
                strongest.filter(|own| own.log_pvalue < false_alarm.ln() + share(&cells))
            {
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
                    Some((placement, own.best_split(context.simd)?.log_pvalue - share(&cells)))
                };
                let change = scores(&cells).and_then(weigh);
                changes.push(change.unwrap_or((Placement::at(splits[index]), 0.0)));
                splits[index] = changes[index].0.position;
                context.check()?;
            }
            let evidence: Vec<f64> = changes.iter().map(|change| -change.1).collect();
            if !drop_weakest(&mut splits, &evidence, -false_alarm.ln()) {
                return Ok(changes.into_iter().map(|own| (self.in_rows(own.0), own.1)).collect());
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
