//! Inputs, and the plain definitions that several tests share.

use std::sync::LazyLock;

use depthcp_core::context::{Random, random};
use depthcp_core::depth::spatial::{Spatial, Standardize};
use depthcp_core::numeric::simd::Path;
use depthcp_core::{Context, Control, Matrix};
use rand::RngExt;
use rand_distr::StandardNormal;

static CONTROL: LazyLock<Control> = LazyLock::new(Control::default);

pub fn context() -> Context<'static> {
    Context::new(&CONTROL, true)
}

/// A context for each instruction set that this processor has.
pub fn contexts() -> impl Iterator<Item = Context<'static>> {
    Path::available().map(|path| {
        let mut context = context();
        context.simd = path;
        context
    })
}

pub fn spatial(standardize: Standardize) -> Spatial {
    Spatial { standardize, reference_size: None, seed: 0 }
}

#[derive(Debug, Clone, Copy)]
pub enum Law {
    Normal,
    Cauchy,
    /// Small integers, with many equal and collinear rows.
    Grid,
}

pub const LAWS: [Law; 3] = [Law::Normal, Law::Cauchy, Law::Grid];

fn normal(generator: &mut Random) -> f64 {
    generator.sample(StandardNormal)
}

pub fn sample(law: Law, rows: usize, columns: usize, seed: u64) -> Matrix {
    let mut generator = random(seed, (rows * 1000 + columns) as u64);
    Matrix::from_fn(rows, columns, |_, _| match law {
        Law::Normal => normal(&mut generator),
        Law::Cauchy => normal(&mut generator) / normal(&mut generator),
        Law::Grid => (1.5 * normal(&mut generator)).round(),
    })
}

/// A sample whose middle third is three times as wide.
pub fn changing(law: Law, rows: usize, columns: usize, seed: u64) -> Matrix {
    let data = sample(law, rows, columns, seed);
    let scale = |row| if 3 * row / rows == 1 { 3.0 } else { 1.0 };
    Matrix::from_fn(rows, columns, |row, column| scale(row) * data.get(row, column))
}

pub fn noise(rows: usize, seed: u64) -> Vec<f64> {
    sample(Law::Normal, rows, 1, seed).column(0).to_vec()
}

pub fn autoregressive(shocks: &[f64], weight: f64) -> Vec<f64> {
    let mut level = 0.0;
    let next = |shock: &f64| {
        level = weight * level + shock;
        level
    };
    shocks.iter().map(next).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sum of squares about the mean.
pub fn squares_about_mean(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|x| (x - mean).powi(2)).sum()
}

/// The slope by least squares, and the sum of squares of the places about their mean.
pub fn naive_slope(values: &[f64]) -> (f64, f64) {
    let places = (0..values.len()).map(|k| k as f64 - 0.5 * (values.len() - 1) as f64);
    let squares: f64 = places.clone().map(|place| place * place).sum();
    (places.zip(values).map(|(place, x)| place * x).sum::<f64>() / squares, squares)
}

/// Mid-ranks by counting, with values within `gap` tied.
pub fn naive_ranks(values: &[f64], gap: f64) -> Vec<f64> {
    let rank = |x: &f64| {
        let below = values.iter().filter(|&&y| y < x - gap).count();
        let up_to = values.iter().filter(|&&y| y <= x + gap).count();
        (below + up_to + 1) as f64 / 2.0
    };
    values.iter().map(rank).collect()
}

pub fn naive_spatial(queries: &Matrix, reference: &Matrix) -> Vec<f64> {
    let depth = |row| {
        let mut sum = vec![0.0; queries.columns()];
        for other in 0..reference.rows() {
            let gaps: Vec<f64> =
                (0..sum.len()).map(|k| queries.get(row, k) - reference.get(other, k)).collect();
            let length = gaps.iter().fold(0.0, |length, gap| gap.hypot(length));
            if length > 0.0 {
                sum.iter_mut().zip(gaps).for_each(|(sum, gap)| *sum += gap / length);
            }
        }
        1.0 - sum.iter().map(|x| x * x).sum::<f64>().sqrt() / reference.rows() as f64
    };
    (0..queries.rows()).map(depth).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], gap: f64, case: impl std::fmt::Debug) {
    assert_eq!(found.len(), expected.len(), "{case:?}");
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= gap, "{case:?}: {a} is not {b} at {index}");
    }
}
