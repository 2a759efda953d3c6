//! By how much dependence among some scores inflates the variance of their sums, for each length of sum.

use super::OVERLAP;
use super::sums::Sums;
use crate::numeric::median::{NORMAL_CAPPED_MEAN, capped_mean};
use crate::numeric::reduce::{greater, mean, squares_about};
use crate::numeric::simd::Path;

/// A sum is judged by blocks that are at most one part in this many of its length. Changes that lie
/// as far apart then touch a quarter of the differences between blocks, which the capped mean
/// withstands.
const PARTS: usize = 8;

/// The variance of a sum of `block` scores over their number, lowered by `errors` standard errors.
/// It comes from the differences between neighbouring blocks, which are capped so that a few
/// changes do not count.
pub fn variance_ratio(simd: Path, sums: &Sums, block: usize, errors: f64) -> f64 {
    ratio_of(capped_mean(simd, &differences(sums, block)), sums, block, errors)
}

/// Whether the [`variance_ratio`] reaches `limit`. The uncapped mean mostly settles that with no
/// median.
pub fn varies_beyond(simd: Path, sums: &Sums, block: usize, errors: f64, limit: f64) -> bool {
    let sizes = differences(sums, block);
    let reaches = |size: f64| ratio_of(size, sums, block, errors) >= limit;
    reaches(mean(&sizes)) && reaches(capped_mean(simd, &sizes))
}

fn differences(sums: &Sums, block: usize) -> Vec<f64> {
    let partial = sums.partial();
    let stride = block.div_ceil(OVERLAP);
    let size = |first: f64, middle: f64, last: f64| (last - 2.0 * middle + first).abs();
    let count = partial.len() - 2 * block;
    let [firsts, middles, lasts] = [0, 1, 2].map(|part| &partial[part * block..][..count]);
    if stride == 1 {
        return (0..count).map(|k| size(firsts[k], middles[k], lasts[k])).collect();
    }
    let starts = (0..count.div_ceil(stride)).map(|k| k * stride);
    starts.map(|k| size(firsts[k], middles[k], lasts[k])).collect()
}

fn ratio_of(size: f64, sums: &Sums, block: usize, errors: f64) -> f64 {
    let ratio = (size / NORMAL_CAPPED_MEAN).powi(2) / (2 * block) as f64;
    ratio / (1.0 + errors * (2.0 * block as f64 / sums.rows() as f64).sqrt())
}

/// A factor for each octave of length, and never decreasing. The last holds for all longer ones.
#[derive(Debug, Clone, Default)]
pub struct Background(Vec<f64>);

impl Background {
    /// Each block length's variance is set against that of single scores, which a change hardly moves.
    /// It is lowered by one standard error, so that independent scores get hardly any inflation.
    pub fn measured(simd: Path, sums: &Sums) -> Self {
        if sums.rows() < 2 {
            return Self::default();
        }
        let single = 0.5 * squares_about(&differences(sums, 1), 0.0) / sums.rows() as f64;
        let blocks = std::iter::successors(Some(OVERLAP), |block| Some(2 * block));
        let mut factors = vec![1.0; (PARTS * OVERLAP).ilog2() as usize];
        for block in blocks.take_while(|block| 2 * PARTS * block <= sums.rows()) {
            let ratio = variance_ratio(simd, sums, block, 1.0) / single;
            factors.push(ratio.max(factors[factors.len() - 1]));
        }
        Self(factors)
    }

    pub fn at_least(&self, factor: f64) -> Inflation<'_> {
        Inflation { background: &self.0, least: factor }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Inflation<'a> {
    background: &'a [f64],
    least: f64,
}

impl Inflation<'_> {
    pub fn uniform(factor: f64) -> Self {
        Self { background: &[], least: factor }
    }

    /// That for any length is at least this.
    pub fn least(self) -> f64 {
        self.least
    }

    /// For a part of this length against the rest of the scores. It moves smoothly between octaves.
    #[inline(always)]
    pub fn at(self, length: usize, of: usize) -> f64 {
        let Some(last) = self.background.len().checked_sub(1) else { return self.least };
        let shorter = length.min(of - length).max(1) as u32;
        let octave = shorter.ilog2() as usize;
        let low = greater(self.least, self.background[octave.min(last)]);
        let high = greater(self.least, self.background[(octave + 1).min(last)]);
        // The bits below the leading one say how far the length is into its octave.
        let share = f64::from(shorter << shorter.leading_zeros() << 1) / (1u64 << u32::BITS) as f64;
        low + (high - low) * share
    }
}
