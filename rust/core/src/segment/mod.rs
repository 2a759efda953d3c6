//! Finds where the mean of some scores changes. Nothing here knows what the scores stand for.
//!
//! [`pelt`] and [`cusum`] are the paper's searches, and [`calibration`] has their critical values.

pub mod calibration;
pub mod cusum;
pub mod epidemic;
pub mod pelt;
pub mod permutation;
mod placement;
pub mod ramp;
pub mod scores;
pub mod sums;

pub use placement::Placement;
pub use scores::Scores;

/// Overlapping blocks begin this many times in a block's length. That has 97% of the efficiency of
/// beginning one at every row (Welch 1987).
pub const OVERLAP: usize = 4;
