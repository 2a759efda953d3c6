//! The rows that take part in an analysis, and their times.

use std::sync::Arc;

use crate::numeric::subset::Subset;
use crate::{Conditions, Context, Error, Matrix, Result, Series, Times, memory};

/// What to do about NaN and infinity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Missing {
    Raise,
    /// Skip each row that holds any.
    Drop,
    /// Skip only the rows that hold nothing else. Such a cell in any other row is masked.
    Mask,
}

/// A series without its dropped rows. This is all the preparation that the paper's methods need.
#[derive(Debug)]
pub struct Kept {
    pub input: Matrix,
    /// Where the rows that were kept stand in the input.
    pub rows: Subset,
    /// The rows that were kept, unless the input is finite throughout.
    selected: Option<Matrix>,
    times: Option<Arc<Times>>,
    /// For the rows of the input.
    pub conditions: Option<Arc<Conditions>>,
    /// Rows of the input.
    known: Vec<usize>,
}

impl Kept {
    pub fn new(context: Context, series: Series, missing: Missing) -> Result<Self> {
        let Series { values: input, times, conditions, known } = series;
        let rows = Subset::all(input.rows());
        let whole = Self { input, rows, selected: None, times, conditions, known };
        let input = &whole.input;
        if input.is_finite(context) {
            return Ok(whole);
        }
        let needed = match missing {
            Missing::Raise => return Err(Error::NotFinite),
            Missing::Drop => input.columns(),
            Missing::Mask => 1,
        };
        memory::room_for(input.shape(), 1, 3)?;
        let finite = |row| (0..input.columns()).filter(|&k| input.get(row, k).is_finite()).count();
        let kept: Vec<usize> = (0..input.rows()).filter(|&row| finite(row) >= needed).collect();
        if kept.is_empty() {
            return Err(Error::NotFinite);
        }
        context.check()?;
        let mut selected = input.select(&kept);
        selected.columns_mut().flatten().filter(|x| x.is_infinite()).for_each(|x| *x = f64::NAN);
        Ok(Self { rows: Subset::of(input.rows(), kept), selected: Some(selected), ..whole })
    }

    /// Finite, but for NaN in the cells that are masked.
    pub fn values(&self) -> &Matrix {
        self.selected.as_ref().unwrap_or(&self.input)
    }

    /// Where the changes that are known cut the rows that were kept.
    pub fn known(&self) -> Vec<usize> {
        let mut cuts: Vec<usize> = self.known.iter().map(|&row| self.rows.before(row)).collect();
        cuts.retain(|cut| (1..self.rows.len()).contains(cut));
        cuts.dedup();
        cuts
    }

    /// The rows in which a column has a value.
    pub fn present(&self, column: usize) -> Subset {
        let all = Subset::all(self.rows.len());
        match &self.selected {
            None => all,
            Some(values) => all.filter(|row| !values.get(row, column).is_nan()),
        }
    }

    /// Whether there are times, or dropped rows, that could make the rows unevenly spaced.
    pub fn may_be_uneven(&self) -> bool {
        self.times.is_some() || !self.rows.is_all()
    }

    /// When a row was taken or, without times, its number in the input.
    pub fn elapsed(&self, row: usize) -> f64 {
        self.input_elapsed(self.rows.get(row))
    }

    /// [`Self::elapsed`] for a row of the input.
    pub fn input_elapsed(&self, row: usize) -> f64 {
        self.times.as_ref().map_or(row as f64, |times| times.elapsed[row])
    }

    /// The local clock at each row of the input, in seconds.
    pub fn clock(&self) -> Option<&[f64]> {
        self.times.as_ref()?.clock.as_deref()
    }
}
