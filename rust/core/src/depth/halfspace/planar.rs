//! Exact halfspace depth in the plane, by turning a line about each point.

use crate::depth::Rows;
use crate::order::Sorter;
use crate::ranks::Tolerance;
use crate::{Context, Result, median::Spread};

/// Wider data that only spans a plane gets the sweep up to this size, as its cost was not foreseen.
pub const MAX_IMPLIED_ROWS: usize = 10_000;
/// Directions this close are one line, so that decimal data keeps the collinearity it has on paper.
const SAME_LINE: f64 = 1e-12;

/// The work for one query point.
pub fn work(sample: usize) -> f64 {
    25.0 * sample as f64
}

/// Scratch space for the directions from one point.
#[derive(Default)]
struct Sweep {
    angles: Vec<f64>,
    /// +1 for a row above the point or level and to its right, and -1 for the opposite rows.
    sides: Vec<i32>,
    sorter: Sorter,
}

impl Sweep {
    /// The fewest rows in a closed halfplane whose edge passes through `point`.
    fn count(&mut self, columns: [&[f64]; 2], scales: [f64; 2], point: [f64; 2]) -> usize {
        self.angles.clear();
        self.sides.clear();
        for (x, y) in columns[0].iter().zip(columns[1]) {
            let gap = |value: f64, k: usize| ((value - point[k]) * scales[k]).clamp(-1e300, 1e300);
            let (x, y) = (gap(*x, 0), gap(*y, 1));
            if x != 0.0 || y != 0.0 {
                let side = 2 * i32::from((y > 0.0) | ((y == 0.0) & (x > 0.0))) - 1;
                // Rises with the angle of the line, from -1 to 1, and needs no trigonometry.
                self.angles.push(-f64::from(side) * x / (x.abs() + y.abs()));
                self.sides.push(side);
            }
        }
        let others = self.sides.len() as i32;
        let mut ahead = self.sides.iter().filter(|&&side| side > 0).count() as i32;
        let mut fewest = ahead.min(others - ahead);
        // The minimum is reached between the lines that hold rows, never on one.
        for line in Tolerance::Absolute(SAME_LINE).runs(self.sorter.sort(&self.angles)) {
            ahead -= line.iter().map(|item| self.sides[item.1 as usize]).sum::<i32>();
            fewest = fewest.min(ahead).min(others - ahead);
        }
        columns[0].len() - others as usize + fewest as usize
    }
}

pub fn depths(context: Context, rows: Rows) -> Result<Vec<f64>> {
    let Rows { data, sample } = rows;
    let columns = [0, 1].map(|column| &data.column(column)[..sample]);
    let scales = columns.map(|column| Spread::of(context.simd, column).scale.recip().min(f64::MAX));
    let (mut depths, task_rows) = (vec![0.0; rows.queries().len()], (16_384 / sample).max(1));
    context.each(depths.chunks_mut(task_rows), |task, depths| {
        let mut sweep = Sweep::default();
        for (depth, row) in depths.iter_mut().zip(rows.queries().start + task * task_rows..) {
            *depth = sweep.count(columns, scales, [data.get(row, 0), data.get(row, 1)]) as f64
                / sample as f64;
        }
        context.advance(depths.len() as f64 * work(sample))
    })?;
    Ok(depths)
}
