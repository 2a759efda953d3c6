//! The data matrix.

use std::ops::Range;

use crate::cost::Shape;
use crate::numeric::simd::{MAX_LANES, vectorized};
use crate::{Context, Error, Result};

/// Values stored column by column. Each column is padded with finite filler to whole vectors, so
/// that kernels need no scalar tail and treat equal rows exactly alike. Kernels take finite values.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    values: Vec<f64>,
    rows: usize,
    columns: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { values: vec![0.0; Self::stride_for(rows) * columns], rows, columns }
    }

    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut value: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for column in 0..columns {
            for (row, cell) in matrix.column_mut(column).iter_mut().enumerate() {
                *cell = value(row, column);
            }
        }
        matrix
    }

    fn stride_for(rows: usize) -> usize {
        rows.max(1).next_multiple_of(MAX_LANES)
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn shape(&self) -> Shape {
        Shape { rows: self.rows, columns: self.columns }
    }

    /// The length of a column with its padding.
    pub fn stride(&self) -> usize {
        Self::stride_for(self.rows)
    }

    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.values[column * self.stride() + row]
    }

    #[inline(always)]
    pub fn padded(&self, column: usize) -> &[f64] {
        &self.values[column * self.stride()..][..self.stride()]
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> &[f64] {
        &self.padded(column)[..self.rows]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        let start = column * self.stride();
        &mut self.values[start..start + self.rows]
    }

    pub fn columns_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let rows = self.rows;
        let stride = self.stride();
        self.values.chunks_mut(stride).map(move |column| &mut column[..rows])
    }

    /// Cuts the rows, padding included, into blocks that different threads may write to.
    pub fn blocks_mut(&mut self, size: usize) -> Vec<Vec<&mut [f64]>> {
        let stride = self.stride();
        let mut blocks: Vec<_> =
            (0..stride.div_ceil(size)).map(|_| Vec::with_capacity(self.columns)).collect();
        for column in self.values.chunks_mut(stride) {
            for (block, part) in blocks.iter_mut().zip(column.chunks_mut(size)) {
                block.push(part);
            }
        }
        blocks
    }

    /// All values, padding included.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        let mut part = Self::zeros(rows.len(), self.columns);
        for (index, column) in part.columns_mut().enumerate() {
            column.copy_from_slice(&self.column(index)[rows.clone()]);
        }
        part
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let mut selected = Self::zeros(rows.len(), self.columns);
        for (index, out) in selected.columns_mut().enumerate() {
            let column = self.column(index);
            out.iter_mut().zip(rows).for_each(|(cell, &row)| *cell = column[row]);
        }
        selected
    }

    /// Keeps the columns for which `keep` holds.
    pub fn retain_columns(&mut self, keep: impl Fn(usize) -> bool) {
        let stride = self.stride();
        let mut kept = 0;
        for column in (0..self.columns).filter(|&column| keep(column)) {
            if kept != column {
                self.values.copy_within(column * stride..(column + 1) * stride, kept * stride);
            }
            kept += 1;
        }
        self.columns = kept;
        self.values.truncate(kept * stride);
    }

    /// Whether there is no NaN or infinity.
    pub fn is_finite(&self, context: Context) -> bool {
        vectorized!(context.simd, |_s| self.values.iter().fold(true, |all, x| all & x.is_finite()))
    }

    pub fn require_finite(&self, context: Context) -> Result<()> {
        if self.is_finite(context) { Ok(()) } else { Err(Error::NotFinite) }
    }

    /// These rows followed by those of `other`.
    pub fn stack(&self, other: &Self) -> Self {
        Self::from_fn(self.rows + other.rows, self.columns, |row, column| {
            if row < self.rows { self.get(row, column) } else { other.get(row - self.rows, column) }
        })
    }

    /// The values of `rows`, row by row.
    pub fn row_major(&self, rows: Range<usize>) -> Vec<f64> {
        let mut values = Vec::with_capacity(rows.len() * self.columns);
        for row in rows {
            values.extend((0..self.columns).map(|column| self.get(row, column)));
        }
        values
    }
}
