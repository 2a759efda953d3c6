//! The input of every method.

use crate::Matrix;

/// A series as the caller gave it.
#[derive(Debug, Clone)]
pub struct Series {
    /// May hold NaN and infinity.
    pub values: Matrix,
}

impl From<Matrix> for Series {
    fn from(values: Matrix) -> Self {
        Self { values }
    }
}
