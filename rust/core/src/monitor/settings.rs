//! What a monitor is asked for.

use serde::{Deserialize, Serialize};

use crate::describe::Direction;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Settings {
    /// The mean number of rows between false alarms.
    pub run_length: f64,
    pub seed: u64,
    /// Whether volatility is believed to cluster before the history has shown it.
    pub clustered: bool,
    /// The least factor that is reported, and the only direction.
    pub min_factor: Option<f64>,
    pub direction: Option<Direction>,
}
