//! What happened at one time, in which columns and by how much.

use crate::segment::Placement;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Kinds {
    pub level: bool,
    pub variability: bool,
    pub correlation: bool,
    /// Variability that moves between time scales, while its total stays.
    pub dynamics: bool,
}

impl Kinds {
    pub const ALL: Self =
        Self { level: true, variability: true, correlation: true, dynamics: true };

    /// The kinds that are among the `wanted` too.
    pub fn among(self, wanted: Self) -> Self {
        Self {
            level: self.level && wanted.level,
            variability: self.variability && wanted.variability,
            correlation: self.correlation && wanted.correlation,
            dynamics: self.dynamics && wanted.dynamics,
        }
    }
}

/// One column at an event. Each pair is before the event and after it.
#[derive(Debug, Clone, PartialEq)]
pub struct Involved {
    pub column: usize,
    pub kinds: Kinds,
    pub levels: [f64; 2],
    pub scales: [f64; 2],
    /// If its level moved gradually, its slope per row before the event and during it.
    pub slopes: Option<[f64; 2]>,
    /// If its dynamics changed, whether its variability moved to longer time scales.
    pub slower: bool,
    /// Whether its scales are those of its own fluctuations, and not of its residuals.
    pub swings: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Event {
    pub placement: Placement,
    /// The first row after it, if it is gradual.
    pub end: Option<usize>,
    pub pvalue: f64,
    /// How far it stands out against the background, where noise reaches about one.
    pub importance: f64,
    pub main: bool,
    /// Whether it rests on the last few readings.
    pub provisional: bool,
    pub columns: Vec<Involved>,
    /// Whether the scales that changed are those of the columns' residuals given the other columns.
    pub given_others: bool,
    pub pairs: Vec<(usize, usize)>,
    /// If it changed, the correlation of the first pair or else the mean of all, before and after.
    pub correlation: Option<[f64; 2]>,
    /// One if it shows from row to row, or else the readings in the fluctuations that show it most.
    pub time_scale: usize,
}
