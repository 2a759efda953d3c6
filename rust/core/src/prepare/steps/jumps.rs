//! Judges a jump against a column's other moves, however heavy their tails.
//!
//! Where a tail falls as a power, the gaps between the logarithms of the largest sizes, each times its
//! place, are independent and exponential (Rényi 1953; Hill 1975). Lighter tails err on the safe side.

use std::cmp::Reverse;

use crate::numeric::median::Spread;
use crate::numeric::reduce::sum;
use crate::numeric::simd::Path;

/// The number of lower gaps that a gap is compared with. With far more, the bulk of the moves would
/// count as their tail.
const TAIL: usize = 30;

pub struct Jumps {
    drift: f64,
    /// The largest sizes of the moves, in decreasing order.
    sizes: Vec<f64>,
    /// For each of those, the evidence of the clearest gap below it.
    log_pvalues: Vec<f64>,
}

/// The largest of the `sizes` in decreasing order, and the gaps between them.
fn largest(mut sizes: Vec<f64>, count: usize) -> (Vec<f64>, Vec<f64>) {
    sizes.iter_mut().for_each(|size| *size = size.max(f64::MIN_POSITIVE));
    // The bits of positive floats are in their order.
    sizes.select_nth_unstable_by_key(count, |size| Reverse(size.to_bits()));
    sizes.truncate(count + 1);
    sizes.sort_unstable_by_key(|size| Reverse(size.to_bits()));
    let gap = |(place, pair): (u32, &[f64])| f64::from(place) * (pair[0] / pair[1]).ln();
    let gaps = (1..).zip(sizes.windows(2)).map(gap).collect();
    (sizes, gaps)
}

/// What one more size passes with this `chance`, allowing for the error in the tail's power.
pub fn rare_size(sizes: Vec<f64>, chance: f64) -> f64 {
    let count = TAIL.min(sizes.len() / 2);
    let odds = count as f64 / (chance * sizes.len() as f64);
    let (sizes, gaps) = largest(sizes, count);
    sizes[count] * (gaps.iter().sum::<f64>() * (odds.powf(1.0 / count as f64) - 1.0)).exp()
}

impl Jumps {
    pub fn new(simd: Path, values: &[f64]) -> Self {
        let mut sizes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let drift = Spread::roughly(simd, sizes.len(), |row| sizes[row]).centre;
        sizes.iter_mut().for_each(|size| *size = (*size - drift).abs());
        // At most a tenth of the moves are jumps, and at most a half are the tail below them.
        let most = sizes.len() / 10;
        let tail = TAIL.min(sizes.len() / 2);
        let (mut sizes, gaps) = largest(sizes, most + tail);
        let mut log_pvalues = vec![0.0; most + 1];
        for index in (0..most).rev() {
            let below = sum(&gaps[index + 1..][..tail]);
            // The places share the chance of a false alarm as 1/2, 1/6, 1/12, ..., which add up to one.
            let places = ((index + 1) * (index + 2)) as f64;
            let own = places.ln() - tail as f64 * (gaps[index] / below).ln_1p();
            log_pvalues[index] = own.min(log_pvalues[index + 1]);
        }
        sizes.truncate(most);
        Self { drift, sizes, log_pvalues }
    }

    /// For one of the column's own moves.
    pub fn log_pvalue(&self, rise: f64) -> f64 {
        self.log_pvalues[self.sizes.partition_point(|&size| size > (rise - self.drift).abs())]
    }
}
