//! What is learnt about a column's level, as a value that can be saved and applied to later rows.
//!
//! Every dependent column gets the same model: seasons, steps and a line, and then an autoregression. A
//! part for which there is no evidence has no weight.

use serde::{Deserialize, Serialize};

use super::autoregression::{Autoregression, shrinkage};
use super::dither::{Dithered, Units};
use super::predictor::Predictor;
use crate::numeric::median::{MAD_TO_SD, Spread, median};
use crate::numeric::subset::Subset;
use crate::prepare::season::Season;
use crate::prepare::steps::{self, Step};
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
    profiles: Vec<Profile>,
    /// At the last reading, with every step so far.
    level: f64,
    /// The rise from one reading to the next.
    slope: f64,
    predictor: Predictor,
    /// The median of what the predictor leaves, and the typical deviation from that.
    centre: f64,
    scale: f64,
}

/// What a column is fitted with.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub readings: &'a Subset,
    /// The seasons that its level follows, each with its index.
    pub seasons: &'a [(usize, &'a Season)],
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

/// The median rise over half the series, for each reading.
fn slope(context: Context, values: &[f64]) -> f64 {
    let lag = values.len() / 2;
    let rises: Vec<f64> = values[lag..].iter().zip(values).map(|(later, x)| later - x).collect();
    median(context.simd, &rises) / lag as f64
}

fn subtract_line(values: &mut [f64], slope: f64) {
    let middle = 0.5 * (values.len() - 1) as f64;
    (0u32..).zip(values).for_each(|(row, x)| *x -= slope * (f64::from(row) - middle));
}

/// Subtracts from each value the steps before it.
fn subtract_steps(values: &mut [f64], steps: &[Step]) {
    let mut level = 0.0;
    for (index, step) in steps.iter().enumerate() {
        let end = steps.get(index + 1).map_or(values.len(), |next| next.placement.position);
        level += step.rise;
        values[step.placement.position..end].iter_mut().for_each(|x| *x -= level);
    }
}

/// The spread of what the weights leave, with no care for outliers.
fn rough_spread(context: Context, values: &[f64], weights: &[f64]) -> Spread {
    let residual = |row: usize| {
        let prediction: f64 = weights.iter().zip(&values[row..]).map(|(w, x)| w * x).sum();
        values[row + weights.len()] - prediction
    };
    Spread::roughly(context.simd, values.len() - weights.len(), residual)
}

impl ColumnModel {
    pub fn fit(context: Context, dithered: Dithered, setting: Setting) -> Result<Fitted> {
        let simd = context.simd;
        let Dithered { values: mut swings, units, .. } = dithered;
        let count = swings.len();
        let mut rest = swings.clone();
        let profile = |&(index, season): &(usize, &Season)| {
            let levels = season.subtract_level(simd, setting.readings, &mut rest);
            Profile { season: index, offsets: vec![0.0; levels.len()], levels }
        };
        let profiles = setting.seasons.iter().map(profile).collect();
        let predictor = Predictor::default();
        let mut model = Self { units, profiles, level: 0.0, slope: 0.0, predictor, centre: 0.0, scale: 1.0 };
        let Some(false_alarm) = setting.false_alarm else {
            return Ok(Fitted { model, steps: Vec::new(), is_walk: false, swings, residuals: rest });
        };
        let steps = steps::find(context, &rest, false_alarm)?;
        subtract_steps(&mut rest, &steps);
        subtract_steps(&mut swings, &steps);
        let is_walk = model.fit_dynamics(context, &mut rest)?;
        subtract_line(&mut swings, model.slope);
        model.level = steps.iter().map(|step| step.rise).sum::<f64>() + 0.5 * model.slope * (count - 1) as f64;
        let mut residuals = model.filter(&rest);
        if model.predictor.order() > 0 {
            for (profile, (_, season)) in model.profiles.iter_mut().zip(setting.seasons) {
                profile.offsets = season.centre(simd, setting.readings, &mut residuals);
            }
        }
        context.check()?;
        Ok(Fitted { model, steps, is_walk, swings, residuals })
    }

    /// Fits the line, which it subtracts, and the autoregression. Tells whether that is a walk.
    fn fit_dynamics(&mut self, context: Context, values: &mut [f64]) -> Result<bool> {
        let slope = slope(context, values);
        subtract_line(values, slope);
        let scaled = Spread::of(context.simd, values).scaled(context.simd, values);
        let Autoregression { weights, is_walk } = Autoregression::fit(context, &scaled, self.units.logarithm)?;
        let noise = MAD_TO_SD * rough_spread(context, &scaled, &weights).scale * Spread::of(context.simd, values).scale;
        // A slope's variance is twelve times the long-run variance over the cube of the rows, and the
        // median of rises has twice that. A walk has no line: its drift is the centre of its moves.
        let pull = 1.0 - weights.iter().sum::<f64>();
        let statistic = (slope * pull / noise).powi(2) * (values.len() as f64).powi(3) / 24.0;
        self.slope = if is_walk { 0.0 } else { slope * shrinkage(statistic, values.len()) };
        subtract_line(values, self.slope - slope);
        let spread = rough_spread(context, values, &weights);
        self.centre = spread.centre;
        self.scale = spread.scale;
        self.predictor = Predictor::new(&weights);
        Ok(is_walk)
    }

    /// The residual of each value. The predictor is left at the last.
    fn filter(&mut self, values: &[f64]) -> Vec<f64> {
        let order = self.predictor.order();
        // The first values have no past, but a stationary series obeys the same model backwards.
        let mut backwards = self.predictor.clone();
        let before = |&x: &f64| backwards.innovation(x, self.centre, self.scale);
        let mut residuals: Vec<f64> = values[..2 * order].iter().rev().filter_map(before).collect();
        residuals.reverse();
        residuals.reserve_exact(values.len() - order);
        let after = |&x: &f64| self.predictor.innovation(x, self.centre, self.scale);
        residuals.extend(values.iter().filter_map(after));
        residuals
    }

    /// Takes the next reading, with its phase in each of the series' seasons. The residual is in the
    /// column's own units, or in those of its logarithm.
    pub fn apply(&mut self, value: f64, phases: &[usize]) -> Option<f64> {
        self.level += self.slope;
        let mut rest = self.units.standardised(value) - self.level;
        let mut expected = self.centre;
        for profile in &self.profiles {
            rest -= profile.levels[phases[profile.season]];
            expected += profile.offsets[phases[profile.season]];
        }
        Some(self.units.own(self.predictor.innovation(rest, expected, self.scale)?))
    }

    pub fn units(&self) -> Units {
        self.units
    }

    /// The autoregression's, for the most distant reading first.
    pub fn weights(&self) -> &[f64] {
        self.predictor.weights()
    }

    pub fn has_trend(&self) -> bool {
        self.slope != 0.0
    }
}
