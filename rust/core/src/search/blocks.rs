//! A channel as the means of a few equal blocks, to which steps and ramps are cheaply fitted.

use std::ops::Range;

use crate::channels::Channel;
use crate::segment::ramp::{deviations, squares};

pub struct Blocks {
    /// The row at which each begins, and the end.
    rows: Vec<usize>,
    /// The cells at their middles.
    pub times: Vec<f64>,
    pub means: Vec<f64>,
    /// The cells in each.
    pub cells: f64,
}

impl Blocks {
    /// No more than `most`, within some rows.
    pub fn new(channel: &Channel, rows: Range<usize>, most: usize) -> Self {
        let [start, stop] = [rows.start, rows.end].map(|row| channel.before(row));
        let count = (stop - start).min(most);
        let edge = |block: usize| start + block * (stop - start) / count.max(1);
        let firsts = (0..count).map(|k| channel.rows.get(edge(k)).max(rows.start));
        Self {
            rows: firsts.chain([rows.end]).collect(),
            times: (0..count).map(|k| 0.5 * (edge(k) + edge(k + 1)) as f64).collect(),
            means: (0..count).map(|k| channel.mean(edge(k)..edge(k + 1))).collect(),
            cells: (stop - start) as f64 / count as f64,
        }
    }

    /// The row at the middle of a block.
    pub fn middle(&self, block: usize) -> usize {
        self.rows[block].midpoint(self.rows[block + 1])
    }

    /// The sum of squares that a ramp over these rows explains, beyond a line if it is `sloped`,
    /// with the sign of its rise. A ramp over no rows is a step.
    pub fn gain(&self, ramp: &Range<usize>, sloped: bool) -> f64 {
        let height = |ends: &[usize]| {
            let middle = 0.5 * (ends[0] + ends[1]) as f64;
            ((middle - ramp.start as f64) / (ramp.len() as f64).max(0.5)).clamp(0.0, 1.0)
        };
        let heights: Vec<f64> = self.rows.windows(2).map(height).collect();
        let heights = deviations(&self.times, &heights, sloped);
        let product: f64 = heights.iter().zip(&self.means).map(|(x, y)| x * y).sum();
        self.cells * product * product.abs() / squares(&heights).max(f64::EPSILON)
    }

    /// The most that a step between two blocks explains.
    pub fn best_step(&self, sloped: bool) -> f64 {
        self.rows.iter().map(|&row| self.gain(&(row..row), sloped).abs()).fold(0.0, f64::max)
    }
}
