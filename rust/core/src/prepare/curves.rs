//! What is removed from curves as wholes: steps in their level, and each one's dependence on the last.

use super::column::WorkingColumn;
use super::level::shrinkage;
use super::steps::{self, Step};
use super::{FALSE_STEP, MIN_ROWS};
use crate::numeric::median::{CLIP, MAD_TO_SD, Spread};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::segment::calibration::THREE_SIGMA;
use crate::segment::sums::segments;
use crate::{Context, Result};

/// The variance of a normal sample's median, over that of its mean.
const MEDIAN_VARIANCE: f64 = std::f64::consts::FRAC_PI_2;
/// Scores are cut off here, so that their sums and squares are finite.
const FAR: f64 = 1e50;

/// The rows that have a reading, and the mean of each one's standardised readings.
fn mean_levels(simd: Path, varying: &[&mut WorkingColumn], rows: usize) -> (Subset, Vec<f64>) {
    let mut sums = vec![0.0; rows];
    let mut counts = vec![0.0; rows];
    for working in varying {
        let scores = working.column.spread.scaled(simd, &working.values);
        for (row, score) in working.column.readings.iter().zip(scores) {
            sums[row] += score.clamp(-FAR, FAR);
            counts[row] += 1.0;
        }
    }
    let read = Subset::all(rows).filter(|row| counts[row] > 0.0);
    let means = read.iter().map(|row| sums[row] / counts[row]).collect();
    (read, means)
}

/// The curves' steps, given in rows, at which this grid point's median moves significantly.
fn steps_at(simd: Path, working: &WorkingColumn, shared: &[Step]) -> Vec<Step> {
    let count = working.values.len();
    let mut own: Vec<Step> = shared
        .iter()
        .map(|step| Step { position: working.column.readings.before(step.position), ..*step })
        .collect();
    own.retain(|step| (1..count).contains(&step.position));
    own.dedup_by_key(|step| step.position);
    let positions: Vec<usize> = own.iter().map(|step| step.position).collect();
    let median_and_error = |part: &[f64]| {
        let Spread { centre, scale } = Spread::of(simd, part);
        (centre, MAD_TO_SD * scale * (MEDIAN_VARIANCE / part.len() as f64).sqrt())
    };
    let levels: Vec<(f64, f64)> =
        segments(&positions, count).map(|part| median_and_error(&working.values[part])).collect();
    let significant = |(step, pair): (Step, &[(f64, f64)])| {
        let rise = pair[1].0 - pair[0].0;
        let holds = rise.is_finite() && rise.abs() > THREE_SIGMA * pair[0].1.hypot(pair[1].1);
        holds.then_some(Step { rise, ..step })
    };
    own.into_iter().zip(levels.windows(2)).filter_map(significant).collect()
}

/// Steps are sought in the curves' mean level, and then measured at each grid point.
pub(super) fn remove_steps(
    context: Context,
    working_columns: &mut [WorkingColumn],
    find_steps: steps::Finder,
) -> Result<()> {
    let simd = context.simd;
    let mut varying: Vec<&mut WorkingColumn> =
        working_columns.iter_mut().filter(|own| own.column.spread.scale > 0.0).collect();
    let rows = varying.first().map_or(0, |own| own.column.readings.total());
    let (read, means) = mean_levels(simd, &varying, rows);
    if means.len() < MIN_ROWS {
        return Ok(());
    }
    let mut shared = find_steps(context, &means, &[], FALSE_STEP)?;
    shared.iter_mut().for_each(|step| step.position = read.get(step.position));
    for working in varying.iter_mut().filter(|_| !shared.is_empty()) {
        let own = steps_at(simd, working, &shared);
        let mut values = working.values.to_vec();
        steps::subtract(&mut values, &own);
        if !own.is_empty() && values.iter().all(|x| x.is_finite()) {
            working.column.zero_inflated = false;
            working.replace(simd, values);
            working.adjustment.level.steps = own;
        }
    }
    Ok(())
}

/// One autoregressive weight serves the whole grid.
pub(super) fn remove_dependence(simd: Path, working_columns: &mut [WorkingColumn]) {
    let mut varying: Vec<&mut WorkingColumn> =
        working_columns.iter_mut().filter(|own| own.column.spread.scale > 0.0).collect();
    let mut products = 0.0;
    let mut squares = 0.0;
    for working in &varying {
        let mut scores = working.column.spread.scaled(simd, &working.values);
        scores.iter_mut().for_each(|z| *z = z.clamp(-CLIP, CLIP));
        products += scores.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
        squares += scores.iter().map(|z| z * z).sum::<f64>();
    }
    let Some(rows) = varying.iter().map(|own| own.values.len()).max() else { return };
    // The grid points may all say the same, so the evidence is that of one.
    let correlation = products / squares;
    let weight = correlation * shrinkage(rows as f64 * correlation * correlation, rows);
    for working in varying.iter_mut().filter(|_| weight != 0.0) {
        let centre = working.column.spread.centre;
        let first = (working.values[0] - centre) * (1.0 - weight * weight).sqrt();
        let later =
            working.values.windows(2).map(|pair| (pair[1] - centre) - weight * (pair[0] - centre));
        let bounded = |x: f64| if x.is_nan() { 0.0 } else { x.clamp(f64::MIN, f64::MAX) };
        working.column.zero_inflated = false;
        working.replace(simd, std::iter::once(first).chain(later).map(bounded).collect());
        working.adjustment.level.order = 1;
    }
}
