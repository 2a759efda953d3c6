//! Finds changes in the variability of a multivariate series by segmenting its depth ranks.
//!
//! A [`Series`] passes through [`prepare`], [`channels`], [`search`] and [`describe`], in that
//! order, and each imports only those before it. [`segment`] and [`depth`] serve them all. Each of the
//! [`methods`] is a short function that composes the stages. The [`monitor`] learns from them, and then
//! takes rows one at a time.
//!
//! # Terms
//!
//! | term | meaning |
//! |---|---|
//! | reading | a cell that is not masked, as missing and repeated values are |
//! | move | an increment: the difference between successive readings |
//! | size | the absolute deviation of a reading or a residual from its centre |
//! | typical deviation | the median of the non-zero sizes |
//! | swings | an autocorrelated column's fluctuations over longer time scales than one row |
//! | channel | one series of rank scores that is scanned for changes |
//! | spell | a temporary change: a stretch that differs from the rows on both sides |
//! | lasting | significant after allowing for volatility clustering, and not soon reversed |
//! | main event | an event whose importance is high, against noise and against the strongest one |
//! | regime | the rows since a monitor's last alarm, which are its baseline |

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
pub mod noise;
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
