//! Tests whether a new level persists, with no regard to the jump that led to it.
//!
//! In an autoregression or a random walk, each value follows the one before by the same line on
//! both sides of a shock, however large that was. After a step the line has another intercept. This
//! is the score test for that, with White's (1980) variance, which withstands heavy tails and sides
//! of unequal spread.

use crate::numeric::reduce::mean;

/// About chi-squared with one degree of freedom, for a step before `values[split]`.
pub fn statistic(values: &[f64], split: usize) -> f64 {
    let centre = mean(values);
    // Each row but the jump's: the value before it, whether it is after the step, and its own value.
    let rows = || {
        let row =
            |row: usize| [values[row - 1] - centre, f64::from(row > split), values[row] - centre];
        (1..split).chain(split + 1..values.len()).map(row)
    };
    let count = (values.len() - 2) as f64;
    let mut means = [0.0; 3];
    let mut products = [0.0; 3];
    for row in rows() {
        for k in 0..3 {
            means[k] += row[k] / count;
            products[k] += row[k] * row[0];
        }
    }
    let covariance = |k: usize| products[k] / count - means[k] * means[0];
    let slopes = [0, 1, 2].map(|k| covariance(k) / covariance(0));
    let mut score = 0.0;
    let mut variance = 0.0;
    for row in rows() {
        let residual = |k: usize| row[k] - means[k] - slopes[k] * (row[0] - means[0]);
        let term = residual(1) * residual(2);
        score += term;
        variance += term * term;
    }
    // Where there is no noise it is NaN, which gives way.
    (score * score / variance).max(0.0)
}
