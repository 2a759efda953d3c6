//! The rows that take part in an analysis.

use crate::{Context, Error, Matrix, Result, Series};

/// What to do about NaN and infinity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Missing {
    Raise,
    /// Skip each row that holds any.
    Drop,
}

/// Where the rows that were kept stand in the input.
#[derive(Debug, Clone)]
pub struct Numbering {
    /// `None` if every row was kept.
    kept: Option<Vec<usize>>,
    pub input_rows: usize,
}

impl Numbering {
    /// The caller's number for a row that was kept.
    pub fn in_input(&self, row: usize) -> usize {
        self.kept.as_ref().map_or(row, |kept| kept[row])
    }

    /// How many of the rows before this one of the input were kept.
    pub fn kept_before(&self, input_row: usize) -> usize {
        self.kept.as_ref().map_or(input_row, |kept| kept.partition_point(|&row| row < input_row))
    }
}

/// A series without its dropped rows. This is all the preparation that the paper's methods need.
#[derive(Debug)]
pub struct Kept {
    pub input: Matrix,
    pub numbering: Numbering,
    /// The rows that were kept, unless that is all of them.
    selected: Option<Matrix>,
}

impl Kept {
    pub fn new(context: Context, series: Series, missing: Missing) -> Result<Self> {
        let input = series.values;
        let kept = input.finite_rows(context)?;
        if kept.as_ref().is_some_and(|kept| kept.is_empty() || missing == Missing::Raise) {
            return Err(Error::NotFinite);
        }
        let selected = kept.as_ref().map(|kept| input.select(kept));
        Ok(Self { numbering: Numbering { kept, input_rows: input.rows() }, input, selected })
    }

    pub fn values(&self) -> &Matrix {
        self.selected.as_ref().unwrap_or(&self.input)
    }
}
