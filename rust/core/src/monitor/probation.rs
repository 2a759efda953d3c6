//! Keeps the old regime after an alarm until the new one has lasted, and tells when the series is back to it.
//!
//! A CUSUM adds up the log likelihood ratio of the old regime against the new. An alarm overstates its
//! change, so the new regime's size is learnt on as the rows come.

use serde::{Deserialize, Serialize};

use super::alarm::{Alarm, Kind, Sides};
use super::regime::Regime;
use super::source::Source;
use super::source::column::Column;
use super::source::novel::LASTING;
use crate::numeric::logarithm::ln;
use crate::prepare::FREEDOM;

/// Student's t with the autoregression's four degrees of freedom fits normal values best with this share
/// of their standard deviation as its scale.
pub const T_SCALE: f64 = 0.83;
/// A change that lasts is taken for a return once in about this many.
const ODDS: f64 = 100.0;
/// The rows after an alarm bear it out beyond this log likelihood ratio, which no one row can give. So the
/// return from a false alarm is reported in under 1% of cases.
const BORNE_OUT: f64 = 5.0;
/// The most that one row counts for a return, so that a return takes as many rows as a level does.
const ROW_EVIDENCE: f64 = 2.0;
/// A return must be told from a scale within this factor of the old, so that a partial recovery is
/// none. It then takes about twenty rows.
const NEAREST_FACTOR: f64 = 2.5;
/// The most by which autocorrelation discounts a level. A random walk's fluctuations hold the rest.
const PERSISTENCE: f64 = 8.0;

/// Minus the log density of Student's t, but for a constant.
#[inline(always)]
pub fn loss(deviation: f64) -> f64 {
    0.5 * (FREEDOM + 1.0) * ln(1.0 + deviation.abs().min(f64::from(f32::MAX)).powi(2) / FREEDOM)
}

/// How one signal differs from the old regime.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Departure {
    pub signal: usize,
    pub shape: Shape,
    /// The logarithm of its factor, its step, or the rise in its season's gain.
    pub size: f64,
    /// The readings that this rests on. For a gain, it is their sum of squares.
    pub readings: f64,
    /// The `readings` that were nearer to the old level.
    #[serde(default)]
    usual: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Scale,
    Level { before: f64, noise: f64 },
    Gain,
}

impl Departure {
    pub fn scale(signal: usize, factor: f64, readings: f64) -> Self {
        let size = factor.max(f64::EPSILON).min(f64::EPSILON.recip()).ln();
        Self { signal, shape: Shape::Scale, size, readings, usual: 0.0 }
    }

    pub fn level(
        column: &Column,
        signal: usize,
        [before, after]: [f64; 2],
        swing: f64,
        readings: f64,
    ) -> Self {
        let pull = column.model.pull().abs();
        let noise = (swing * ((2.0 - pull) / pull).clamp(1.0, PERSISTENCE).sqrt()).min(f64::MAX);
        let size = (after - before).clamp(f64::MIN, f64::MAX);
        Self { signal, shape: Shape::Level { before, noise }, size, readings, usual: 0.0 }
    }

    pub fn gain(signal: usize, size: f64, readings: f64) -> Self {
        Self { signal, shape: Shape::Gain, size, readings, usual: 0.0 }
    }

    fn is_like(&self, other: &Self) -> bool {
        self.signal == other.signal
            && std::mem::discriminant(&self.shape) == std::mem::discriminant(&other.shape)
    }

    /// The log likelihood ratio of the last row for the `former` regime, if it has a reading. One that
    /// is far from both regimes does not count for it.
    fn evidence(&mut self, source: &Source, former: &Regime) -> Option<f64> {
        let signal = &former.signals[self.signal];
        let reading = Some(former.reading(source, self.signal, source.rows - 1))
            .filter(|own| !own.is_masked())?;
        self.readings += 1.0;
        let evidence = match self.shape {
            Shape::Scale => {
                let size = signal.deviation(reading).abs();
                let factor = self.size.exp();
                self.size +=
                    ((signal.relative_size(size, factor) / factor - 1.0) / self.readings).ln_1p();
                // The quasi-likelihood of sizes, which needs only their mean and variance.
                let nearest = factor.clamp(NEAREST_FACTOR.recip(), NEAREST_FACTOR);
                let capped = signal.relative_size(size, NEAREST_FACTOR);
                let evidence =
                    (nearest.ln() - capped * (1.0 - nearest.recip())) / signal.dispersion;
                evidence.min(ROW_EVIDENCE - (capped - NEAREST_FACTOR) / signal.dispersion)
            }
            Shape::Level { before, noise } => {
                let rise = Some(reading.value - before).filter(|own| own.is_finite())?;
                let evidence =
                    loss((rise - self.size) / noise).min(ROW_EVIDENCE) - loss(rise / noise);
                // A new regime may often be at the old level too, as a high error rate is at zero.
                let most = ln(self.readings / (self.usual + 0.5));
                self.usual += f64::from(evidence > 0.0);
                self.size += (rise - self.size).max(-noise).min(noise) / self.readings;
                evidence.min(most)
            }
            Shape::Gain => {
                let residual = signal.residual(reading);
                let noise = T_SCALE * signal.spread();
                loss((residual - self.size * f64::from(reading.seasonal)) / noise)
                    - loss(residual / noise)
            }
        };
        self.size = self.size.clamp(f64::MIN, f64::MAX);
        // A column that is stuck may pass its old level, as its season comes round.
        let most = if reading.is_stuck { 0.0 } else { ROW_EVIDENCE };
        Some(evidence.clamp(-BORNE_OUT, most)).filter(|own| !own.is_nan())
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Probation {
    pub former: Regime,
    pub alarm: Alarm,
    pub was_reported: bool,
    /// Whether the change was too large for a false alarm.
    pub is_sure: bool,
    pub departures: Vec<Departure>,
    /// The row at which the new regime has lasted.
    pub end: u64,
    /// The log likelihood ratio for the new regime since the alarm, and the highest that it has been.
    total: f64,
    peak: f64,
    /// The first row after that peak.
    pub turn: u64,
}

impl Probation {
    /// `None` if nothing would show a return.
    pub fn new(former: &Regime, alarm: &Alarm, departures: Vec<Departure>) -> Option<Self> {
        (!departures.is_empty()).then(|| Self {
            former: former.clone(),
            alarm: alarm.clone(),
            was_reported: false,
            is_sure: false,
            departures,
            end: alarm.row + 1 + LASTING,
            total: 0.0,
            peak: 0.0,
            turn: alarm.row + 1,
        })
    }

    /// Takes the source's last row.
    pub fn take(&mut self, source: &Source) {
        let each = self.departures.iter_mut().filter_map(|own| own.evidence(source, &self.former));
        let (sum, count) = each.fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
        // The columns may be independent, or all say the same.
        self.total -= sum / f64::max(count, 1.0).sqrt();
        if self.total >= self.peak {
            self.peak = self.total;
            self.turn = source.rows;
        }
    }

    /// Whether the last rows lean towards the old regime.
    pub fn is_turning(&self) -> bool {
        self.peak > self.total
    }

    /// Less evidence will do if the series `has_left` the new regime in any case.
    pub fn is_back(&self, has_left: bool) -> bool {
        let inflation = self.former.signals[self.departures[0].signal].inflation;
        let limit = if has_left { BORNE_OUT } else { inflation * (LASTING as f64 * ODDS).ln() };
        self.peak - self.total > limit
    }

    /// The alarm that says so, unless the first was not reported or may have been false.
    pub fn all_clear(&self, row: u64) -> Option<Alarm> {
        (self.was_reported && (self.is_sure || self.peak > BORNE_OUT))
            .then(|| self.alarm.reversed(row, self.turn))
    }

    /// Whether another alarm is a further move of the same kind, with these `departures`.
    pub fn goes_on_in(&self, other: &Alarm, departures: &[Departure]) -> bool {
        self.alarm.kind == other.kind
            && self.departures.iter().any(|own| departures.iter().any(|other| own.is_like(other)))
    }

    /// Takes in such a move, and tells whether it is news. It is if it turns round, makes the change
    /// twice as large in some column, or names another.
    pub fn go_on(&mut self, other: &Alarm, departures: &[Departure]) -> bool {
        for own in &mut self.departures {
            let further = departures.iter().find(|other| own.is_like(other));
            own.size += further.map_or(0.0, |other| other.size);
        }
        self.end = other.row + 1 + LASTING;
        let scaled = |x: f64| {
            if other.kind == Kind::Variability { x.max(f64::MIN_POSITIVE).ln() } else { x }
        };
        let size = |old: &Sides, after: f64| (scaled(after) - scaled(old.before)).abs();
        let is_large = |new: &Sides| {
            let old = self.alarm.columns.iter().find(|old| old.column == new.column);
            old.is_none_or(|old| size(old, new.after) >= 2.0 * size(old, old.after))
        };
        let is_news = self.alarm.direction != other.direction || other.columns.iter().any(is_large);
        for old in self.alarm.columns.iter_mut().filter(|_| is_news) {
            old.after = other
                .columns
                .iter()
                .find(|new| new.column == old.column)
                .map_or(old.after, |new| new.after);
        }
        is_news
    }

    pub fn is_sound(&self, source: &Source, regime: &Regime) -> bool {
        self.former.is_sound(source)
            && self.former.signals.len() == regime.signals.len()
            && self.turn <= source.rows
            && self.end <= source.rows + LASTING
            && !self.departures.is_empty()
            && self.departures.iter().all(|own| own.signal < self.former.signals.len())
            && self.alarm.columns.iter().all(|own| own.column < source.columns.len())
    }
}
