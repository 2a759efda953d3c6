//! A robust regression with coefficients of its own in each stratum.

use crate::numeric::linalg::cholesky;
use crate::numeric::median::{MAD_TO_SD, median, typical_size};
use crate::numeric::simd::Path;
use crate::prepare::season::STRATUM_ROWS;
use crate::{Context, Result};

/// Rows are weighted as under Student's t with four degrees of freedom (Lange, Little and Taylor 1989).
const FREEDOM: f64 = 4.0;
/// The number of rounds in which the weights converge to within the noise, even where a condition
/// explains a thousand times the noise.
const ROUNDS: usize = 5;
/// No stratum's noise counts as less than this, in units of the values' spread.
const FINEST: f64 = 1e-7;

/// The coefficients of so many strata are solved for together. Between such blocks the fit only
/// takes a step that is sure to improve it, so its cost is linear in the strata.
const BLOCK: usize = 64;

/// The stratum and the terms of each of a column's readings.
pub struct Design {
    pub strata: Vec<usize>,
    pub count: usize,
    /// Reading by reading.
    pub terms: Vec<f64>,
    pub width: usize,
}

/// What is assumed beside the values.
#[derive(Clone, Copy, Default)]
pub struct Assumed {
    /// The errors' correlation with those before them. At one, only their differences count.
    pub persistence: f64,
    /// The precision of each coefficient but the constants, about zero.
    pub ridge: f64,
}

impl Design {
    /// Each of a reading's terms, with the index of its coefficient.
    fn row(&self, reading: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let terms = &self.terms[reading * self.width..][..self.width];
        (self.strata[reading] * self.width..).zip(terms.iter().copied())
    }

    pub fn fitted(&self, coefficients: &[f64]) -> Vec<f64> {
        let fit = |reading| self.row(reading).map(|(k, term)| coefficients[k] * term).sum();
        (0..self.strata.len()).map(fit).collect()
    }

    pub fn residuals(&self, values: &[f64], coefficients: &[f64]) -> Vec<f64> {
        values.iter().zip(self.fitted(coefficients)).map(|(x, fit)| x - fit).collect()
    }

    /// What `summary` makes of each stratum's values, or zero if it has none.
    pub fn summaries(&self, values: &[f64], summary: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let mut groups = vec![Vec::new(); self.count];
        self.strata.iter().zip(values).for_each(|(&stratum, &x)| groups[stratum].push(x));
        groups.iter().map(|own| if own.is_empty() { 0.0 } else { summary(own) }).collect()
    }

    /// The coefficients with these constants, and no slopes.
    pub fn constants(&self, constants: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.count * self.width];
        coefficients.iter_mut().step_by(self.width).zip(constants).for_each(|(own, x)| *own = *x);
        coefficients
    }

    /// The coefficients that any reading affects.
    pub fn freedom(&self) -> usize {
        let mut is_used = vec![false; self.count * self.width];
        for (index, term) in (0..self.strata.len()).flat_map(|reading| self.row(reading)) {
            is_used[index] |= term != 0.0;
        }
        is_used.into_iter().filter(|&is_used| is_used).count()
    }

    /// The squared scale of the t distribution in each stratum, times its degrees of freedom.
    fn spreads(&self, simd: Path, errors: &[f64]) -> Vec<f64> {
        let sizes: Vec<f64> = errors.iter().map(|error| error.abs()).collect();
        let spread = |own: &[f64]| FREEDOM * (MAD_TO_SD * typical_size(simd, own) + FINEST).powi(2);
        self.summaries(&sizes, spread)
    }

    /// Twice the log likelihood ratio of the `better` errors against the `worse`.
    pub fn gain(&self, simd: Path, better: &[f64], worse: &[f64]) -> f64 {
        let mut spreads = self.spreads(simd, better);
        // A few rows would seem to be fitted very closely by their own constant.
        let pooled = median(simd, &Vec::from_iter(self.strata.iter().map(|&own| spreads[own])));
        let counts = self.summaries(better, |own| own.len() as f64);
        for (spread, count) in spreads.iter_mut().zip(counts) {
            *spread = if count < STRATUM_ROWS as f64 { spread.max(pooled) } else { *spread };
        }
        let log_ratio = |(&stratum, (better, worse)): (&usize, (&f64, &f64))| {
            ((spreads[stratum] + worse * worse) / (spreads[stratum] + better * better)).ln()
        };
        (FREEDOM + 1.0)
            * self.strata.iter().zip(better.iter().zip(worse)).map(log_ratio).sum::<f64>()
    }

    /// By reweighted least squares, from each stratum's median.
    pub fn fit(&self, context: Context, values: &[f64], assumed: Assumed) -> Result<Vec<f64>> {
        let mut coefficients =
            self.constants(&self.summaries(values, |own| median(context.simd, own)));
        let size = BLOCK.min(self.count) * self.width;
        let padded = self.count.div_ceil(BLOCK) * size;
        for _ in 0..ROUNDS {
            let errors = innovations(&self.residuals(values, &coefficients), assumed.persistence);
            let spreads = self.spreads(context.simd, &errors);
            // For each coefficient, those with the others of its block.
            let mut products = vec![0.0; padded * size];
            let mut gradient = vec![0.0; padded];
            for (reading, error) in errors.iter().enumerate().skip(1) {
                let weight = (FREEDOM + 1.0) / (spreads[self.strata[reading]] + error * error);
                let before =
                    self.row(reading - 1).map(|(k, term)| (k, -assumed.persistence * term));
                let terms = self.row(reading).chain(before.filter(|own| own.1 != 0.0));
                for (row, first) in terms.clone() {
                    gradient[row] += weight * first * error;
                    let start = row - row % size;
                    for (k, second) in terms.clone() {
                        let product = weight * first * second;
                        match k.checked_sub(start).filter(|&column| column < size) {
                            Some(column) => products[row * size + column] += product,
                            None => products[row * size + row - start] += product.abs(),
                        }
                    }
                }
            }
            for k in 0..padded {
                let ridge = if k % self.width == 0 { 0.0 } else { assumed.ridge };
                gradient[k] -= ridge * coefficients.get(k).unwrap_or(&0.0);
                // What the values leave open, such as the constant of differences, stays as it was.
                let diagonal = &mut products[k * size + k % size];
                *diagonal = *diagonal * (1.0 + FINEST) + ridge + FINEST;
            }
            let blocks = products.chunks(size * size).zip(gradient.chunks(size));
            for ((products, gradient), coefficients) in blocks.zip(coefficients.chunks_mut(size)) {
                let Some(map) = cholesky(products, size, f64::INFINITY) else { continue };
                for row in (0..size).map(|k| map.row(k)) {
                    let step: f64 = row.iter().zip(gradient).map(|(a, b)| a * b).sum();
                    coefficients.iter_mut().zip(row).for_each(|(own, x)| *own += step * x);
                }
            }
            context.check()?;
        }
        Ok(coefficients)
    }
}

/// Each value less its share of the one before. The first has none.
pub fn innovations(values: &[f64], persistence: f64) -> Vec<f64> {
    let later = values.windows(2).map(|pair| pair[1] - persistence * pair[0]);
    std::iter::once(0.0).chain(later).collect()
}
