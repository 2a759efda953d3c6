//! Turns one column's cells into readings, by the model that `detect` would fit to its history.

use std::ops::Range;

use serde::{Deserialize, Serialize};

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

/// A row's condition, and the stratum that it is in.
#[derive(Clone, Copy)]
pub struct Condition<'a> {
    strata: &'a Strata,
    stratum: usize,
    values: &'a [f64],
}

impl<'a> Condition<'a> {
    /// `None` unless it is in one of the `strata`.
    #[inline(always)]
    pub fn new(strata: Option<&'a Strata>, values: &'a [f64]) -> Option<Self> {
        Some(Self { strata: strata?, stratum: strata?.find(values)?, values })
    }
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
    /// The standard deviation of its seasons.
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
    /// The number of alarms that each came soon after the last, and the row after the latest.
    pub alarms: (u32, u64),
    pub effect: Option<Effect>,
    /// What its seasons added to its last reading, in its own units or in those of its logarithm.
    #[serde(default)]
    pub season: f64,
}

impl Column {
    pub fn is_logarithmic(&self) -> bool {
        self.model.units().logarithm
    }

    /// A value as the input has it, from one that a [`Reading`] holds.
    pub fn in_own_units(&self, value: f64) -> f64 {
        if self.is_logarithmic() { value.exp() } else { value }
    }

    /// A seasonally adjusted level as it would be in the last row.
    pub fn in_season(&self, level: f64) -> f64 {
        if self.is_logarithmic() { level * self.season.exp() } else { level + self.season }
    }

    /// The indices of its seasons among the monitor's.
    pub fn seasons(&self) -> Range<usize> {
        self.first_season..self.first_season.saturating_add(self.cycles.len())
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

    /// Whether its values go somewhere, so that only the last few tell its level.
    pub fn travels(&self) -> bool {
        self.model.is_walk() || self.model.has_trend()
    }

    /// Whether it has no model yet.
    #[inline(always)]
    pub fn is_late(&self) -> bool {
        self.late.as_ref().is_some_and(|late| !late.is_watched)
    }

    /// What a condition does to it, or `None` if it is masked there.
    #[inline(always)]
    pub fn expected(&self, condition: Option<Condition>) -> Option<Expected> {
        let Some(effect) = &self.effect else { return Some(Expected::USUAL) };
        let Condition { strata, stratum, values } = condition?;
        effect.at(strata, stratum, values)
    }

    /// `None` if the cell is masked. `phases` has one for each of the monitor's seasons, and
    /// `chance` is uniform from zero to one.
    #[inline(always)]
    pub fn read(
        &mut self,
        value: f64,
        condition: Option<Condition>,
        time: f64,
        phases: &[usize],
        chance: impl FnOnce() -> f32,
    ) -> Option<Reading> {
        let Expected { shift, factor } = self.expected(condition)?;
        if !(value - shift).is_finite() || (self.is_logarithmic() && value <= shift) {
            return None;
        }
        let (value, is_stuck) = match self.freshness.next(value) {
            Cell::Fresh(value) => (value, false),
            Cell::Stuck => (value, true),
            Cell::Filled => return None,
        };
        let phases = &phases[self.first_season..];
        let stratum = self.stratum(time);
        let value = value - shift;
        let Applied { residual, adjusted } = match self.model.as_noise() {
            Some(centre) => Applied { residual: value - centre, adjusted: value },
            None => self.model.apply(value, phases, || chance().into())?,
        };
        let mut deviation = self.scale.divide(residual);
        let mut seasonal = 0.0;
        if !self.cycles.is_empty() || factor != 1.0 {
            self.season =
                bounded(if self.is_logarithmic() { value.ln() } else { value } - adjusted);
            let phases = || self.cycles.iter().zip(phases).map(|(cycle, &phase)| cycle[phase]);
            let unit = (factor * phases().map(|own| own.scale).product::<f64>()).recip();
            deviation *= unit;
            seasonal =
                bounded(self.scale.divide(phases().map(|own| own.level).sum()) * unit) as f32;
        }
        let deviation = bounded(deviation);
        Some(Reading { deviation, value: adjusted, seasonal, score: f32::NAN, stratum, is_stuck })
    }

    /// Whether it fits seasons with these numbers of `phases`, as a saved one may not.
    pub fn is_sound(&self, phases: &[usize]) -> bool {
        phases.get(self.seasons()).is_some_and(|own| {
            self.cycles.iter().map(Vec::len).eq(own.iter().copied()) && self.model.is_sound(own)
        })
    }
}
