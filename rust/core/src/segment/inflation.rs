//! By how much dependence among some scores inflates the variance of their sums, for each length of sum.

use super::OVERLAP;
use super::sums::Sums;
use crate::numeric::median::{NORMAL_CAPPED_MEAN, capped_mean};
use crate::numeric::simd::Path;

/// A sum is judged by blocks that are at most one part in this many of its length. Changes that lie
/// as far apart then touch a quarter of the differences between blocks, which the capped mean
/// withstands.
const PARTS: usize = 8;

/// The variance of a sum of `block` scores over their number, lowered by so many standard `errors`.
/// It comes from the differences between neighbouring blocks, which are capped so that a few
/// changes do not count.
pub fn variance_ratio(simd: Path, sums: &Sums, block: usize, errors: f64) -> f64 {
    let windows = sums.partial().windows(2 * block + 1).step_by(block.div_ceil(OVERLAP));
    let sizes: Vec<f64> =
        windows.map(|ends| (ends[2 * block] - 2.0 * ends[block] + ends[0]).abs()).collect();
    let ratio = (capped_mean(simd, &sizes) / NORMAL_CAPPED_MEAN).powi(2) / (2 * block) as f64;
    ratio / (1.0 + errors * (2.0 * block as f64 / sums.rows() as f64).sqrt())
}

/// One for each octave of length, and never decreasing. The last holds for all longer ones.
#[derive(Debug, Clone)]
pub struct Inflation(Vec<f64>);

impl Inflation {
    pub fn uniform(factor: f64) -> Self {
        Self(vec![factor])
    }

    /// Each block length's variance is set against that of single scores, which a change hardly moves.
    /// It is lowered by one standard error, so that independent scores get hardly any inflation.
    pub fn measured(simd: Path, sums: &Sums) -> Self {
        let bends =
            sums.partial().windows(3).map(|ends| (ends[2] - 2.0 * ends[1] + ends[0]).powi(2));
        let single = 0.5 * bends.sum::<f64>() / sums.rows() as f64;
        let blocks = std::iter::successors(Some(OVERLAP), |block| Some(2 * block));
        let mut factors = vec![1.0; (PARTS * OVERLAP).ilog2() as usize];
        for block in blocks.take_while(|block| 2 * PARTS * block <= sums.rows()) {
            let ratio = variance_ratio(simd, sums, block, 1.0) / single;
            factors.push(ratio.max(factors[factors.len() - 1]));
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
