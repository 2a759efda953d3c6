//! Turns one column's cells into readings, by the model that `detect` would fit to its history.

use serde::{Deserialize, Serialize};

use super::Rows;
use super::late::Late;
use super::reading::{Reading, bounded};
use crate::numeric::divisor::Divisor;
use crate::prepare::conditions::{Effect, Expected, Strata};
use crate::prepare::{Applied, Cell, ColumnModel, Freshness};

/// The strata of intervals, by the most times the usual interval that each holds. They are doublings of
/// it, with the usual one first.
const INTERVALS: [(f64, u8); 6] =
    [(0.35, 5), (0.71, 4), (1.41, 0), (2.83, 1), (5.66, 2), (f64::INFINITY, 3)];

/// One column at one phase of a season.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct AtPhase {
    /// What the autoregression leaves of the season's level, in the column's own units.
    pub level: f64,
    /// The factor on its deviations.
    pub scale: f64,
    /// How much that level, and the logarithm of that scale, rise a row.
    pub slopes: [f64; 2],
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Column {
    pub freshness: Freshness,
    pub model: ColumnModel,
    /// The typical size of the residuals, once the seasons are evened out.
    pub scale: Divisor,
    /// The standard deviation of its values apart from steps, trend and seasons, or zero if it
    /// drifts.
    pub swing: f64,
    /// That of its seasons.
    pub amplitude: f64,
    /// For each of its seasons, which begin at `first_season` among the monitor's.
    pub cycles: Vec<Vec<AtPhase>>,
    pub first_season: usize,
    /// The usual time between readings.
    pub interval: f64,
    pub last_time: f64,
    /// Whether it never moved in its history.
    pub is_constant: bool,
    /// The readings that a new model will be fitted to, while they are too few.
    pub late: Option<Late>,
    /// Its alarms that came each soon after the last, and the row after the latest.
    pub alarms: (u32, u64),
    #[serde(default)]
    pub effect: Option<Effect>,
}

impl Column {
    pub fn is_logarithmic(&self) -> bool {
        self.model.units().logarithm
    }

    pub fn is_dynamic(&self) -> bool {
        !self.model.weights().is_empty()
    }

    /// The stratum of a reading at this time. Time bears only on a reading that follows from the last.
    #[inline(always)]
    fn stratum(&mut self, time: f64) -> u8 {
        let interval = time - std::mem::replace(&mut self.last_time, time);
        // Equal times mean a clock that is too coarse, so they count as a usual interval.
        if !self.is_dynamic() || interval == self.interval || interval == 0.0 {
            return 0;
        }
        let class = INTERVALS.iter().find(|class| interval <= class.0 * self.interval);
        class.unwrap_or(&INTERVALS[INTERVALS.len() - 1]).1
    }

    /// What the condition of one of the `rows` does to it, or `None` if it is masked there.
    #[inline(always)]
    pub fn expected(&self, strata: Option<&Strata>, rows: Rows, row: usize) -> Option<Expected> {
        let Some((strata, effect)) = strata.zip(self.effect.as_ref()) else {
            return Some(Expected::USUAL);
        };
        let condition =
            rows.conditions.get(row * strata.variables()..(row + 1) * strata.variables())?;
        effect.at(strata, strata.find(condition)?, condition)
    }

    /// `phases` has one for each of the monitor's seasons, and `chance` is uniform from zero to one.
    #[inline(always)]
    pub fn read(
        &mut self,
        value: f64,
        expected: Expected,
        time: f64,
        phases: &[usize],
        chance: impl FnOnce() -> f32,
    ) -> Reading {
        if !(value - expected.shift).is_finite()
            || (value <= expected.shift && self.is_logarithmic())
        {
            return Reading::default();
        }
        let units = self.model.units();
        let value = match self.freshness.next(value) {
            Cell::Fresh(value) => value - expected.shift,
            Cell::Filled => return Reading::default(),
            Cell::Stuck => {
                return Reading::stuck(units.restored(units.standardised(value - expected.shift)));
            }
        };
        let phases = &phases[self.first_season..];
        let stratum = self.stratum(time);
        let Some(Applied { residual, adjusted }) =
            self.model.apply(value, phases, || chance().into())
        else {
            return Reading::default();
        };
        let mut deviation = self.scale.divide(residual) / expected.factor;
        let mut seasonal = 0.0;
        if !self.cycles.is_empty() {
            let phases = || self.cycles.iter().zip(phases).map(|(cycle, &phase)| cycle[phase]);
            let factor: f64 = phases().map(|own| own.scale).product();
            deviation /= factor;
            seasonal =
                bounded(self.scale.divide(phases().map(|own| own.level).sum()) / factor) as f32;
        }
        Reading { value: adjusted, seasonal, stratum, ..Reading::new(deviation) }
    }

    /// Reads many values, if it is only noise about a centre, and tells whether it is. That is
    /// three times as quick as [`Self::read`].
    #[inline(always)]
    pub fn read_noise(
        &mut self,
        values: impl Iterator<Item = f64>,
        readings: &mut [Reading],
    ) -> bool {
        let Some(centre) =
            self.model.as_noise().filter(|_| self.cycles.is_empty() && self.effect.is_none())
        else {
            return false;
        };
        let mut freshness = self.freshness;
        let scale = self.scale;
        for (reading, value) in readings.iter_mut().zip(values) {
            *reading = match if value.is_finite() { freshness.next(value) } else { Cell::Filled } {
                Cell::Fresh(value) => {
                    Reading { value, ..Reading::new(scale.divide(value - centre)) }
                }
                Cell::Filled => Reading::default(),
                Cell::Stuck => Reading::stuck(value),
            };
        }
        self.freshness = freshness;
        true
    }

    /// Whether it fits seasons with these numbers of `phases`, as a saved one may not.
    pub fn is_sound(&self, phases: &[usize]) -> bool {
        let own = phases.get(self.first_season..).and_then(|own| own.get(..self.cycles.len()));
        own.is_some_and(|own| {
            self.cycles.iter().map(Vec::len).eq(own.iter().copied()) && self.model.is_sound(own)
        })
    }
}
