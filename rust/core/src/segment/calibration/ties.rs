//! Allows for heavy ties, which the table of untied ranks does not cover.
//!
//! When most rows tie, the few others lie many standard deviations out, and a short segment around
//! any one of them would pass for two changes.

use crate::numeric::ranks::centred;
use crate::numeric::simd::{Lanes, MAX_LANES};

/// Sums of the powers of centred scores.
#[derive(Debug, Default)]
pub struct Moments {
    count: f64,
    pub squares: f64,
    cubes: f64,
    fourths: f64,
}

impl Moments {
    pub fn of_ranks(ranks: &[f64]) -> Self {
        let mut moments = Self::default();
        centred(ranks).for_each(|score| moments.add(score, 1.0));
        moments
    }

    #[inline(always)]
    fn add(&mut self, score: f64, count: f64) {
        let square = count * score * score;
        self.count += count;
        self.squares += square;
        self.cubes += square * score;
        self.fourths += square * score * score;
    }

    /// Of scores with the given counts.
    #[inline(always)]
    pub fn of_counts<S: Lanes>(s: S, scores: &[f64], counts: &[i32]) -> Self {
        let (scores, last_scores) = S::as_simd_f64s(scores);
        let mut sums = [s.splat_f64s(0.0); 4];
        for (&score, counts) in scores.iter().zip(counts.chunks_exact(S::F64_LANES)) {
            let mut floats = [0.0; MAX_LANES];
            floats.iter_mut().zip(counts).for_each(|(float, &count)| *float = count.into());
            let count = s.load(&floats, 0);
            let square = s.mul_f64s(score, score);
            let squares = s.mul_f64s(count, square);
            sums[0] = s.add_f64s(sums[0], count);
            sums[1] = s.add_f64s(sums[1], squares);
            sums[2] = s.mul_add_e_f64s(squares, score, sums[2]);
            sums[3] = s.mul_add_e_f64s(squares, square, sums[3]);
        }
        let mut moments = Self {
            count: s.reduce_sum_f64s(sums[0]),
            squares: s.reduce_sum_f64s(sums[1]),
            cubes: s.reduce_sum_f64s(sums[2]),
            fourths: s.reduce_sum_f64s(sums[3]),
        };
        for (&score, &count) in last_scores.iter().zip(&counts[scores.len() * S::F64_LANES..]) {
            moments.add(score, count.into());
        }
        moments
    }

    /// The factor on the variance that makes a normal tail bound the scores' sums: exact for
    /// scores of two values (Kearns and Saul's inequality), and one for untied ranks.
    pub fn inflation(&self) -> f64 {
        let variance = self.squares / self.count;
        let skewness = self.cubes / self.count / (variance * variance.sqrt());
        // Rare scores on both sides cancel in the skewness, but not in the kurtosis.
        let excess_kurtosis = self.fourths / self.count / variance.powi(2) - 3.0;
        let square = (skewness * skewness).max(excess_kurtosis);
        // For scores of two values with this skewness, the difference of their two chances.
        let gap = (square / (square + 4.0)).sqrt();
        if gap > 1e-4 { gap * (1.0 + 0.25 * square) / gap.atanh() } else { 1.0 }
    }
}
