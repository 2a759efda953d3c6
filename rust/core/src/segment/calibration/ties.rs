//! Allows for heavy ties, which the table of untied ranks does not cover.
//!
//! When most rows tie, the few others lie many standard deviations out, and a short segment around
//! any one of them would pass for two changes.

use crate::numeric::ranks::centred;

/// Sums of the powers of centred scores.
#[derive(Debug, Default)]
pub struct Moments {
    count: f64,
    squares: f64,
    cubes: f64,
    fourths: f64,
}

impl Moments {
    pub fn of_ranks(ranks: &[f64]) -> Self {
        let mut moments = Self::default();
        centred(ranks).for_each(|score| moments.add(score));
        moments
    }

    #[inline(always)]
    fn add(&mut self, score: f64) {
        let square = score * score;
        self.count += 1.0;
        self.squares += square;
        self.cubes += square * score;
        self.fourths += square * score * score;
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
