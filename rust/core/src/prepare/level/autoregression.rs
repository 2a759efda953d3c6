//! Fits a robust autoregression of fixed order.
//!
//! No order is chosen. Each partial autocorrelation is shrunk by its own evidence, as by the non-negative
//! garrote (Breiman 1995), so that lags with none get no weight and a few more rows move no weight far.

use crate::numeric::linalg;
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::sample::GOLDEN;
use crate::numeric::simd::vectorized;
use crate::numeric::subset::Subset;
use crate::prepare::spikes::{SPIKE, despike};
use crate::{Context, Matrix, Result};

/// An hour of five-minute readings, or a year of months. A slow drift under noise then leaves residuals
/// with a twelfth more variance than the noise.
pub const ORDER: usize = 12;
/// A long series is fitted to a half, a quarter, ... of its rows, up to this many. Half as many
/// still give each weight to within 0.016.
const ENOUGH_ROWS: usize = 8000;
/// Rows are weighted by their residuals as under Student's t with four degrees of freedom, the usual
/// choice for a robust fit (Lange, Little and Taylor 1989).
pub const FREEDOM: f64 = 4.0;
/// The rows times one less the sum of the weights stay under this in 97% of walks with a fitted trend
/// (Fuller 1976).
pub const UNIT_ROOT: f64 = 25.0;

#[derive(Debug, Clone, Default)]
pub struct Autoregression {
    /// For the most distant row first.
    pub weights: Vec<f64>,
    /// Whether the weights add up to one.
    pub is_walk: bool,
}

/// The factor that shrinks an estimate with this squared t statistic. It is zero up to Schwarz's penalty,
/// with the addition for the number of lags that were tried (Chen and Chen 2008).
pub fn shrinkage(statistic: f64, rows: usize) -> f64 {
    let penalty = (rows as f64).ln() + 2.0 * (ORDER as f64).ln();
    (1.0 - (penalty / statistic).powi(2)).max(0.0)
}

/// Column 0 holds values without their spikes, and column k those k rows before.
fn lagged(context: Context, values: &[f64], lags: usize) -> Matrix {
    let clean = despike(context.simd, values, SPIKE);
    let stride = clean.len().div_ceil(ENOUGH_ROWS).next_power_of_two();
    // Each row's own draw decides whether it is taken. So the sample keeps time with no cycle, and
    // stays as a series grows.
    let is_taken =
        |row: usize| ((row as u64).wrapping_mul(GOLDEN) as u128 * stride as u128) >> u64::BITS == 0;
    let all = Subset::all(clean.len() - lags);
    let rows = if stride == 1 { all } else { all.filter(|index| is_taken(lags + index)) };
    let mut design = Matrix::zeros(rows.len(), lags + 1);
    for (lag, column) in design.columns_mut().enumerate() {
        column.copy_from_slice(&rows.gather(&clean[lags - lag..clean.len() - lag]));
    }
    design
}

/// The weights of the lags from the first on, by least squares with these square roots of row weights.
fn regress(context: Context, design: &Matrix, roots: &[f64]) -> Result<Vec<f64>> {
    let lags = design.columns() - 1;
    let rows = design.rows();
    let mean = linalg::mean(context, design, roots);
    let scatter = linalg::scatter(context, design, &mean, roots)?;
    let mut inner: Vec<f64> =
        scatter.chunks(lags + 1).skip(1).flat_map(|row| &row[1..]).copied().collect();
    // A ridge of the size of the sums' rounding errors, for series that are exactly predictable.
    let ridge = rows as f64 * f64::EPSILON;
    inner.iter_mut().step_by(lags + 1).for_each(|x| *x *= 1.0 + ridge);
    let Some(map) = linalg::cholesky(&inner, lags, f64::INFINITY) else { return Ok(Vec::new()) };
    let mut left = scatter[0];
    let mut weights = vec![0.0; lags];
    for lag in 0..lags {
        let gain: f64 = map.row(lag).iter().zip(&scatter[1..]).map(|(w, c)| w * c).sum();
        left = (left - gain * gain).max(ridge * scatter[0]);
        let gain = gain * shrinkage(rows as f64 * gain * gain / left, rows);
        weights.iter_mut().zip(map.row(lag)).for_each(|(weight, w)| *weight += gain * w);
    }
    weights.truncate(weights.iter().rposition(|&weight| weight != 0.0).map_or(0, |last| last + 1));
    Ok(weights)
}

impl Autoregression {
    /// For values that are centred and scaled. One that `must_walk` gets a unit root, whatever they say.
    pub fn fit(context: Context, values: &[f64], must_walk: bool) -> Result<Self> {
        let context = context.sized(0);
        // The usual rule for a regression: ten rows for each coefficient.
        let design = lagged(context, values, ORDER.min(values.len() / 10));
        let rows = design.rows();
        // Rows with a value as far out as a spike would otherwise decide the fit.
        let mut roots = linalg::largest_sizes(context, &design, rows, SPIKE * MAD_TO_SD);
        roots[..rows].iter_mut().for_each(|largest| *largest = largest.recip());
        let mut residuals = design.column(0).to_vec();
        for (lag, weight) in (1..).zip(regress(context, &design, &roots)?) {
            if weight != 0.0 {
                residuals
                    .iter_mut()
                    .zip(design.column(lag))
                    .for_each(|(rest, x)| *rest -= weight * x);
            }
        }
        let sizes = Spread::of(context.simd, &residuals).scaled(context.simd, &residuals);
        vectorized!(context.simd, |_s| for (root, size) in roots.iter_mut().zip(&sizes) {
            *root /= (FREEDOM + (size * MAD_TO_SD.recip()).powi(2)).sqrt();
        });
        let mut weights = regress(context, &design, &roots)?;
        if must_walk && weights.is_empty() {
            weights.push(0.0);
        }
        // The pull towards the level fades out between twice that of a random walk and that of a
        // random walk.
        let pull = 1.0 - weights.iter().sum::<f64>();
        let kept = if must_walk {
            0.0
        } else {
            (2.0 * (pull - UNIT_ROOT / values.len() as f64)).min(pull).max(0.0)
        };
        let Some(first) = weights.first_mut() else { return Ok(Self::default()) };
        *first += pull - kept;
        weights.reverse();
        Ok(Self { weights, is_walk: kept == 0.0 })
    }
}
