//! Finds changes in the variability of a multivariate series by segmenting its depth ranks.
//!
//! A [`Series`] passes through [`prepare`], [`channels`], [`search`] and [`describe`], in that
//! order, and each imports only those before it. [`segment`] and [`depth`] serve them all. Each of the
//! [`methods`] is a short function that composes the stages. The [`monitor`] learns from them, and then
//! takes rows one at a time.

#![forbid(unsafe_code)]

pub mod channels;
pub mod context;
pub mod cost;
pub mod depth;
pub mod describe;
pub mod error;
pub mod memory;
pub mod methods;
pub mod monitor;
pub mod numeric;
pub mod prepare;
pub mod search;
pub mod segment;
mod series;
pub mod threads;

pub use context::{Context, Control};
pub use error::{Error, Result};
pub use numeric::matrix::Matrix;
pub use series::{Conditions, Series, Times};
