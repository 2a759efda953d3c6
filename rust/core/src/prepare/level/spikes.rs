//! The noise about a level that may move, and the spikes in it.

use std::f64::consts::SQRT_2;

use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::simd::{Path, vectorized};

/// A spike is this many standard deviations of the noise from the median of its neighbours.
/// Far lower, the case "no change, prices" fails.
pub const SPIKE: f64 = 5.0;

/// The spread of the moves from row to row.
#[derive(Debug, Clone, Copy)]
pub struct Moves(pub Spread);

impl Moves {
    pub fn of(simd: Path, values: &[f64]) -> Self {
        Self(Spread::roughly(simd, values.len() - 1, |row| values[row + 1] - values[row]))
    }

    /// The standard deviation of independent noise that would move so.
    pub fn noise(self) -> f64 {
        self.0.scale * MAD_TO_SD / SQRT_2
    }
}

/// Without the care for NaN that keeps `f64::min` and `f64::max` from being single instructions.
#[inline(always)]
fn ordered(a: f64, b: f64) -> [f64; 2] {
    [if a < b { a } else { b }, if a < b { b } else { a }]
}

#[inline(always)]
fn middle_of_five(near: &[f64]) -> f64 {
    let first = ordered(near[0], near[1]);
    let second = ordered(near[2], near[3]);
    let [low, high] = ordered(ordered(first[0], second[0])[1], ordered(first[1], second[1])[0]);
    ordered(ordered(near[4], high)[0], low)[1]
}

/// Replaces values far from the median of their five neighbours by that median. Steps survive.
pub fn despike(simd: Path, values: &[f64], moves: Moves) -> Vec<f64> {
    let limit = SPIKE * moves.noise();
    let last = values.len() - 1;
    let mut clean = values.to_vec();
    let mend = |value: &mut f64, near: &[f64]| {
        let middle = middle_of_five(near);
        *value = if (*value - middle).abs() > limit { middle } else { *value };
    };
    vectorized!(simd, |_s| for (value, near) in clean[2..].iter_mut().zip(values.windows(5)) {
        mend(value, near);
    });
    for row in [0, 1] {
        mend(&mut clean[row], values);
        mend(&mut clean[last - row], &values[last - 4..]);
    }
    clean
}
