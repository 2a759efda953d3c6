//! Tests whether a pattern comes back in cycle after cycle.
//!
//! A test of the phases' means alone would be set off by one burst, or by autocorrelation. So the
//! series is cut into stretches of whole cycles, and the test asks whether different stretches
//! agree. The products of their profiles have mean zero under any dependence that is shorter than
//! a stretch, and their own squares give the variance.

use super::phases::Season;
use super::signal::Signal;
use crate::{Context, Result};

/// The most stretches. A pattern must show in about eight of them to reach [`SIGNIFICANT`].
const STRETCHES: usize = 16;
/// Profiles are compared at two resolutions: coarse for weak and smooth patterns, with a bin for
/// each day of a week, and fine for sharp ones, with a bin for each half-hour of a day.
const BINS: [usize; 2] = [7, 48];
/// The score from which a period is a season. Its distribution is skewed like a chi-squared one, so
/// noise reaches this about once in a thousand times.
const SIGNIFICANT: f64 = 5.0;
/// The score from which one column's level follows a season that is known.
const LIKELY: f64 = 2.0;
/// Few stretches cannot reach those scores. They need this share of the highest that they can. Far
/// lower, "hours of a working week" gets worse.
const CLOSE: f64 = 0.8;

/// For each resolution, the product of the profiles of each pair of stretches.
struct Agreement([Vec<f64>; BINS.len()]);

impl Agreement {
    fn new(season: &Season, signal: &Signal) -> Self {
        let stretches = season.cycles().min(STRETCHES);
        let edge = |k: usize| signal.rows.before(season.starts[k * season.cycles() / stretches]);
        let values = signal.steadied_for(season);
        let variance = values.iter().map(|&x| f64::from(x * x)).sum::<f64>() / values.len() as f64;
        Self(BINS.map(|bins| {
            let bins = bins.min(season.count);
            let phases = season.pooled(signal.rows, bins);
            let mut counts = vec![0.0; bins];
            let mut profiles = vec![vec![0.0; bins]; stretches];
            for (stretch, profile) in profiles.iter_mut().enumerate() {
                let part = edge(stretch)..edge(stretch + 1);
                let sum: f64 = values[part.clone()].iter().map(|&x| f64::from(x)).sum();
                let mean = sum / part.len() as f64;
                for index in part {
                    profile[phases[index] as usize] += f64::from(values[index]) - mean;
                    counts[phases[index] as usize] += 1.0;
                }
            }
            let weights: Vec<f64> = counts.iter().map(|n| (n * variance + 1e-30).recip()).collect();
            let product = |(a, b): (usize, usize)| {
                (0..bins).map(|bin| profiles[a][bin] * profiles[b][bin] * weights[bin]).sum()
            };
            (0..stretches).flat_map(|a| (0..a).map(move |b| (a, b))).map(product).collect()
        }))
    }

    fn plus(mut self, other: Self) -> Self {
        let others = other.0.iter().flatten();
        self.0.iter_mut().flatten().zip(others).for_each(|(own, other)| *own += other);
        self
    }

    fn reaches(&self, score: f64) -> bool {
        self.0.iter().any(|products| {
            let error = products.iter().map(|x| x * x).sum::<f64>().sqrt();
            let highest = (products.len() as f64).sqrt();
            products.iter().sum::<f64>() > score.min(CLOSE * highest) * error
        })
    }
}

/// Whether the signals, taken together, follow the season.
pub fn is_season(context: Context, season: &Season, signals: &[Signal]) -> Result<bool> {
    let each = context.map(signals.len(), |index| Ok(Agreement::new(season, &signals[index])))?;
    Ok(each.into_iter().reduce(Agreement::plus).is_some_and(|all| all.reaches(SIGNIFICANT)))
}

impl Season {
    /// Whether one signal follows this season, which is known to exist.
    pub fn shows_in(&self, signal: &Signal) -> bool {
        Agreement::new(self, signal).reaches(LIKELY)
    }
}
