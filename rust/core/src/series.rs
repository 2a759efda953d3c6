//! The input of every method.

use std::sync::Arc;

use crate::Matrix;

/// When each row was taken.
#[derive(Debug, Clone, PartialEq)]
pub struct Times {
    /// Since the first row, in any unit. It never decreases.
    pub elapsed: Vec<f64>,
    /// Seconds on the local clock, which summer time moves. `None` if the unit is not known.
    pub clock: Option<Vec<f64>>,
}

/// The covariates of each row, such as a load or a product.
#[derive(Debug, Clone, PartialEq)]
pub struct Conditions {
    /// Row by row. A row with a value that is not finite has no condition.
    pub values: Vec<f64>,
    /// For each variable, whether its values are category codes.
    pub categorical: Vec<bool>,
}

impl Conditions {
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.categorical.len()..][..self.categorical.len()]
    }
}

/// A series as the caller gave it.
#[derive(Debug, Clone)]
pub struct Series {
    /// May hold NaN and infinity.
    pub values: Matrix,
    pub times: Option<Arc<Times>>,
    pub conditions: Option<Arc<Conditions>>,
    /// The rows at which a change is known, in order.
    pub known: Vec<usize>,
}

impl From<Matrix> for Series {
    fn from(values: Matrix) -> Self {
        Self { values, times: None, conditions: None, known: Vec::new() }
    }
}
