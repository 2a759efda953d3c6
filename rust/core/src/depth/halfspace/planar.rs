//! Exact halfspace depth in the plane, by turning a line about each point.
//!
//! Counting the rows in each sector bounds what the line can meet there, so only the few sectors
//! that might hold the minimum are sorted.

use crate::depth::Rows;
use crate::numeric::median::Spread;
use crate::numeric::order::{Sorter, TO_INTEGER};
use crate::numeric::ranks::Tolerance;
use crate::numeric::simd::{Path, vectorized};
use crate::{Context, Result};

/// Wider data that only spans a plane gets the sweep up to this size, as its cost was not foreseen.
pub const MAX_IMPLIED_ROWS: usize = 10_000;
/// Directions this close are one line, so that decimal data keeps the collinearity it has on paper.
const SAME_LINE: f64 = 1e-12;

/// The work for one query point.
pub fn work(sample: usize) -> f64 {
    8.0 * sample as f64
}

/// Scratch space for the directions from one point.
#[derive(Default)]
struct Sweep {
    angles: Vec<f64>,
    /// Twice each row's sector, plus one if it lies above the point or level and to its right.
    /// Rows at the point itself have the sector after the last.
    codes: Vec<u32>,
    counts: Vec<[i32; 2]>,
    /// For a sector that must be sorted, the rows ahead of the line as it enters.
    entries: Vec<Option<i32>>,
    chosen: Vec<u32>,
    chosen_angles: Vec<f64>,
    sorter: Sorter,
}

impl Sweep {
    /// Fills in the angles and codes, and tells whether a line of rows might span two sectors.
    #[inline(always)]
    fn measure(
        &mut self,
        columns: [&[f64]; 2],
        scales: [f64; 2],
        point: [f64; 2],
        sectors: usize,
    ) -> bool {
        // The width and the offset are just off round numbers, which keeps the round angles of
        // gridded data off the sectors' edges. They affect the speed, and never on the count.
        let width = (sectors - 1) as f64 * 0.499_876_5;
        let mut on_edge = false;
        let slots = self.angles.iter_mut().zip(&mut self.codes);
        for ((angle, code), (x, y)) in slots.zip(columns[0].iter().zip(columns[1])) {
            let gap = |value: f64, k: usize| ((value - point[k]) * scales[k]).clamp(-1e300, 1e300);
            let x = gap(*x, 0);
            let y = gap(*y, 1);
            let ahead = (y > 0.0) | ((y == 0.0) & (x > 0.0));
            let apart = (x != 0.0) | (y != 0.0);
            // Rises with the angle of the line, from -1 to 1, and needs no trigonometry.
            *angle = if ahead { -x } else { x } / (x.abs() + y.abs());
            let place = if apart { (*angle + 1.0) * width + 0.012_345_7 } else { sectors as f64 };
            let rounded = place + TO_INTEGER;
            on_edge |= (place - (rounded - TO_INTEGER)).abs() > 0.5 - 2.0 * SAME_LINE * width;
            *code = 2 * rounded.to_bits() as u32 + u32::from(ahead);
        }
        on_edge
    }

    /// The minimum number of rows in a closed halfplane whose edge passes through `point`.
    fn count(
        &mut self,
        simd: Path,
        columns: [&[f64]; 2],
        scales: [f64; 2],
        point: [f64; 2],
    ) -> usize {
        let rows = columns[0].len();
        let mut sectors = 1 + rows / 8;
        self.angles.resize(rows, 0.0);
        self.codes.resize(rows, 0);
        while vectorized!(simd, |_s| self.measure(columns, scales, point, sectors)) && sectors > 1 {
            sectors = 1;
        }
        self.counts.clear();
        self.counts.resize(sectors + 1, [0, 0]);
        let flat = self.counts.as_flattened_mut();
        self.codes.iter().for_each(|&code| flat[code as usize] += 1);
        let counts = &self.counts[..sectors];
        let equal = self.counts[sectors][0];
        let others = rows as i32 - equal;
        let first = counts.iter().map(|count| count[1]).sum::<i32>();
        let mut ahead = first;
        let mut fewest = first.min(others - first);
        for [gained, lost] in counts {
            ahead += gained - lost;
            fewest = fewest.min(ahead).min(others - ahead);
        }
        ahead = first;
        self.entries.clear();
        self.entries.extend(counts.iter().map(|[gained, lost]| {
            let entry = ((ahead - lost).min(others - ahead - gained) < fewest).then_some(ahead);
            ahead += gained - lost;
            entry
        }));
        self.entries.push(None);
        self.chosen.clear();
        self.chosen_angles.clear();
        for (&code, &angle) in self.codes.iter().zip(&self.angles) {
            if self.entries[code as usize / 2].is_some() {
                self.chosen.push(code);
                self.chosen_angles.push(angle);
            }
        }
        // The minimum is reached between the lines that hold rows, never on one.
        for line in Tolerance::Absolute(SAME_LINE).runs(self.sorter.sort(&self.chosen_angles)) {
            let code = |item: &(f64, u32)| self.chosen[item.1 as usize];
            ahead = self.entries[code(&line[0]) as usize / 2].take().unwrap_or(ahead);
            ahead -= line.iter().map(|item| 2 * (code(item) % 2) as i32 - 1).sum::<i32>();
            fewest = fewest.min(ahead).min(others - ahead);
        }
        (equal + fewest) as usize
    }
}

pub fn depths(context: Context, rows: Rows) -> Result<Vec<f64>> {
    let Rows { data, sample } = rows;
    let columns = [0, 1].map(|column| &data.column(column)[..sample]);
    let scales = columns.map(|column| Spread::of(context.simd, column).scale.recip().min(f64::MAX));
    let mut depths = vec![0.0; rows.queries().len()];
    let task_rows = (65_536 / sample).max(1);
    context.each(depths.chunks_mut(task_rows), |task, depths| {
        let mut sweep = Sweep::default();
        for (depth, row) in depths.iter_mut().zip(rows.queries().start + task * task_rows..) {
            *depth =
                sweep.count(context.simd, columns, scales, [data.get(row, 0), data.get(row, 1)])
                    as f64
                    / sample as f64;
        }
        context.advance(depths.len() as f64 * work(sample))
    })?;
    Ok(depths)
}
