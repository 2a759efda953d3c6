//! Steps in level, which a fit must know of so as not to take them for a trend or for dependence.
//!
//! Nothing in this stage looks for them. Whoever prepares a series supplies a [`Finder`].

use crate::{Context, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    /// The first value at the new level.
    pub position: usize,
    /// The level after it less the level before.
    pub rise: f64,
}

/// Gives the steps in some values in order, from the lengths of their seasons and the chance that
/// it may take of a false one.
pub type Finder = fn(Context, &[f64], &[usize], f64) -> Result<Vec<Step>>;

/// Subtracts from each value the steps before it.
pub fn subtract(values: &mut [f64], steps: &[Step]) {
    let mut level = 0.0;
    for (index, step) in steps.iter().enumerate() {
        let end = steps.get(index + 1).map_or(values.len(), |next| next.position);
        level += step.rise;
        values[step.position..end].iter_mut().for_each(|x| *x -= level);
    }
}
