//! Removes the dependence of each curve on the one before, with one weight for the whole grid.

use super::column::Draft;
use super::level::shrinkage;
use crate::numeric::median::CLIP;
use crate::numeric::simd::Path;

pub(super) fn remove_dependence(simd: Path, drafts: &mut [Draft]) {
    let mut varying: Vec<&mut Draft> =
        drafts.iter_mut().filter(|own| own.column.spread.scale > 0.0).collect();
    let mut products = 0.0;
    let mut squares = 0.0;
    for draft in &varying {
        let mut scores = draft.column.spread.scaled(simd, &draft.values);
        scores.iter_mut().for_each(|z| *z = z.clamp(-CLIP, CLIP));
        products += scores.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
        squares += scores.iter().map(|z| z * z).sum::<f64>();
    }
    let Some(rows) = varying.iter().map(|own| own.values.len()).max() else { return };
    // The grid points may all say the same, so the evidence is that of one.
    let correlation = products / squares;
    let weight = correlation * shrinkage(rows as f64 * correlation * correlation, rows);
    for draft in varying.iter_mut().filter(|_| weight != 0.0) {
        let centre = draft.column.spread.centre;
        let first = (draft.values[0] - centre) * (1.0 - weight * weight).sqrt();
        let later =
            draft.values.windows(2).map(|pair| (pair[1] - centre) - weight * (pair[0] - centre));
        let bounded = |x: f64| if x.is_nan() { 0.0 } else { x.clamp(f64::MIN, f64::MAX) };
        draft.column.zero_inflated = false;
        draft.replace(simd, std::iter::once(first).chain(later).map(bounded).collect());
        draft.adjustment.level.order = 1;
    }
}
