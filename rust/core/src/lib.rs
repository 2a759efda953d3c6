//! Finds changes in the level, the variability and the correlation of a multivariate series.
//!
//! In `detect` a [`Series`] passes through these layers, and each imports only those before it.
//!
//! | layer | job |
//! |---|---|
//! | [`prepare`] | masks what is no reading, and fits each column's level, seasons and dependence |
//! | [`channels`] | turns every kind of change into one in the mean of some scores |
//! | [`noise`] | measures how far each channel wanders, at every length, where nothing changed |
//! | [`search`] | proposes too many changes, and drops the weakest while the noise is measured again |
//! | [`describe`] | says what changed, in which columns and by how much |
//!
//! [`numeric`], [`depth`] and [`segment`] serve them all. Each of the [`methods`] is a short function
//! that composes the layers, and the paper's methods segment just the ranks of the rows' depths. The
//! [`monitor`] learns from a prepared history, and then takes rows one at a time.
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
//! | channel | one series of scores that is scanned for changes in its mean |
//! | contrast | the difference between the two sides of a window in one channel |
//! | evidence | minus the logarithm of a p-value, in nats |
//! | knot | a change, or one that has been proposed |
//! | jump | a move to a level that lasts, which is judged against the column's other moves |
//! | spell | a temporary change: a stretch that differs from the rows on both sides |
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
