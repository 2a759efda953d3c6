//! Fits a ramp by least squares: a level, a straight rise from one point to a later one, and another
//! level. A line may run through all three.

use super::Placement;
use crate::numeric::reduce::{mean, sum, sum_of_pairs};
use crate::numeric::simd::{Lanes, MAX_LANES, Path, vectorized};

/// Over fewer intervals a rise is a step.
const SHORTEST: usize = 2;

#[derive(Debug, Clone)]
pub struct Ramp {
    /// The last point before the rise.
    pub start: Placement,
    /// The first point after it, or the last of all if it goes on.
    pub end: usize,
    /// The residuals from the level, and from the line if there is one.
    pub without: Vec<f64>,
    /// The residuals once the ramp is fitted too.
    pub residuals: Vec<f64>,
}

fn centred(values: &[f64]) -> Vec<f64> {
    let mean = mean(values);
    values.iter().map(|x| x - mean).collect()
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    sum_of_pairs(first, second, |a, b| a * b)
}

pub fn squares(values: &[f64]) -> f64 {
    dot(values, values)
}

/// Subtracts from `values` their projection on `regressor`.
fn regress_out(values: &mut [f64], regressor: &[f64]) {
    let slope = dot(values, regressor) / squares(regressor).max(f64::MIN_POSITIVE);
    values.iter_mut().zip(regressor).for_each(|(y, x)| *y -= slope * x);
}

/// The residuals from the level, and from the line if it is `sloped`.
pub fn deviations(times: &[f64], values: &[f64], sloped: bool) -> Vec<f64> {
    let mut rest = centred(values);
    if sloped {
        regress_out(&mut rest, &centred(times));
    }
    rest
}

/// The sums of squares that the ramps from one start explain.
#[derive(Debug, Clone, Copy, Default)]
struct Gains {
    /// The gain of the best ramp, and its end.
    free: f64,
    end: usize,
    /// The gain of the ramp that goes on to the last point.
    endless: f64,
}

/// The gains of a vector of starts from `first` on. The times are centred, and `per_square` is one
/// over their sum of squares, or zero if there is no line.
#[inline(always)]
fn gains<S: Lanes>(
    s: S,
    times: &[f64],
    values: &[f64],
    first: usize,
    per_square: f64,
    out: &mut [Gains],
) {
    let count = times.len();
    let mut lanes = [[0.0; MAX_LANES]; 3];
    for k in 0..S::F64_LANES {
        lanes[0][k] = times[(first + k).min(count - 1)];
        lanes[1][k] = (first + k + SHORTEST) as f64;
    }
    let [starts, earliest_ends] = [s.load(&lanes[0], 0), s.load(&lanes[1], 0)];
    let zero = s.splat_f64s(0.0);
    // Sums over the points on the rise, of their time since its start, and over the later points.
    let mut lapses = zero;
    let mut squared_lapses = zero;
    let mut products = zero;
    let mut later_times = sum(&times[first + 1..]);
    let mut later_values = sum(&values[first + 1..]);
    let mut gain = zero;
    let mut free = zero;
    let mut best_ends = earliest_ends;
    for end in first + 1..count {
        let lapse = s.max_f64s(s.sub_f64s(s.splat_f64s(times[end]), starts), zero);
        lapses = s.add_f64s(lapses, lapse);
        squared_lapses = s.mul_add_e_f64s(lapse, lapse, squared_lapses);
        products = s.mul_add_e_f64s(lapse, s.splat_f64s(values[end]), products);
        later_times -= times[end];
        later_values -= values[end];
        let later = s.mul_f64s(lapse, s.splat_f64s(f64::from((count - 1 - end) as u32)));
        let on_rise = s.mul_add_e_f64s(starts, lapses, squared_lapses);
        let with_line = s.mul_add_e_f64s(lapse, s.splat_f64s(later_times), on_rise);
        let with_level = s.add_f64s(lapses, later);
        let whole = s.mul_add_e_f64s(lapse, later, squared_lapses);
        let mut norm = whole;
        for (product, weight) in [(with_level, (count as f64).recip()), (with_line, per_square)] {
            norm =
                s.negate_mul_add_e_f64s(s.mul_f64s(product, s.splat_f64s(weight)), product, norm);
        }
        let product = s.mul_add_e_f64s(lapse, s.splat_f64s(later_values), products);
        let end = s.splat_f64s(f64::from(end as u32));
        let rounding = s.mul_f64s(s.splat_f64s(f64::EPSILON.sqrt()), whole);
        let is_distinct = s.and_m64s(
            s.less_than_or_equal_f64s(earliest_ends, end),
            s.greater_than_f64s(norm, rounding),
        );
        gain = s.select_f64s(is_distinct, s.div_f64s(s.mul_f64s(product, product), norm), zero);
        best_ends = s.select_f64s(s.greater_than_f64s(gain, free), end, best_ends);
        free = s.greater(free, gain);
    }
    for (lanes, vector) in lanes.iter_mut().zip([free, best_ends, gain]) {
        s.store(lanes, 0, vector);
    }
    for (k, out) in out.iter_mut().enumerate() {
        *out = Gains { free: lanes[0][k], end: lanes[1][k] as usize, endless: lanes[2][k] };
    }
}

fn largest(values: &[f64]) -> usize {
    (0..values.len()).rev().max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

impl Ramp {
    /// `None` if the points are too few to tell one. A line needs a few before the ramp.
    pub fn fit(simd: Path, times: &[f64], values: &[f64], sloped: bool) -> Option<Self> {
        let count = times.len();
        if count < 4 * SHORTEST {
            return None;
        }
        let times = centred(times);
        let without = deviations(&times, values, sloped);
        let per_square = if sloped { squares(&times).recip() } else { 0.0 };
        let first = if sloped { SHORTEST } else { 0 };
        let mut table = vec![Gains::default(); count - SHORTEST - 2 * first];
        let lanes = simd.lanes();
        vectorized!(simd, |s| for (index, out) in table.chunks_mut(lanes).enumerate() {
            gains(s, &times, &without, first + index * lanes, per_square, out);
        });
        let free: Vec<f64> = table.iter().map(|gains| gains.free).collect();
        let endless: Vec<f64> = table.iter().map(|gains| gains.endless).collect();
        let [best_free, best_endless] = [&free, &endless].map(|gains| gains[largest(gains)]);
        let total = squares(&without);
        if !(best_free > 0.0 && total.is_finite()) {
            return None;
        }
        // An end must earn its place by the Schwarz criterion, with a size and a position.
        let noise = (total - best_free).max(f64::EPSILON * total) / (count - 2 * SHORTEST) as f64;
        let ends = best_free - best_endless > 2.0 * (count as f64).ln() * noise;
        let profile = if ends { free } else { endless };
        let best = largest(&profile);
        let start = first + best;
        let end = if ends { table[best].end } else { count - 1 };

        let rise = |time: &f64| time.clamp(times[start], times[end].max(times[start]));
        let rise: Vec<f64> = times.iter().map(rise).collect();
        let mut residuals = without.clone();
        regress_out(&mut residuals, &deviations(&times, &rise, sloped));
        // Residuals that follow each other count as fewer, as those of an AR(1) would.
        let lagged = dot(&residuals[1..], &residuals) / squares(&residuals).max(f64::MIN_POSITIVE);
        let inflation = ((1.0 + lagged) / (1.0 - lagged)).clamp(1.0, count as f64);
        let mut logs: Vec<f64> = profile.iter().map(|x| 0.5 * x / (noise * inflation)).collect();
        // The likelihood is often flat, and its middle then moves less than its peak as rows are added.
        let mut start = Placement::from_likelihoods(simd, &mut logs, 1).shifted(first);
        start.position = start.position.min(end - SHORTEST);
        start.interval.0 = start.interval.0.min(start.position);
        Some(Self { start, end, without, residuals })
    }
}
