//! What a monitor reports.

use serde::{Deserialize, Serialize};

use crate::describe::Direction;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Level,
    Variability,
    Correlation,
}

/// One column before a change and after it: its level, its standard deviation, or the mean correlation.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Sides {
    pub column: usize,
    pub before: f64,
    pub after: f64,
}

impl Sides {
    /// Saved text has only finite numbers.
    pub fn new(column: usize, sides: [f64; 2]) -> Self {
        let [before, after] =
            sides.map(|x| if x.is_nan() { 0.0 } else { x.clamp(f64::MIN, f64::MAX) });
        Self { column, before, after }
    }

    pub fn factor(&self) -> f64 {
        if self.after == self.before { 1.0 } else { self.after / self.before }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    /// The row that raised it.
    pub row: u64,
    /// The first row of the change.
    pub position: u64,
    pub kind: Kind,
    pub direction: Direction,
    pub columns: Vec<Sides>,
    /// Whether the scales are those of what the other columns leave unexplained.
    pub given_others: bool,
    /// Whether it says that the series is back to what it was before the last alarm.
    pub back: bool,
}

/// The direction of the columns, each on its own.
pub fn direction(columns: &[Sides]) -> Direction {
    match columns.iter().filter(|own| own.after > own.before).count() {
        0 => Direction::Fell,
        count if count == columns.len() => Direction::Rose,
        _ => Direction::Mixed,
    }
}

impl Alarm {
    /// For each column its scale after over its scale before, which is one unless its variability changed.
    pub fn factors(&self) -> Vec<f64> {
        self.columns
            .iter()
            .map(|own| if self.kind == Kind::Variability { own.factor() } else { 1.0 })
            .collect()
    }

    /// The alarm that undoes this one.
    pub fn reversed(&self, row: u64, position: u64) -> Self {
        let direction = match self.direction {
            Direction::Rose => Direction::Fell,
            Direction::Fell => Direction::Rose,
            other => other,
        };
        let columns = self
            .columns
            .iter()
            .map(|own| Sides::new(own.column, [own.after, own.before]))
            .collect();
        Self { row, position, direction, columns, back: true, ..*self }
    }
}
