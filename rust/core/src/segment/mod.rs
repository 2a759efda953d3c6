//! Finds where the mean of some scores changes. Nothing here knows what the scores stand for.
//!
//! [`pelt`] and [`cusum`] are the paper's searches, and [`profile`] is the scan that `detect` runs on
//! each channel. [`calibration`] has their critical values.

pub mod calibration;
pub mod cusum;
pub mod dependent;
pub mod epidemic;
mod inflation;
pub mod pelt;
pub mod permutation;
mod placement;
pub mod profile;
pub mod ramp;
pub mod scores;
pub mod sums;

pub use inflation::{Background, Inflation, variance_ratio, varies_beyond};
pub use placement::Placement;
pub use scores::Scores;

/// Overlapping blocks begin this many times in a block's length. That has 97% of the efficiency of
/// beginning one at every row (Welch 1987).
pub const OVERLAP: usize = 4;
