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

/// A series as the caller gave it.
#[derive(Debug, Clone)]
pub struct Series {
    /// May hold NaN and infinity.
    pub values: Matrix,
    pub times: Option<Arc<Times>>,
}

impl From<Matrix> for Series {
    fn from(values: Matrix) -> Self {
        Self { values, times: None }
    }
}
