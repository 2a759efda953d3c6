//! The steps to and from a value at which a column stuck, as a metric does at zero in an outage.
//!
//! Stuck rows are not readings, so the search does not see them. A sensor that sticks where it
//! stood has no step.

use super::Step;
use super::contrast::{BATCHES, Contrast};
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::spikes::{SHORTEST_LEVEL, SPIKE};
use crate::segment::Placement;
use crate::segment::calibration::chi_squared_log_pvalue;

/// From a stuck `value` to the readings `beside` it, which begin with the nearest.
fn step_from(simd: Path, value: f64, beside: &[f64], row: usize) -> Option<Step> {
    if beside.len() < SHORTEST_LEVEL {
        return None;
    }
    let spread = Spread::of(simd, beside);
    let rise = spread.centre - value;
    if spread.scale == 0.0 || spread.score(value).abs() <= SPIKE * MAD_TO_SD || !rise.is_finite() {
        return None;
    }
    let scaled = std::iter::repeat_n(value, beside.len()).chain(beside.iter().copied());
    let scaled: Vec<f64> = scaled.map(|x| (x - value) / rise).collect();
    let statistic = Contrast::new(simd, &scaled, beside.len()).statistic;
    Some(Step {
        placement: Placement::at(row),
        rise,
        log_pvalue: chi_squared_log_pvalue(statistic),
    })
}

/// The steps at the two ends of a stretch of `raw`, given by its first and last row. Positions
/// count rows.
pub fn at_ends(
    simd: Path,
    raw: &[f64],
    readings: &Subset,
    (first, last): (usize, usize),
) -> [Option<Step>; 2] {
    let split = readings.before(first);
    let value = |reading: usize| raw[readings.get(reading)];
    let before: Vec<f64> = (0..split).rev().take(BATCHES / 2).map(value).collect();
    let after: Vec<f64> = (split..readings.len()).take(BATCHES / 2).map(value).collect();
    let down =
        step_from(simd, raw[first], &before, first).map(|step| Step { rise: -step.rise, ..step });
    let next = if after.is_empty() { last } else { readings.get(split) };
    [down, step_from(simd, raw[first], &after, next)]
}
