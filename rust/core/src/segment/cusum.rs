//! The rank CUSUM statistic for a single change, and its distribution when there is none.

use super::permutation::Permutations;
use crate::numeric::ranks::squares;
use crate::{Context, Result};

/// Up to this length the permutation p-value enumerates all permutations.
const EXACT_ROWS: usize = 20;

/// The largest CUSUM of a series of ranks.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Peak {
    pub position: usize,
    pub statistic: f64,
}

/// A statistic, and the chance of one so large if there is no change.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Test {
    pub statistic: f64,
    pub pvalue: f64,
}

/// The first largest absolute partial sum of the centred ranks. It is exact, in halves.
fn largest_sum(ranks: &[f64], min_size: usize) -> (usize, f64) {
    let mean = 0.5 * (ranks.len() + 1) as f64;
    let mut sum = 0.0;
    let mut found = (0, 0.0);
    for (index, rank) in ranks[..ranks.len().saturating_sub(min_size)].iter().enumerate() {
        sum += rank - mean;
        if sum.abs() > found.1 && index + 1 >= min_size {
            found = (index + 1, sum.abs());
        }
    }
    found
}

/// `None` if the series is too short to split or its ranks give no reason to.
pub fn peak(ranks: &[f64], min_size: usize) -> Option<Peak> {
    let (position, sum) = largest_sum(ranks, min_size);

    (sum > 0.0).then(|| Peak { position, statistic: sum / squares(ranks).sqrt() })
}

/// A bound on the CUSUM of the given number of ranks. It is reached when the two halves each tie.
pub fn highest(rows: usize) -> f64 {
    0.5 * (rows as f64).sqrt()
}

/// The chance that the largest absolute value of a Brownian bridge exceeds `statistic`.
pub fn bridge_pvalue(statistic: f64) -> f64 {
    use std::f64::consts::PI;
    // Two forms of Kolmogorov's series, each of which converges at once on its side of one.
    // Below 0.1 the chance differs from one by less than 1e-50.
    if statistic < 0.1 {
        1.0
    } else if statistic < 1.0 {
        let term = |k: i32| (-(f64::from(2 * k - 1) * PI / statistic).powi(2) / 8.0).exp();
        1.0 - (2.0 * PI).sqrt() / statistic * (1..=5).map(term).sum::<f64>()
    } else {
        let term = |k: i32| (-1f64).powi(k - 1) * (-2.0 * (f64::from(k) * statistic).powi(2)).exp();
        2.0 * (1..=6).map(term).sum::<f64>()
    }
}

/// The share of all orders whose CUSUM reaches `observed`. A partial sum depends only on the set of
/// rows so far, so it is enough to follow the chance of each set: 2^n steps in place of n!.
fn exact_pvalue(ranks: &[f64], min_size: usize, observed: f64) -> f64 {
    let rows = ranks.len();
    let mean = 0.5 * (ranks.len() + 1) as f64;
    let mut chances = vec![0.0; 1 << rows];
    let mut reached = 0.0;
    chances[0] = 1.0;
    for set in 1usize..1 << rows {
        let size = set.count_ones() as usize;
        let mut rest = set;
        let mut sum = 0.0;
        let mut chance = 0.0;
        while rest != 0 {
            let row = rest.trailing_zeros() as usize;
            sum += ranks[row] - mean;
            chance += chances[set ^ (1 << row)];
            rest &= rest - 1;
        }
        chance /= (rows - size + 1) as f64;
        if size >= min_size && rows - size >= min_size && sum.abs() >= observed {
            reached += chance;
        } else {
            chances[set] = chance;
        }
    }
    reached.min(1.0)
}

pub fn permutation_work(rows: usize, permutations: Permutations) -> f64 {
    if rows <= EXACT_ROWS { 30.0 * f64::from(1 << rows) } else { permutations.work(rows) }
}

/// The permutation p-value: over all orders for a short series, or else over random ones. The
/// CUSUM that was observed is divided by the `factor`.
pub fn permutation_pvalue(
    context: Context,
    ranks: &[f64],
    min_size: usize,
    factor: f64,
    permutations: Permutations,
) -> Result<f64> {
    let observed = largest_sum(ranks, min_size).1 / factor;
    if ranks.len() <= EXACT_ROWS {
        return Ok(exact_pvalue(ranks, min_size, observed));
    }
    permutations.pvalue(context, ranks, observed, |ranks| largest_sum(ranks, min_size).1)
}
