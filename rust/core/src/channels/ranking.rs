//! The mid-rank of each of a channel's bins, among the readings of one window.

use std::ops::Range;

use crate::numeric::simd::{Path, vectorized};
use crate::segment::calibration::Moments;
use crate::segment::scores::Quantiles;

#[derive(Debug, Clone)]
pub struct Ranking {
    /// The readings in each bin.
    pub counts: Vec<i32>,
    /// Each bin's mid-rank in its stratum, scaled to lie between -1/2 and 1/2.
    pub scores: Vec<f64>,
    /// One over the scores' standard deviation with an allowance for ties, or zero if all are tied.
    pub scale: f64,
    /// The first bin of each stratum, and then the number of bins.
    pub edges: Vec<usize>,
}

/// How often each bin occurs.
pub fn histogram(bins: &[u16], count: usize) -> Vec<i32> {
    let mut counts = vec![0; count];
    let (fours, rest) = bins.as_chunks::<4>();
    for four in fours {
        four.iter().for_each(|&bin| counts[bin as usize] += 1);
    }
    rest.iter().for_each(|&bin| counts[bin as usize] += 1);
    counts
}

/// These bins, without most of the empty ones at their two ends.
fn trimmed(counts: &[i32], bins: Range<usize>) -> Range<usize> {
    const STRIDE: usize = 8;
    let is_empty = |some: &&[i32; STRIDE]| **some == [0; STRIDE];
    let start = bins.start
        + STRIDE * counts[bins.clone()].as_chunks().0.iter().take_while(is_empty).count();
    start
        ..bins.end
            - STRIDE
                * counts[start..bins.end].as_rchunks().1.iter().rev().take_while(is_empty).count()
}

impl Ranking {
    pub fn new(simd: Path, bins: &[u16], edges: &[usize]) -> Self {
        Self::of_counts(simd, histogram(bins, edges[edges.len() - 1]), edges.to_vec())
    }

    /// Numbers the bins that are in use from zero, since every later step pays for each bin.
    pub fn compacted(simd: Path, bins: &mut [u16], edges: &[usize]) -> Self {
        let all = histogram(bins, edges[edges.len() - 1]);
        let mut counts = vec![0; all.len().min(bins.len()) + 1];
        let mut numbers = vec![0u16; all.len()];
        let mut ends = vec![0];
        let mut used = 0;
        for stratum in edges.windows(2).map(|ends| ends[0]..ends[1]) {
            // A short window leaves whole strata empty, and the ends of the others.
            let own = trimmed(&all, stratum);
            for (number, &count) in numbers[own.clone()].iter_mut().zip(&all[own]) {
                *number = used as u16;
                counts[used] = count;
                used += usize::from(count > 0);
            }
            ends.push(used);
        }
        counts.truncate(used);
        ends.dedup();
        bins.iter_mut().for_each(|bin| *bin = numbers[*bin as usize]);
        Self::of_counts(simd, counts, ends)
    }

    fn of_counts(simd: Path, counts: Vec<i32>, edges: Vec<usize>) -> Self {
        // Twice the mid-rank, less one.
        let mut doubled = vec![0u32; counts.len()];
        let mut scores = vec![0.0; counts.len()];
        let mut freedom = 0;
        let moments = vectorized!(simd, |s| {
            for stratum in edges.windows(2).map(|ends| ends[0]..ends[1]) {
                let doubled = &mut doubled[stratum.clone()];
                let mut size = 0;
                for (doubled, &count) in doubled.iter_mut().zip(&counts[stratum.clone()]) {
                    *doubled = 2 * size + count as u32;
                    size += count as u32;
                }
                let unit = 0.5 / f64::from(size.max(1));
                for (score, &doubled) in scores[stratum].iter_mut().zip(&*doubled) {
                    *score = f64::from(doubled.wrapping_sub(size) as i32) * unit;
                }
                freedom += size.saturating_sub(1);
            }
            Moments::of_counts(s, &scores, &counts)
        });
        let squares = moments.squares * moments.inflation();
        let scale = if squares > 1e-20 { (f64::from(freedom) / squares).sqrt() } else { 0.0 };
        Self { counts, scores, scale, edges }
    }

    /// Each bin's mean quantile, less one.
    pub fn quantiles(&self, simd: Path, quantiles: &Quantiles) -> Vec<f64> {
        // The integral up to the end of each bin, after a zero.
        let mut integrals = vec![0.0; self.counts.len() + 1];
        let mut means = vec![0.0; self.counts.len()];
        vectorized!(simd, |_s| for stratum in self.edges.windows(2).map(|ends| ends[0]..ends[1]) {
            let counts = &self.counts[stratum.clone()];
            let size = f64::from(counts.iter().sum::<i32>().max(1));
            let half = 0.5 / size;
            let shares = &mut integrals[1..=counts.len()];
            for (share, (score, &count)) in
                shares.iter_mut().zip(self.scores[stratum.clone()].iter().zip(counts))
            {
                *share = score + 0.5 + half * f64::from(count);
            }
            quantiles.integrate(shares, &mut means[stratum.clone()]);
            let rises = integrals[1..].iter().zip(&integrals).map(|(above, below)| above - below);
            for (mean, (rise, &count)) in means[stratum].iter_mut().zip(rises.zip(counts)) {
                *mean = rise * size / f64::from(count.max(1)) - 1.0;
            }
        });
        means
    }
}
