//! Keeps the old regime after an alarm until the new one has lasted, and tells when the series is back to it.
//!
//! A CUSUM adds up the log likelihood ratio of the old regime against the new. An alarm overstates its
//! change, so the new regime's size is learnt on as the rows come.

use serde::{Deserialize, Serialize};

use super::alarm::{Alarm, Kind, Sides};
use super::column::Column;
use super::explain::shapes::{Fit, T_SCALE, loss};
use super::regime::{LASTING, Regime};
use super::source::Source;

/// A change that lasts is taken for a return once in about this many.
const ODDS: f64 = 100.0;
/// The rows after an alarm bear it out beyond this log likelihood ratio, which no one row can give. So the
/// return from a false alarm is reported in under 1% of cases.
const BORNE_OUT: f64 = 5.0;
/// The most that one row counts for a return, so that a return takes as many rows as a level does.
const ROW_EVIDENCE: f64 = 2.0;
/// The most by which autocorrelation discounts a level. A random walk's fluctuations hold the rest.
const PERSISTENCE: f64 = 8.0;

/// How one signal differs from the old regime.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Departure {
    signal: usize,
    shape: Shape,
    /// The logarithm of its factor, its step, or the rise in its season's gain.
    size: f64,
    /// The readings that this rests on.
    readings: f64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    Scale,
    Level { before: f64, noise: f64 },
    Gain,
}

impl Departure {
    pub fn scale(signal: usize, factor: f64, readings: f64) -> Self {
        let size = factor.max(f64::EPSILON).min(f64::EPSILON.recip()).ln();
        Self { signal, shape: Shape::Scale, size, readings }
    }

    pub fn level(column: &Column, signal: usize, fit: Fit, swing: f64) -> Self {
        let pull = column.model.pull().abs();
        let noise = (swing * ((2.0 - pull) / pull).clamp(1.0, PERSISTENCE).sqrt()).min(f64::MAX);
        let size = (fit.sides[1] - fit.sides[0]).clamp(f64::MIN, f64::MAX);
        Self {
            signal,
            shape: Shape::Level { before: fit.sides[0], noise },
            size,
            readings: fit.readings as f64,
        }
    }

    pub fn gain(signal: usize, fit: Fit) -> Self {
        Self {
            signal,
            shape: Shape::Gain,
            size: fit.sides[1] - fit.sides[0],
            readings: fit.readings as f64,
        }
    }

    pub fn is_gain(&self) -> bool {
        matches!(self.shape, Shape::Gain)
    }

    /// The log likelihood ratio of the last row for the `former` regime, if it has a reading. One that
    /// is far from both regimes, as after a partial recovery, does not count for it.
    fn evidence(&mut self, source: &Source, former: &Regime) -> Option<f64> {
        let signal = &former.signals[self.signal];
        let reading = Some(former.reading(source, self.signal, source.rows - 1))
            .filter(|own| !own.is_masked())?;
        let unit = (T_SCALE * signal.spread()).recip();
        let deviation = unit * signal.deviation(reading);
        self.readings += 1.0;
        let evidence = match self.shape {
            Shape::Scale => {
                // The quasi-likelihood of sizes, which needs only their mean and variance.
                let factor = self.size.exp();
                let size = signal.deviation(reading).abs();
                let is_wider = factor > 1.0;
                let capped = signal.relative_size(size, factor.max(1.0));
                let evidence = (self.size - capped * (1.0 - factor.recip())) / signal.dispersion;
                self.size +=
                    ((signal.relative_size(size, factor) / factor - 1.0) / self.readings).ln_1p();
                match is_wider {
                    true if reading.is_stuck() => 0.0,
                    true => evidence.min(ROW_EVIDENCE - (capped - 1.0) / signal.dispersion),
                    false => evidence,
                }
            }
            Shape::Level { before, noise } => {
                let rise = Some(reading.value - before).filter(|own| own.is_finite())?;
                let evidence = loss((rise - self.size) / noise) - loss(rise / noise);
                self.size += (rise - self.size).max(-noise).min(noise) / self.readings;
                evidence.min(ROW_EVIDENCE - loss(rise / noise))
            }
            Shape::Gain => {
                loss(deviation - unit * self.size * f64::from(reading.seasonal)) - loss(deviation)
            }
        };
        self.size = self.size.clamp(f64::MIN, f64::MAX);
        Some(evidence.clamp(-BORNE_OUT, ROW_EVIDENCE)).filter(|own| !own.is_nan())
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Probation {
    pub former: Regime,
    pub alarm: Alarm,
    pub was_reported: bool,
    /// Whether the change was too large for a false alarm.
    pub is_sure: bool,
    departures: Vec<Departure>,
    /// The row at which the new regime has lasted.
    pub end: u64,
    /// The log likelihood ratio for the new regime since the alarm, and the highest that it has been.
    total: f64,
    peak: f64,
    /// The first row after that peak.
    turn: u64,
}

impl Probation {
    /// `None` if nothing would show a return.
    pub fn new(
        former: &Regime,
        alarm: &Alarm,
        was_reported: bool,
        departures: Vec<Departure>,
    ) -> Option<Self> {
        let turn = alarm.row + 1;
        (!departures.is_empty()).then(|| Self {
            former: former.clone(),
            alarm: alarm.clone(),
            was_reported,
            is_sure: false,
            departures,
            end: turn + LASTING,
            total: 0.0,
            peak: 0.0,
            turn,
        })
    }

    /// Takes the source's last row.
    pub fn take(&mut self, source: &Source) {
        let each: Vec<f64> = self
            .departures
            .iter_mut()
            .filter_map(|own| own.evidence(source, &self.former))
            .collect();
        // The columns may be independent, or all say the same.
        self.total -= each.iter().sum::<f64>() / (each.len().max(1) as f64).sqrt();
        if self.total >= self.peak {
            self.peak = self.total;
            self.turn = source.rows;
        }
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

    /// Whether another alarm only carries this one's change further.
    pub fn goes_on_in(&self, other: &Alarm) -> bool {
        let shares = |own: &Sides| other.columns.iter().any(|other| other.column == own.column);
        (self.alarm.kind, self.alarm.direction) == (other.kind, other.direction)
            && self.alarm.columns.iter().any(shares)
    }

    /// Takes in an alarm that carries the change further, if that makes it twice as large in some column
    /// or names another. Otherwise it is no news.
    pub fn grows_by(&mut self, other: &Alarm) -> bool {
        let scaled = |x: f64| {
            if other.kind == Kind::Variability { x.max(f64::MIN_POSITIVE).ln() } else { x }
        };
        let columns = &mut self.alarm.columns;
        let is_news = |new: &Sides| {
            let old = columns.iter().find(|old| old.column == new.column);
            old.is_none_or(|old| {
                (scaled(new.after) - scaled(old.before)).abs()
                    >= 2.0 * (scaled(old.after) - scaled(old.before)).abs()
            })
        };
        let grows = other.columns.iter().any(is_news);
        for old in columns.iter_mut().filter(|_| grows) {
            old.after = other
                .columns
                .iter()
                .find(|new| new.column == old.column)
                .map_or(old.after, |new| new.after);
        }
        grows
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
