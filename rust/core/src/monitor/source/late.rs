//! The readings of a column that had no history to learn from, or that has outlived its model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::numeric::median::median;
use crate::numeric::simd::Path;
use crate::prepare::season::Period;
use crate::{Matrix, Series, Times};

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Early {
    pub row: u64,
    pub elapsed: f64,
    pub clock: Option<f64>,
    pub value: f64,
    /// What its condition multiplied its deviation by.
    pub factor: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Late {
    pub readings: Vec<Early>,
    /// Whether the column has a model that serves meanwhile.
    pub is_watched: bool,
}

impl Late {
    /// A column with fewer readings in its history is late. A whole history needs as many rows.
    pub const FEWEST: usize = 50;

    /// The readings as they would be in a usual condition. A random walk has no centre to
    /// be scaled about.
    pub fn series(&self, simd: Path, is_walk: bool) -> Series {
        let centre = median(simd, &self.readings.iter().map(|own| own.value).collect::<Vec<f64>>());
        let evened = |Early { value, factor, .. }: Early| {
            if is_walk || factor == 1.0 { value } else { centre + (value - centre) / factor }
        };
        let elapsed = self.readings.iter().map(|own| own.elapsed).collect();
        let clock = self.readings.iter().map(|own| own.clock).collect();
        Series {
            values: Matrix::from_fn(self.readings.len(), 1, |row, _| evened(self.readings[row])),
            times: Some(Arc::new(Times { elapsed, clock })),
            conditions: None,
            known: Vec::new(),
        }
    }

    /// Whether its readings can show this period. Gaps would shift one in rows.
    pub fn shows(&self, period: Period) -> bool {
        matches!(period, Period::Seconds(_))
            || self.readings.windows(2).all(|own| own[0].row + 1 == own[1].row)
    }
}
