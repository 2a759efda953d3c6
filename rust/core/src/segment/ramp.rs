//! Fits a ramp by least squares: a level, a straight rise from one point to a later one, and another
//! level. A line may run through all three.

use super::Placement;
use crate::numeric::linalg::sum;

/// Over fewer intervals a rise is a step.
const SHORTEST: usize = 2;

#[derive(Debug, Clone)]
pub struct Ramp {
    /// The last point before the rise.
    pub start: Placement,
    /// The first point after it, or the last of all if it goes on.
    pub end: usize,
    /// What the level, and the line if there is one, leave of each value.
    pub without: Vec<f64>,
    /// What the ramp leaves of that.
    pub residuals: Vec<f64>,
}

fn centred(values: &[f64]) -> Vec<f64> {
    let mean = sum(values) / values.len() as f64;
    values.iter().map(|x| x - mean).collect()
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

pub fn squares(values: &[f64]) -> f64 {
    dot(values, values)
}

/// Subtracts from `values` their projection on `regressor`.
fn regress_out(values: &mut [f64], regressor: &[f64]) {
    let slope = dot(values, regressor) / squares(regressor).max(f64::MIN_POSITIVE);
    values.iter_mut().zip(regressor).for_each(|(y, x)| *y -= slope * x);
}

/// What the level, and the line if it is `sloped`, leave of the values.
pub fn deviations(times: &[f64], values: &[f64], sloped: bool) -> Vec<f64> {
    let mut rest = centred(values);
    if sloped {
        regress_out(&mut rest, &centred(times));
    }
    rest
}

/// The sum of squares that the ramp from `start` to each later point explains. The times are
/// centred, and `per_square` is one over their sum of squares, or zero if there is no line.
fn gains(times: &[f64], values: &[f64], start: usize, per_square: f64) -> Vec<f64> {
    let count = times.len() as f64;
    // Sums over the points on the rise, of their time since its start, and over the later points.
    let mut lapses = 0.0;
    let mut squared_lapses = 0.0;
    let mut products = 0.0;
    let mut later_times = sum(&times[start + 1..]);
    let mut later_values = sum(&values[start + 1..]);
    let gain = |end: usize| {
        let lapse = times[end] - times[start];
        lapses += lapse;
        squared_lapses += lapse * lapse;
        products += lapse * values[end];
        later_times -= times[end];
        later_values -= values[end];
        let later = lapse * (times.len() - 1 - end) as f64;
        let with_line = squared_lapses + times[start] * lapses + lapse * later_times;
        let whole = squared_lapses + lapse * later;
        let norm = whole - (lapses + later).powi(2) / count - with_line.powi(2) * per_square;
        let is_distinct = end >= start + SHORTEST && norm > f64::EPSILON.sqrt() * whole;
        if is_distinct { (products + lapse * later_values).powi(2) / norm } else { 0.0 }
    };
    (start + 1..times.len()).map(gain).collect()
}

fn largest(values: &[f64]) -> usize {
    (0..values.len()).rev().max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

impl Ramp {
    /// `None` if the points are too few to tell one. A line needs a few before the ramp.
    pub fn fit(times: &[f64], values: &[f64], sloped: bool) -> Option<Self> {
        let count = times.len();
        if count < 4 * SHORTEST {
            return None;
        }
        let times = centred(times);
        let without = deviations(&times, values, sloped);
        let per_square = if sloped { squares(&times).recip() } else { 0.0 };
        let first = if sloped { SHORTEST } else { 0 };
        let starts = first..count - SHORTEST - first;
        let table: Vec<Vec<f64>> =
            starts.map(|start| gains(&times, &without, start, per_square)).collect();
        let free: Vec<f64> = table.iter().map(|gains| gains[largest(gains)]).collect();
        let endless: Vec<f64> = table.iter().map(|gains| gains[gains.len() - 1]).collect();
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
        let end = if ends { start + 1 + largest(&table[best]) } else { count - 1 };

        let rise = |time: &f64| time.clamp(times[start], times[end].max(times[start]));
        let rise: Vec<f64> = times.iter().map(rise).collect();
        let mut residuals = without.clone();
        regress_out(&mut residuals, &deviations(&times, &rise, sloped));
        // Residuals that follow each other count as fewer, as those of an AR(1) would.
        let lagged = dot(&residuals[1..], &residuals) / squares(&residuals).max(f64::MIN_POSITIVE);
        let inflation = ((1.0 + lagged) / (1.0 - lagged)).clamp(1.0, count as f64);
        let mut logs: Vec<f64> = profile.iter().map(|x| 0.5 * x / (noise * inflation)).collect();
        let (earliest, latest) = Placement::from_likelihoods(&mut logs).shifted(first).interval;
        let interval = (earliest.min(start), latest.max(start));
        Some(Self { start: Placement { position: start, interval }, end, without, residuals })
    }

    /// The sum of squares that it explains.
    pub fn gain(&self) -> f64 {
        squares(&self.without) - squares(&self.residuals)
    }
}
