//! The latest rows, from which an alarm is placed and explained.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The rows that are kept.
pub const RECENT: usize = 1024;
/// Stands for a cell that abstained. Saved text has no NaN.
const ABSENT: f32 = f32::MAX;

/// Column by column. Each row takes the place of the one [`RECENT`] before it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ring {
    width: usize,
    cells: Vec<f32>,
}

impl Ring {
    pub fn new(width: usize) -> Self {
        Self { width, cells: vec![ABSENT; RECENT * width] }
    }

    pub fn has_width(&self, width: usize) -> bool {
        self.width == width && self.cells.len() == RECENT * width
    }

    /// Keeps the values of a column from the row `first` on. NaN abstains.
    #[inline(always)]
    pub fn write(&mut self, first: u64, column: usize, mut values: impl Iterator<Item = f32>) {
        let (wrapped, rest) =
            self.cells[column * RECENT..][..RECENT].split_at_mut((first % RECENT as u64) as usize);
        for cells in [rest, wrapped] {
            for (cell, value) in cells.iter_mut().zip(&mut values) {
                *cell = if value.is_nan() { ABSENT } else { value };
            }
        }
    }

    pub fn get(&self, row: u64, column: usize) -> Option<f64> {
        let cell = self.cells[column * RECENT + (row % RECENT as u64) as usize];
        (cell != ABSENT).then_some(cell.into())
    }

    /// The cells of these rows that did not abstain.
    pub fn column(&self, rows: Range<u64>, column: usize) -> impl Iterator<Item = f64> {
        rows.filter_map(move |row| self.get(row, column))
    }
}
