//! The latest rows, from which a new regime is learnt and an alarm is explained.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The rows that are kept.
pub const RECENT: usize = 1024;

/// Row by row. Each row takes the place of the one a whole ring before it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ring<T> {
    width: usize,
    /// A power of two.
    length: usize,
    cells: Vec<T>,
}

impl<T: Copy + Default> Ring<T> {
    /// With room for at least the given number of rows.
    pub fn new(rows: usize, width: usize) -> Self {
        let length = rows.max(RECENT).next_power_of_two();
        Self { width, length, cells: vec![T::default(); length * width] }
    }

    pub fn is_sound(&self, width: usize) -> bool {
        [self.width, self.length, self.cells.len()] == [width, RECENT, RECENT * width]
    }

    #[inline(always)]
    pub fn row(&self, row: u64) -> &[T] {
        &self.cells[(row as usize & (self.length - 1)) * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: u64) -> &mut [T] {
        &mut self.cells[(row as usize & (self.length - 1)) * self.width..][..self.width]
    }

    /// The rows from `start` that it still holds, when the next row is `end`.
    pub fn held(&self, start: u64, end: u64) -> Range<u64> {
        start.max(end.saturating_sub(self.length as u64))..end
    }

    /// The [`RECENT`] rows before `end`.
    pub fn shortened(&self, end: u64) -> Self {
        let mut short = Self::new(RECENT, self.width);
        short.held(0, end).for_each(|row| short.row_mut(row).copy_from_slice(self.row(row)));
        short
    }
}
