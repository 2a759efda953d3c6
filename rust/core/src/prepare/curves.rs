//! Removes the dependence of each curve on the one before, with one weight for the whole grid.

use super::column::WorkingColumn;
use super::level::shrinkage;
use crate::numeric::median::CLIP;
use crate::numeric::simd::Path;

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
