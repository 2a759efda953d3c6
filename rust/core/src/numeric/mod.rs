//! Arithmetic that knows nothing of change points.

pub(crate) mod fourier;
pub(crate) mod linalg;
pub mod matrix;
pub mod median;
pub mod order;
pub mod ranks;
pub mod simd;
pub mod subset;
