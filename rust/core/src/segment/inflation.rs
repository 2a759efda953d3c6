//! By how much dependence among some scores inflates the variance of their sums, for each length of sum.

use super::sums::Sums;
use crate::numeric::median::{NORMAL_CAPPED_MEAN, capped_mean};
use crate::numeric::simd::Path;

/// A sum is judged by blocks that are at most one part in this many of its length. Changes that lie as far
/// apart then touch a quarter of the differences between blocks, which the capped mean withstands.
const PARTS: usize = 8;

/// One for each octave of length, and never decreasing. The last holds for all longer ones.
#[derive(Debug, Clone)]
pub struct Inflation(Vec<f64>);

impl Inflation {
    pub fn uniform(factor: f64) -> Self {
        Self(vec![factor])
    }

    /// From the differences between the sums of neighbouring blocks, against those between single scores.
    /// Each estimate is lowered by a standard error, so independent scores get hardly any inflation.
    pub fn measured(simd: Path, sums: &Sums) -> Self {
        let partial = sums.partial();
        let bend = |ends: &[f64], block: usize| (ends[2 * block] - 2.0 * ends[block] + ends[0]).abs();
        let single = partial.windows(3).map(|ends| bend(ends, 1).powi(2)).sum::<f64>() / sums.rows() as f64;
        let parts = crate::knob("P").map_or(PARTS, |x| x as usize);
        let mut factors = vec![1.0; parts.ilog2() as usize + 2];
        for block in (2..).map(|octave| 1 << octave).take_while(|block| 2 * parts * block <= sums.rows()) {
            let windows = partial.windows(2 * block + 1).step_by(block / 4);
            let sizes: Vec<f64> = windows.map(|ends| bend(ends, block)).collect();
            let ratio = (capped_mean(simd, &sizes) / NORMAL_CAPPED_MEAN).powi(2) / (block as f64 * single);
            let error = (2.0 * block as f64 / sums.rows() as f64).sqrt();
            let lowered = ratio / (1.0 + crate::knob("E").unwrap_or(1.0) * error);
            factors.push((1.0 + crate::knob("M").unwrap_or(1.0) * (lowered - 1.0)).max(factors[factors.len() - 1]));
        }
        Self(factors)
    }

    pub fn at_least(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|own| own.max(factor)).collect())
    }

    /// For a part of this length against the rest of so many scores. It moves smoothly between octaves.
    pub fn at(&self, length: usize, of: usize) -> f64 {
        let shorter = length.min(of - length).max(1);
        let octave = shorter.ilog2() as usize;
        let [low, high] = [octave, octave + 1].map(|k| self.0[k.min(self.0.len() - 1)]);
        low + (high - low) * (shorter as f64 / (1usize << octave) as f64 - 1.0)
    }
}

pub fn variance_ratio(simd: Path, sums: &Sums, block: usize, errors: f64) -> f64 {
    let bend = |ends: &[f64]| (ends[2 * block] - 2.0 * ends[block] + ends[0]).abs();
    let sizes: Vec<f64> = sums.partial().windows(2 * block + 1).step_by(block.div_ceil(4)).map(bend).collect();
    let ratio = (capped_mean(simd, &sizes) / NORMAL_CAPPED_MEAN).powi(2) / (2 * block) as f64;
    ratio / (1.0 + errors * (2.0 * block as f64 / sums.rows() as f64).sqrt())
}
