//! The likelihood ratio for a step in one window, with the step and the noise fitted together.
//!
//! The noise is an ARMA(1, 1) of the window's batch means. That takes in white noise, an
//! autoregression, a random walk, and a level that drifts under noise, so a smooth trend is
//! explained without a step. Cosine coefficients are nearly independent under each of these, which
//! gives the likelihood (Whittle 1953; Müller and Watson 2008).

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::numeric::reduce::{greater, highest_of, lowest, squares_about, sum};
use crate::numeric::simd::{Lanes, Path, vectorized};

/// The maximum number of batches in a window. With half as many the step in Cauchy noise is missed,
/// and with more a trend would need more than one pole to explain it.
pub const BATCHES: usize = 64;
/// One side is at most this many times as long as the other. That has three quarters of the information
/// of an endless side.
const IMBALANCE: usize = 3;

/// Room for the spectra that are tried, in whole vectors of any width.
const SPECTRA: usize = 32;

/// The sum of the `rows`, each with its weight.
#[inline(always)]
fn weighted_sum<S: Lanes, const N: usize>(s: S, weights: &[f32], rows: &[Row<N>]) -> [f32; N] {
    let mut totals = [0.0; N];
    // Up to eight vectors of sums at a time stay in registers.
    let width = (8 * S::F32_LANES).min(N);
    for (part, totals) in totals.chunks_exact_mut(width).enumerate() {
        let mut sums = [s.splat_f32s(0.0); 8];
        for (&weight, row) in weights.iter().zip(rows) {
            let row = S::as_simd_f32s(&row.0[part * width..][..width]).0;
            for (sum, &x) in sums.iter_mut().zip(row) {
                *sum = s.mul_add_e_f32s(s.splat_f32s(weight), x, *sum);
            }
        }
        totals.copy_from_slice(&bytemuck::cast_slice(&sums)[..width]);
    }
    totals
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<const N: usize>([f32; N]);

/// What a window with a given number of batches needs.
struct Design {
    /// The cosine coefficients of a unit step after each batch: one for each frequency but zero, and
    /// then zeros.
    steps: Vec<Row<BATCHES>>,
    /// For each frequency, the inverse of each spectrum, which has a geometric mean of one. The
    /// first is that of a random walk, and the last fills the rest.
    precisions: Vec<Row<SPECTRA>>,
    /// For each of the steps, its sum of squares under each spectrum.
    informations: Vec<Row<SPECTRA>>,
}

impl Design {
    fn new(batches: usize) -> Self {
        let angles = || (1..batches).map(|k| PI * k as f64 / batches as f64);
        let step = |after: usize| -> Vec<f64> {
            angles().map(|w| -(w * after as f64).sin() / (0.5 * w).sin()).collect()
        };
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
        let steps: Vec<Vec<f64>> = (1..batches).map(step).collect();
        let padded = |step: &Vec<f64>| Row(from_fn(|k| step.get(k).map_or(0.0, |&x| x as f32)));
        let of_spectra = |value: &dyn Fn(&[f64]) -> f64| {
            Row(from_fn(|k| value(&precisions[k.min(precisions.len() - 1)]) as f32))
        };
        let information = |step: &Vec<f64>| {
            of_spectra(&|own| step.iter().zip(own).map(|(x, precision)| x * x * precision).sum())
        };
        Self {
            steps: steps.iter().map(padded).collect(),
            precisions: (0..batches - 1).map(|k| of_spectra(&|own| own[k])).collect(),
            informations: steps.iter().map(information).collect(),
        }
    }

    fn of(batches: usize) -> &'static Self {
        static DESIGNS: [OnceLock<Design>; BATCHES + 1] = [const { OnceLock::new() }; BATCHES + 1];
        DESIGNS[batches].get_or_init(|| Self::new(batches))
    }
}

/// The generalised least-squares fit of a step under each spectrum.
struct Fits {
    /// The sums of squares without the step and with it.
    without: [f64; SPECTRA],
    with: [f64; SPECTRA],
    rises: [f64; SPECTRA],
}

impl Fits {
    /// Of a step at the move with this `index`. That move is set aside and the others are scaled, so
    /// that single precision serves however large the step is.
    #[inline(always)]
    fn new<S: Lanes>(s: S, design: &Design, moves: &mut [f64], index: usize) -> Self {
        let jump = std::mem::take(&mut moves[index]);
        let unit = greater(highest_of(moves, f64::abs), f64::EPSILON * jump.abs()).max(1e-150);
        let scale = unit.recip();
        let mut scaled = [0.0; BATCHES];
        scaled.iter_mut().zip(&*moves).for_each(|(z, x)| *z = (x * scale) as f32);
        let mut squares = weighted_sum(s, &scaled, &design.steps);
        let mut products = design.steps[index].0;
        for (product, cosine) in products.iter_mut().zip(&mut squares) {
            *product *= *cosine;
            *cosine *= *cosine;
        }
        let squares = weighted_sum(s, &squares, &design.precisions);
        let products = weighted_sum(s, &products, &design.precisions);
        let mut fits =
            Self { without: [0.0; SPECTRA], with: [0.0; SPECTRA], rises: [0.0; SPECTRA] };
        for k in 0..SPECTRA {
            let information = f64::from(design.informations[index].0[k]);
            let square = unit * unit * f64::from(squares[k]);
            let beyond = unit * f64::from(products[k]) / information;
            let left =
                greater(f64::from(f32::EPSILON) * square, square - beyond * beyond * information);
            fits.rises[k] = jump + beyond;
            fits.without[k] = left + fits.rises[k].powi(2) * information + f64::MIN_POSITIVE;
            fits.with[k] = greater(left, f64::EPSILON * fits.without[k]);
        }
        fits
    }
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
    /// The same for the best noise about the step against a random walk.
    pub against_walk: f64,
}

/// The pooled variance of a difference of means over Welch's, if that is less than one. Each side's
/// variance comes from its moves.
#[inline(always)]
fn welch_factor(before: &[f64], after: &[f64]) -> f64 {
    let variance = |moves: &[f64]| squares_about(moves, 0.0) / moves.len() as f64;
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
        let batches = values.len() / batch;
        let design = Design::of(batches);
        vectorized!(simd, |s| {
            let sums = batch_sums(values, batch);
            let mut moves = [0.0; BATCHES - 1];
            let scale = (batch as f64).recip();
            (0..BATCHES - 1).for_each(|k| moves[k] = (sums[k + 1] - sums[k]) * scale);
            let moves = &mut moves[..batches - 1];
            let welch = welch_factor(&moves[..earlier - 1], &moves[earlier..]);
            let fits = Fits::new(s, design, moves, earlier - 1);
            let with = lowest(&fits.with);
            let best = fits.with.iter().position(|&own| own == with).unwrap_or(0);
            // The level, the step and the persistence each take a degree of freedom.
            let freedom = (batches - 3) as f64;
            Self {
                batch,
                rise: fits.rises[best],
                variance: with / (freedom * f64::from(design.informations[earlier - 1].0[best])),
                statistic: welch * freedom * (lowest(&fits.without) / with).ln(),
                against_walk: freedom * (fits.with[0] / with).ln(),
            }
        })
    }
}

/// The sum of each batch, and then zeros.
#[inline(always)]
fn batch_sums(values: &[f64], batch: usize) -> [f64; BATCHES] {
    let mut sums = [0.0; BATCHES];
    let batches = sums.iter_mut().zip(values.chunks_exact(batch));
    match batch {
        1 => sums[..values.len()].copy_from_slice(values),
        2 => batches.for_each(|(total, rows)| *total = rows[0] + rows[1]),
        ..16 => batches.for_each(|(total, rows)| *total = rows.iter().sum()),
        _ => batches.for_each(|(total, rows)| *total = sum(rows)),
    }
    sums
}
