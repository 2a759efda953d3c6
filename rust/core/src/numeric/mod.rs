//! Arithmetic that knows nothing of change points.

pub mod divisor;
pub(crate) mod linalg;
pub mod logarithm;
pub mod matrix;
pub mod median;
pub mod network;
pub mod order;
pub mod ranks;
pub mod reduce;
pub mod sample;
pub mod simd;
pub mod subset;
