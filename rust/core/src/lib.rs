//! Finds changes in the variability of a multivariate series by segmenting its depth ranks.
//!
//! Data flows one way: matrix, depths, ranks, change points. [`pipeline`] ties the steps together.

#![forbid(unsafe_code)]

pub mod calibration;
pub mod context;
pub mod cost;
pub mod cusum;
pub mod dependence;
pub mod depth;
pub mod detect;
mod error;
mod linalg;
mod matrix;
pub mod median;
pub mod order;
pub mod outcome;
pub mod pelt;
pub mod pipeline;
pub mod ranks;
pub mod simd;
pub mod standardize;
pub mod wbs;

pub use context::{Context, Control};
pub use error::{Error, Result};
pub use matrix::Matrix;
