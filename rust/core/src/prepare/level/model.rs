//! What is learnt about a column's level, as a value that can be saved and applied to later rows.
//!
//! Every dependent column gets the same model: seasons, steps and a line, and then an autoregression. A
//! part for which there is no evidence has no weight.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::autoregression::{Autoregression, UNIT_ROOT, shrinkage};
use super::dither::{Dithered, Units};
use super::predictor::{Predictor, raw_residuals};
use super::prices::PERSISTENT;
use crate::numeric::median::{MAD_TO_SD, Spread, median};
use crate::numeric::reduce::{greater, lesser, sum_of};
use crate::numeric::sample::ENOUGH;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::season::{Period, Season};
use crate::prepare::spikes::SPIKE;
use crate::prepare::steps::{self, Step};
use crate::segment::sums::segments;
use crate::{Context, Result};

/// One season's part, with an entry for each phase.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Profile {
    /// The season's index among those of the series.
    season: usize,
    levels: Vec<f64>,
    /// What the autoregression makes of the errors in those levels.
    offsets: Vec<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ColumnModel {
    units: Units,
    /// The width of the dither in the column's own units, which is zero unless it is quantised.
    quantum: f64,
    profiles: Vec<Profile>,
    /// At the last reading, with every step so far.
    level: f64,
    /// The rise from one reading to the next.
    slope: f64,
    predictor: Predictor,
    /// The median of the predictor's residuals, and the typical deviation from that.
    centre: f64,
    scale: f64,
}

/// What a model makes of one more reading, in the column's own units or in those of its logarithm.
#[derive(Debug, Clone, Copy)]
pub struct Applied {
    pub residual: f64,
    /// The reading without its seasons.
    pub adjusted: f64,
}

/// What a column is fitted with.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub readings: &'a Subset,
    /// The seasons that its level follows, each with its index.
    pub seasons: &'a [(usize, &'a Season)],
    pub find_steps: steps::Finder,
    /// The chance of a false step, or `None` if only the seasons are to be removed.
    pub false_alarm: Option<f64>,
}

/// A model, and what it makes of the readings that it was fitted to. All are in the model's units.
pub struct Fitted {
    pub model: ColumnModel,
    pub steps: Vec<Step>,
    pub is_walk: bool,
    /// The readings less their steps and their line.
    pub swings: Vec<f64>,
    pub residuals: Vec<f64>,
}

/// The common slope of the segments, from each one's clipped mean rise over half its length. A
/// slope's precision grows as the cube of the length. Returns the sum of those cubes too.
fn common_slope(simd: Path, values: &[f64], parts: &[Range<usize>]) -> (f64, f64) {
    let mut total = 0.0;
    let mut cubes = 0.0;
    for part in parts.iter().map(|part| &values[part.clone()]) {
        let lag = part.len() / 2;
        let rises: Vec<f64> = part[lag..].iter().zip(part).map(|(later, x)| later - x).collect();
        let cube = (part.len() as f64).powi(3);
        // A median would not let an oscillation cancel.
        let Spread { centre, scale } = Spread::roughly(simd, rises.len(), |k| rises[k]);
        let clipped = |rise| lesser(greater(rise, centre - SPIKE * scale), centre + SPIKE * scale);
        total += cube * sum_of(&rises, clipped) / (rises.len() * lag) as f64;
        cubes += cube;
    }
    (total / cubes, cubes)
}

/// The values less the median of each segment, and those medians.
fn centred(context: Context, values: &[f64], parts: &[Range<usize>]) -> (Vec<f64>, Vec<f64>) {
    let medians: Vec<f64> =
        parts.iter().map(|part| median(context.simd, &values[part.clone()])).collect();
    let mut centred = Vec::with_capacity(values.len());
    for (part, median) in parts.iter().zip(&medians) {
        centred.extend(values[part.clone()].iter().map(|x| x - median));
    }
    (centred, medians)
}

fn subtract_line(values: &mut [f64], slope: f64) {
    let middle = 0.5 * (values.len() - 1) as f64;
    (0..).zip(values).for_each(|(row, x)| *x -= slope * (f64::from(row) - middle));
}

/// The spread of the autoregression's residuals, with no handling of outliers.
fn rough_spread(context: Context, values: &[f64], weights: &[f64]) -> Spread {
    let residuals = raw_residuals(context.simd, values, weights);
    Spread::roughly(context.simd, residuals.len(), |row| residuals[row])
}

impl ColumnModel {
    fn bare(units: Units) -> Self {
        Self {
            units,
            quantum: 0.0,
            profiles: Vec::new(),
            level: 0.0,
            slope: 0.0,
            predictor: Predictor::default(),
            centre: 0.0,
            scale: 1.0,
        }
    }

    /// For a column that shows no dependence. It only subtracts the centre.
    pub fn of_noise(spread: Spread) -> Self {
        Self::bare(Units::of(spread))
    }

    /// Has it follow the season with this index, which has these `levels` in the column's own units.
    pub fn add_season(&mut self, season: usize, levels: &[f64]) {
        let levels: Vec<f64> = levels.iter().map(|level| level / self.units.own(1.0)).collect();
        if levels.iter().any(|&level| level != 0.0) && levels.iter().all(|level| level.is_finite())
        {
            self.profiles.push(Profile { season, offsets: vec![0.0; levels.len()], levels });
        }
    }

    pub fn fit(context: Context, dithered: Dithered, setting: Setting) -> Result<Fitted> {
        let simd = context.simd;
        let Dithered { values: mut swings, units, quantum, is_price } = dithered;
        let count = swings.len();
        let mut rest = swings.clone();
        let profile = |&(index, season): &(usize, &Season)| {
            let levels = season.subtract_level(simd, setting.readings, &mut rest);
            Profile { season: index, offsets: vec![0.0; levels.len()], levels }
        };
        let profiles = setting.seasons.iter().map(profile).collect();
        let mut model = Self { quantum: quantum.unwrap_or(0.0), profiles, ..Self::bare(units) };
        let Some(false_alarm) = setting.false_alarm else {
            return Ok(Fitted {
                model,
                steps: Vec::new(),
                is_walk: false,
                swings,
                residuals: rest,
            });
        };
        let in_readings = |length: usize| length * count / setting.readings.total();
        let periods: Vec<usize> =
            setting.seasons.iter().map(|own| in_readings(own.1.length())).collect();
        let steps = (setting.find_steps)(context, &rest, &periods, false_alarm)?;
        steps::subtract(&mut rest, &steps);
        steps::subtract(&mut swings, &steps);
        let positions: Vec<usize> = steps.iter().map(|step| step.position).collect();
        let parts: Vec<Range<usize>> = segments(&positions, count).collect();
        let is_walk = model.fit_dynamics(context, &rest, &parts, is_price)?;
        subtract_line(&mut rest, model.slope);
        subtract_line(&mut swings, model.slope);
        model.level = steps.iter().map(|step| step.rise).sum::<f64>()
            + 0.5 * model.slope * (count - 1) as f64;
        let mut residuals = model.filter(context, &rest, &parts);
        if model.predictor.order() > 0 {
            for (profile, (_, season)) in model.profiles.iter_mut().zip(setting.seasons) {
                profile.offsets = season.centre(setting.readings, &mut residuals);
            }
        }
        context.check()?;
        Ok(Fitted { model, steps, is_walk, swings, residuals })
    }

    /// Fits the line and the autoregression, and tells whether that is a random walk.
    fn fit_dynamics(
        &mut self,
        context: Context,
        values: &[f64],
        parts: &[Range<usize>],
        is_price: bool,
    ) -> Result<bool> {
        let (slope, cubes) = common_slope(context.simd, values, parts);
        let mut detrended = values.to_vec();
        subtract_line(&mut detrended, slope);
        let deviations = centred(context, &detrended, parts).0;
        let spread = Spread::about(context.simd, &deviations, 0.0);
        let scaled = spread.scaled(context.simd, &deviations);
        let Autoregression { weights, is_walk } = Autoregression::fit(context, &scaled, is_price)?;
        self.predictor = Predictor::new(&weights);
        self.scale = rough_spread(context, &deviations, &weights).scale;
        // Such a slope's variance is sixteen times the long-run variance over the cube of the rows.
        // A random walk has no line: its drift is the centre of its moves.
        let statistic = (slope * self.pull() / (MAD_TO_SD * self.scale)).powi(2) * cubes / 16.0;
        self.slope = if is_walk { 0.0 } else { slope * shrinkage(statistic, values.len()) };
        Ok(is_walk)
    }

    /// The share of a departure from the level that each reading takes back.
    pub fn pull(&self) -> f64 {
        1.0 - self.weights().iter().sum::<f64>()
    }

    /// The residual of each value. The values have no jump at a step, but may return to another
    /// level after it. The model is left at the last.
    fn filter(&mut self, context: Context, values: &[f64], parts: &[Range<usize>]) -> Vec<f64> {
        let order = self.predictor.order();
        let (deviations, levels) = centred(context, values, parts);
        let drift = rough_spread(context, &deviations, self.weights()).centre;
        let centres: Vec<f64> = levels.iter().map(|level| drift + self.pull() * level).collect();
        // The first values have no past, but a stationary series obeys the same model backwards.
        let mut backwards = self.predictor.clone();
        let before = |&x: &f64| backwards.innovation(x, centres[0], self.scale);
        let mut residuals: Vec<f64> = values[..2 * order].iter().rev().filter_map(before).collect();
        residuals.reverse();
        residuals.reserve_exact(values.len() - order);
        for (part, centre) in parts.iter().zip(centres) {
            self.centre = centre;
            for values in values[part.clone()].chunks(ENOUGH) {
                residuals.extend(self.predictor.innovations(
                    context.simd,
                    values,
                    centre,
                    self.scale,
                ));
            }
        }
        residuals
    }

    /// Takes the next reading, with its phase in each of the series' seasons. `chance` is uniform from
    /// zero to one. It is `None` until the autoregression has enough readings.
    #[inline(always)]
    pub fn apply(
        &mut self,
        value: f64,
        phases: &[usize],
        chance: impl FnOnce() -> f64,
    ) -> Option<Applied> {
        self.level += self.slope;
        let standardised = self.units.standardised(value);
        let mut rest = standardised;
        if self.quantum > 0.0 {
            rest = self.units.standardised(value + self.quantum * (chance() - 0.5));
        }
        let mut seasonal = 0.0;
        let mut expected = self.centre;
        for profile in &self.profiles {
            seasonal += profile.levels[phases[profile.season]];
            expected += profile.offsets[phases[profile.season]];
        }
        let residual =
            self.predictor.innovation(rest - self.level - seasonal, expected, self.scale)?;
        Some(Applied {
            residual: self.units.own(residual),
            adjusted: self.units.restored(standardised - seasonal),
        })
    }

    /// A reading in the model's units, dithered and without its seasons. `chance` is as in
    /// [`Self::apply`].
    #[inline(always)]
    pub fn deseasonalised(
        &self,
        value: f64,
        phases: &[usize],
        chance: impl FnOnce() -> f64,
    ) -> f64 {
        // A negated column gets the negated dither.
        let dither = || self.quantum.copysign(self.units.own(1.0)) * (chance() - 0.5);
        let value = if self.quantum > 0.0 { value + dither() } else { value };
        let seasonal: f64 = self.profiles.iter().map(|own| own.levels[phases[own.season]]).sum();
        self.units.standardised(value) - seasonal
    }

    /// The rise from one reading to the next, in the model's units.
    pub fn slope(&self) -> f64 {
        self.slope
    }

    /// The step to which the column is rounded, in the model's units, or zero.
    pub fn quantum(&self) -> f64 {
        if self.units.logarithm { 0.0 } else { self.quantum / self.units.own(1.0).abs() }
    }

    /// Lays its profiles, which are of the `earlier` periods, on the `seasons` that have taken their place.
    /// Each of those is one of them, or a multiple.
    pub fn follow(&mut self, earlier: &[Period], seasons: &[Season]) {
        let mut profiles: Vec<Profile> = Vec::new();
        for own in &self.profiles {
            let times = |season: &Season| season.period.over(earlier[own.season]);
            let misfit = |index: &usize| {
                times(&seasons[*index])
                    .map_or(f64::INFINITY, |x| (x.round().max(1.0) - x).abs() / x)
            };
            let Some(season) = (0..seasons.len()).min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
            else {
                continue;
            };
            let count = seasons[season].phase_grid().phases;
            let stride = times(&seasons[season]).unwrap_or(1.0).round() * own.levels.len() as f64
                / count as f64;
            if profiles.iter().all(|other| other.season != season) {
                profiles.push(Profile {
                    season,
                    levels: vec![0.0; count],
                    offsets: vec![0.0; count],
                });
            }
            for profile in profiles.iter_mut().filter(|other| other.season == season) {
                for phase in 0..count {
                    let former = (phase as f64 * stride).round() as usize % own.levels.len();
                    profile.levels[phase] += own.levels[former];
                    profile.offsets[phase] += own.offsets[former];
                }
            }
        }
        self.profiles = profiles;
    }

    /// Allows for a step, in the column's own units or in those of its logarithm.
    pub fn step(&mut self, rise: f64) {
        self.level += rise / self.units.own(1.0);
    }

    /// The model as it stood before the `readings` readings that it was fitted to, but for their
    /// steps.
    pub fn rewound(&self, readings: usize) -> Self {
        let level = self.level - self.slope * readings as f64;
        Self { level, predictor: Predictor::new(self.weights()), ..self.clone() }
    }

    /// Makes a random walk of it, if a random walk could have given the `readings` readings that it
    /// was fitted to. Later readings could then leave its level far behind, and differences harm
    /// such a column little.
    pub fn allow_to_wander(&mut self, readings: usize) {
        let pull = self.pull();
        if 1.0 - pull > PERSISTENT && readings as f64 * pull < 2.0 * UNIT_ROOT {
            let mut weights = self.weights().to_vec();
            weights.iter_mut().rev().take(1).for_each(|nearest| *nearest += pull);
            self.predictor = Predictor::new(&weights);
        }
    }

    /// A season's level at each phase, in the column's own units, if the column follows it.
    pub fn seasonal_levels(&self, season: usize) -> Option<Vec<f64>> {
        let profile = self.profiles.iter().find(|profile| profile.season == season)?;
        Some(profile.levels.iter().map(|&level| self.units.own(level)).collect())
    }

    /// Whether its parts fit together and fit seasons with these numbers of phases, as saved ones
    /// may not.
    pub fn is_sound(&self, phases: &[usize]) -> bool {
        let fits = |own: &Profile| {
            phases
                .get(own.season)
                .is_some_and(|&count| [own.levels.len(), own.offsets.len()] == [count; 2])
        };
        self.predictor.is_sound() && self.profiles.iter().all(fits)
    }

    pub fn units(&self) -> Units {
        self.units
    }

    /// The autoregression's, for the most distant reading first.
    pub fn weights(&self) -> &[f64] {
        self.predictor.weights()
    }

    /// Whether its weights add up to one, but for rounding.
    pub fn is_walk(&self) -> bool {
        self.pull().abs() < f64::EPSILON.sqrt()
    }

    /// The centre, if subtracting that is all that it does.
    #[inline(always)]
    pub fn as_noise(&self) -> Option<f64> {
        let is_bare = self.weights().is_empty()
            && !self.has_season()
            && !self.has_trend()
            && self.quantum == 0.0;
        (is_bare && !self.units.logarithm).then(|| self.units.restored(self.level + self.centre))
    }

    pub fn has_season(&self) -> bool {
        !self.profiles.is_empty()
    }

    pub fn has_trend(&self) -> bool {
        self.slope != 0.0
    }
}
