//! The likelihood ratio for a step in one window, with the step and the noise fitted together.
//!
//! The noise is an ARMA(1, 1) of the window's batch means. That takes in white noise, an
//! autoregression, a walk, and a level that drifts under noise, so a smooth trend is explained
//! without a step. Cosine coefficients are nearly independent under each of these, which gives the
//! likelihood (Whittle 1953; Müller and Watson 2008).

use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::numeric::linalg::{dot, sum};
use crate::numeric::simd::{Path, vectorized};

/// The most batches in a window. With half as many the step in Cauchy noise is missed, and with more a
/// trend would need more than one pole to explain it.
pub const BATCHES: usize = 64;
/// One side is at most this many times as long as the other. That has three quarters of the information
/// of an endless side.
const IMBALANCE: usize = 3;

/// An entry for each frequency but zero, and then zeros. One fixed length lets the loops be unrolled.
type Spectrum = [f64; BATCHES];

fn padded(values: Vec<f64>) -> Spectrum {
    std::array::from_fn(|k| values.get(k).copied().unwrap_or(0.0))
}

/// What a window of so many batches needs.
struct Design {
    /// The cosine coefficients of a unit step after each batch.
    steps: Vec<Spectrum>,
    /// The inverse of each spectrum, with a geometric mean of one. The first is that of a walk.
    precisions: Vec<Spectrum>,
}

impl Design {
    fn new(batches: usize) -> Self {
        let angles = || (1..batches).map(|k| PI * k as f64 / batches as f64);
        let step =
            |after: usize| angles().map(|w| -(w * after as f64).sin() / (0.5 * w).sin()).collect();
        // The squared gain of differencing, in which the spectra are ratios of two lines.
        let gains: Vec<f64> = angles().map(|w| (2.0 * (0.5 * w).sin()).powi(2)).collect();
        // The poles and zeros lie an octave of frequency apart.
        let octaves = std::iter::successors(Some(gains[0]), |gain| Some(4.0 * gain));
        let mut corners = vec![0.0];
        corners.extend(octaves.take_while(|&gain| gain < 4.0));
        let mut precisions = vec![gains.clone(), vec![1.0; gains.len()]];
        for (index, pole) in corners.iter().enumerate() {
            if index > 0 {
                precisions.push(gains.iter().map(|gain| gain + pole).collect());
            }
            for zero in &corners[index + 1..] {
                precisions.push(gains.iter().map(|gain| (gain + pole) / (gain + zero)).collect());
            }
        }
        for own in &mut precisions {
            let mean = (own.iter().map(|x| x.ln()).sum::<f64>() / own.len() as f64).exp();
            own.iter_mut().for_each(|x| *x /= mean);
        }
        Self {
            steps: (1..batches).map(step).map(padded).collect(),
            precisions: precisions.into_iter().map(padded).collect(),
        }
    }

    fn of(batches: usize) -> &'static Self {
        static DESIGNS: [OnceLock<Design>; BATCHES + 1] = [const { OnceLock::new() }; BATCHES + 1];
        DESIGNS[batches].get_or_init(|| Self::new(batches))
    }
}

/// The generalised least-squares fit of a step under one spectrum.
#[derive(Clone, Copy)]
struct Fit {
    /// The sums of squares without the step and with it.
    without: f64,
    with: f64,
    rise: f64,
    information: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Contrast {
    /// The rows in a batch.
    pub batch: usize,
    pub rise: f64,
    /// That of the rise.
    pub variance: f64,
    /// Twice the log likelihood ratio of the step against none.
    pub statistic: f64,
    /// The same for the best noise about the step against a walk.
    pub against_walk: f64,
}

/// The pooled variance of a difference of means over Welch's, if that is less than one. Each side's
/// variance comes from its moves.
fn welch_factor(before: &[f64], after: &[f64]) -> f64 {
    let variance = |moves: &[f64]| moves.iter().map(|x| x * x).sum::<f64>() / moves.len() as f64;
    let [first, second] = [before, after].map(variance);
    let [earlier, later] = [before, after].map(|moves| (moves.len() + 1) as f64);
    ((earlier * first + later * second) / (later * first + earlier * second)).min(1.0)
}

impl Contrast {
    /// For a step before `values[split]`, with at least two values on each side.
    pub fn new(simd: Path, values: &[f64], split: usize) -> Self {
        let before = split.min(IMBALANCE * (values.len() - split));
        let after = (values.len() - split).min(IMBALANCE * split);
        let batch = (before + after).div_ceil(BATCHES);
        let earlier = before / batch;
        let values = &values[split - earlier * batch..split + after / batch * batch];
        let means: Vec<f64> = values.chunks(batch).map(|rows| sum(rows) / batch as f64).collect();
        let moves: Vec<f64> = means.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let design = Design::of(means.len());
        let step = &design.steps[earlier - 1];
        let mut fits = Vec::with_capacity(design.precisions.len());
        vectorized!(simd, |s| {
            let mut cosines: Spectrum = [0.0; BATCHES];
            // Half of the sums at a time stay in registers.
            for (half, cosines) in
                cosines.as_chunks_mut::<{ BATCHES / 2 }>().0.iter_mut().enumerate()
            {
                let mut totals = [0.0; BATCHES / 2];
                for (rise, step) in moves.iter().zip(&design.steps) {
                    let step = &step.as_chunks::<{ BATCHES / 2 }>().0[half];
                    for k in 0..BATCHES / 2 {
                        totals[k] += rise * step[k];
                    }
                }
                *cosines = totals;
            }
            let mut terms = [[0.0; BATCHES]; 3];
            for k in 0..BATCHES {
                terms[0][k] = cosines[k] * cosines[k];
                terms[1][k] = cosines[k] * step[k];
                terms[2][k] = step[k] * step[k];
            }
            for precisions in &design.precisions {
                let without = dot(s, &terms[0], precisions) + f64::MIN_POSITIVE;
                let product = dot(s, &terms[1], precisions);
                let information = dot(s, &terms[2], precisions);
                let rise = product / information;
                let with = (without - rise * product).max(f64::EPSILON * without);
                fits.push(Fit { without, with, rise, information });
            }
        });
        let best =
            fits.iter().fold(fits[0], |best, &fit| if fit.with < best.with { fit } else { best });
        let without = fits.iter().map(|fit| fit.without).fold(f64::INFINITY, f64::min);
        // The level, the step and the persistence each take a degree of freedom.
        let freedom = (means.len() - 3) as f64;
        let welch = welch_factor(&moves[..earlier - 1], &moves[earlier..]);
        Self {
            batch,
            rise: best.rise,
            variance: best.with / (freedom * best.information),
            statistic: welch * freedom * (without / best.with).ln(),
            against_walk: freedom * (fits[0].with / best.with).ln(),
        }
    }
}
