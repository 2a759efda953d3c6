//! Tests whether a pattern comes back in cycle after cycle.
//!
//! A test of the phases' means alone would be set off by one burst, or by autocorrelation. So the
//! series is cut into stretches of whole cycles, and the test asks whether different stretches
//! agree. The products of their profiles have mean zero under any dependence that is shorter than
//! a stretch, and their own squares give the variance.

use super::phases::Season;
use super::signal::Signal;
use crate::numeric::reduce::{squares_about, sum, sum_of_pairs};
use crate::segment::calibration::chi_squared_critical;
use crate::{Context, Result};

/// A long series has from this many stretches to twice as many. A pattern must show in about eight
/// of them to reach [`SIGNIFICANT`].
pub(super) const STRETCHES: usize = 16;
/// A stretch counts with its first cycles, up to this many readings. They show a pattern with a
/// thousandth of the noise's variance.
const ENOUGH_READINGS: usize = 4096;
/// Profiles are compared at two resolutions: coarse for weak and smooth patterns, with a bin for
/// each day of a week, and fine for sharp ones, with a bin for each half-hour of a day.
pub(super) const BINS: [usize; 2] = [7, 48];
/// The score from which a period is a season. Its distribution is skewed like a chi-squared one, so
/// noise reaches this about once in a thousand times.
const SIGNIFICANT: f64 = 5.0;
/// Few stretches cannot reach those scores. They need this share of the highest that they can. Far
/// lower, "hours of a working week" gets worse.
const CLOSE: f64 = 0.8;

/// The number of pairs among three stretches.
const FEW_PAIRS: f64 = 3.0;
/// The correlation that the profiles of so few stretches need.
const ALIKE: f64 = 0.7;

/// The profile of each stretch at one resolution.
struct Fold {
    /// The first phase of each bin, and then the number of phases.
    edges: Vec<usize>,
    /// For each stretch in turn, each bin's sum about the stretch's mean.
    profiles: Vec<f64>,
    /// The readings in each bin, of all stretches.
    counts: Vec<f64>,
}

impl Fold {
    fn new(season: &Season, bins: usize, stretches: usize) -> Self {
        let edges = (0..=bins).map(|bin| (bin * season.count).div_ceil(bins)).collect();
        Self { edges, profiles: vec![0.0; bins * stretches], counts: vec![0.0; bins] }
    }

    /// From the sum and the count at each phase.
    fn add(&mut self, stretch: usize, by_phase: &[[f64; 2]], mean: f64) {
        let profile = &mut self.profiles[stretch * self.counts.len()..];
        for (bin, ends) in self.edges.windows(2).enumerate() {
            let phases = by_phase[ends[0]..ends[1]].iter();
            let [sum, count] = phases.fold([0.0; 2], |all, own| [all[0] + own[0], all[1] + own[1]]);
            profile[bin] = sum - count * mean;
            self.counts[bin] += count;
        }
    }

    /// The product of the standardised profiles of each pair of stretches, and last of all the mean
    /// of their squares.
    fn products(mut self, variance: f64) -> Vec<f64> {
        let weights: Vec<f64> =
            self.counts.iter().map(|n| (n * variance + 1e-30).sqrt().recip()).collect();
        self.profiles
            .iter_mut()
            .zip(weights.iter().cycle())
            .for_each(|(sum, weight)| *sum *= weight);
        let mut products = Vec::with_capacity(STRETCHES * STRETCHES / 2);
        for (stretch, own) in self.profiles.chunks_exact(weights.len()).enumerate() {
            let earlier = self.profiles.chunks_exact(weights.len()).take(stretch);
            products.extend(earlier.map(|other| sum_of_pairs(own, other, |a, b| a * b)));
        }
        products.push(
            squares_about(&self.profiles, 0.0) * weights.len() as f64 / self.profiles.len() as f64,
        );
        products
    }
}

/// For each resolution, the product of the profiles of each pair of stretches.
struct Agreement([Vec<f64>; BINS.len()]);

impl Agreement {
    fn new(season: &Season, signal: &Signal) -> Self {
        // Only the first 8, 12, 16, 24, 32, ... cycles count. So the decision is taken anew only
        // when the series has grown by a third, and does not go back and forth.
        let step = if season.cycles() < 8 { 1 } else { 1 << (season.cycles().ilog2() - 1) };
        let cycles = season.cycles() / step * step;
        let length = 1 << (cycles / STRETCHES).max(1).ilog2();
        let stretches = cycles.div_ceil(length);
        let first_cycle = |stretch: usize| cycles.min(stretch * length);
        let edge = |cycle: usize| signal.rows.before(season.starts[cycle]);
        let width = signal.cycle(season);
        let most_cycles = ENOUGH_READINGS.div_ceil(width.max(1));
        let mut folds = BINS.map(|bins| Fold::new(season, bins.min(season.count), stretches));
        let mut by_phase = vec![[0.0; 2]; season.count];
        let mut squares = 0.0;
        let mut readings = 0;
        for stretch in 0..stretches {
            let first = first_cycle(stretch);
            let part = edge(first)..edge(first_cycle(stretch + 1).min(first + most_cycles));
            let values = signal.steadied(part.clone(), width);
            let values: Vec<f64> = values.iter().map(|&x| x.into()).collect();
            by_phase.fill([0.0; 2]);
            for (index, x) in part.zip(&values) {
                let own = &mut by_phase[season.phase(signal.rows.get(index))];
                *own = [own[0] + x, own[1] + 1.0];
            }
            squares += squares_about(&values, 0.0);
            readings += values.len();
            let mean = sum(&values) / values.len().max(1) as f64;
            folds.iter_mut().for_each(|fold| fold.add(stretch, &by_phase, mean));
        }
        Self(folds.map(|fold| fold.products(squares / readings.max(1) as f64)))
    }

    fn plus(mut self, other: Self) -> Self {
        let others = other.0.iter().flatten();
        self.0.iter_mut().flatten().zip(others).for_each(|(own, other)| *own += other);
        self
    }

    fn reaches(&self, score: f64) -> bool {
        self.0.iter().filter_map(|own| own.split_last()).any(|(square, products)| {
            let error = squares_about(products, 0.0).sqrt();
            let pairs = products.len() as f64;
            // The signs of so few products may agree by chance, so the profiles must be alike too.
            let is_alike = pairs > FEW_PAIRS || sum(products) > ALIKE * pairs * square;
            is_alike && sum(products) > score.min(CLOSE * pairs.sqrt()) * error
        })
    }
}

/// Whether the signals, taken together, follow the season.
pub fn is_season(context: Context, season: &Season, signals: &[Signal]) -> Result<bool> {
    let each = context.map(signals.len(), |index| Ok(Agreement::new(season, &signals[index])))?;
    Ok(each.into_iter().reduce(Agreement::plus).is_some_and(|all| all.reaches(SIGNIFICANT)))
}

impl Season {
    /// Whether one signal follows this season, at the usual 5%. The season is known to exist.
    pub fn shows_in(&self, signal: &Signal) -> bool {
        Agreement::new(self, signal).reaches(chi_squared_critical(0.05).sqrt())
    }
}
