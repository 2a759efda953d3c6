//! The scale of a column's own fluctuations, which its residuals do not show.

use std::ops::Range;

use crate::numeric::median::order_statistic;
use crate::numeric::simd::Path;
use crate::prepare::Swings;

/// The range between the first and the last decile of the standard normal distribution.
const NORMAL_INTERDECILE: f64 = 2.563_103;

/// The fluctuations in a stretch, which give its deciles to within a fifth.
const BATCHES: usize = 32;

fn deciles(simd: Path, values: &[f64]) -> [f64; 2] {
    let tenth = values.len() / 10;
    [tenth, values.len() - 1 - tenth].map(|rank| order_statistic(simd, values, rank))
}

/// The interdecile range of some readings about the levels of stretches of about `length`. Unlike a
/// median deviation it suits an oscillation between two levels too.
fn local_scale(simd: Path, values: &[f64], length: usize) -> f64 {
    let mut deviations = Vec::with_capacity(values.len());
    for stretch in values.chunks(values.len().div_ceil(values.len() / length)) {
        let [low, high] = deciles(simd, stretch);
        let centre = low.midpoint(high);
        deviations.extend(stretch.iter().map(|x| x - centre));
    }
    let [low, high] = deciles(simd, &deviations);
    high - low
}

/// The scale of the fluctuations on each side of a change, in the column's own units. A column that
/// drifts ranges farther in a longer stretch, so both sides are measured in stretches of one
/// length, which holds many fluctuations of this `span`.
pub fn scales(simd: Path, swings: &Swings, sides: [&Range<usize>; 2], span: usize) -> [f64; 2] {
    let sides = sides
        .map(|rows| &swings.values[swings.rows.before(rows.start)..swings.rows.before(rows.end)]);
    let length = BATCHES.saturating_mul(span).min(sides[0].len()).min(sides[1].len());
    if length == 0 {
        return [f64::NAN; 2];
    }
    let unit = swings.unit.abs() / NORMAL_INTERDECILE;
    sides.map(|values| (unit * local_scale(simd, values, length)).min(f64::MAX))
}
