//! Watches a series as its rows arrive, with a known mean number of rows between false alarms.
//!
//! The history is prepared as for `detect`. With its models the [`source`] makes readings of each row,
//! and the [`regime`]'s channels rank them and add up the evidence. [`explain`] says what a channel has
//! found, the [`judge`] whether that is an alarm, and [`probation`] whether it lasts.

mod alarm;
mod chances;
mod explain;
mod judge;
mod learn;
mod probation;
mod regime;
mod settings;
mod source;

use serde::{Deserialize, Serialize};

use self::alarm::Sides;
pub use self::alarm::{Alarm, Kind};
use self::chances::Chances;
use self::judge::State;
pub use self::learn::{Options, Unlearnt};
pub use self::regime::cusum::{Cusums, Scoring, Test};
pub use self::regime::joint::Reference;
pub use self::regime::ranks::Ranks;
pub use self::settings::Settings;
pub use self::source::ring::RECENT;
use self::source::ring::Ring;
use self::source::{Row, Source};
use crate::numeric::simd::{Path, Simd, vectorized};
use crate::prepare::conditions::Strata;
use crate::prepare::season::Period;
use crate::{Context, Matrix, Result, Series};

/// Rows that have arrived. NaN is masked.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rows<'a> {
    /// Row by row.
    pub values: &'a [f64],
    /// As in [`crate::Times`], and counted from the history's first row. Either may be empty,
    /// unless a season follows the clock.
    pub elapsed: &'a [f64],
    pub clock: &'a [f64],
    /// Row by row, if the history had any.
    pub conditions: &'a [f64],
}

/// All of it is saved, so the names of its fields and of theirs are part of the saved format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Monitor {
    settings: Settings,
    /// The rows of the history.
    history: u64,
    /// The input's column behind each of those in the state.
    order: Vec<usize>,
    state: State,
    /// The highest CUSUM over its limit in each recent row. It is over one only at an alarm.
    statistics: Ring<Option<f32>>,
}

/// The columns in an order that follows from where they rise and fall, so that the input's order
/// and units decide no tie.
fn own_order(values: &Matrix) -> Vec<usize> {
    let moves = |k: usize| values.column(k).windows(2).map(|pair| pair[0].total_cmp(&pair[1]));
    let bits = |k: usize| values.column(k).iter().map(|x| x.to_bits());
    let mut order: Vec<usize> = (0..values.columns()).collect();
    order.sort_by(|&a, &b| moves(a).cmp(moves(b)).then_with(|| bits(a).cmp(bits(b))));
    order
}

/// An alarm in the input's terms: its columns in their `order` there, and its levels with their seasons.
fn as_given(mut alarm: Alarm, source: &Source, order: &[usize]) -> Alarm {
    for own in &mut alarm.columns {
        let mut sides = [own.before, own.after];
        if alarm.kind == Kind::Level {
            sides = sides.map(|level| source.columns[own.column].in_season(level));
        }
        *own = Sides::new(order[own.column], sides);
    }
    alarm.columns.sort_by_key(|own| own.column);
    alarm
}

impl Monitor {
    pub fn new(context: Context, mut history: Series, options: &Options) -> Result<Self> {
        let order = own_order(&history.values);
        let values = &history.values;
        history.values =
            Matrix::from_fn(values.rows(), order.len(), |row, k| values.get(row, order[k]));
        let state = State::new(context, history, options)?;
        let statistics = Ring::new(RECENT, 1);
        Ok(Self {
            settings: options.settings,
            history: state.source.rows,
            order,
            state,
            statistics,
        })
    }

    /// `None` unless its parts fit together, as those of a damaged file may not.
    pub fn checked(self) -> Option<Self> {
        let mut columns = self.order.clone();
        columns.sort_unstable();
        let is_order = columns.into_iter().eq(0..self.state.source.columns.len());
        (is_order && self.state.is_sound() && self.statistics.is_sound(1)).then_some(self)
    }

    pub fn rows(&self) -> u64 {
        self.state.source.rows
    }

    pub fn columns(&self) -> usize {
        self.order.len()
    }

    pub fn seasons(&self) -> impl Iterator<Item = Period> {
        self.state.source.seasons.iter().map(|own| own.dial.period)
    }

    /// The highest CUSUM over its limit, for each of the recent rows after the history.
    pub fn statistics(&self) -> Vec<f64> {
        let rows = self.statistics.held(0, self.rows());
        rows.filter_map(|row| self.statistics.row(row)[0]).map(f64::from).collect()
    }

    /// A column's residual in each of the recent rows, or NaN where it was masked.
    pub fn deviations(&self, column: usize) -> Vec<f64> {
        let Source { recent, .. } = &self.state.source;
        let index = self.order.iter().position(|&own| own == column).unwrap_or(0);
        recent.held(0, self.rows()).map(|row| recent.row(row)[index].deviation).collect()
    }

    /// The index of the first of these values that would be masked, as missing or as no price.
    pub fn first_refused(&self, values: &[f64]) -> Option<usize> {
        // Most blocks are finite throughout, which is quicker to see than where one is not.
        let is_finite = values.iter().fold(true, |all, x| all & x.is_finite());
        let first = if is_finite { None } else { values.iter().position(|x| !x.is_finite()) };
        let prices =
            self.order.iter().zip(&self.state.source.columns).filter(|own| own.1.is_logarithmic());
        let not_price =
            |(&index, _)| (index..values.len()).step_by(self.columns()).find(|&k| values[k] <= 0.0);
        prices.filter_map(not_price).chain(first).min()
    }

    /// The number of values in each row's condition.
    pub fn variables(&self) -> usize {
        self.state.source.strata.as_ref().map_or(0, Strata::variables)
    }

    /// The rows whose conditions are in no stratum of the history. They would be masked.
    pub fn unjudged(&self, conditions: &[f64]) -> Vec<usize> {
        let Some(strata) = &self.state.source.strata else { return Vec::new() };
        let rows = conditions.chunks(strata.variables().max(1)).enumerate();
        rows.filter(|own| strata.find(own.1).is_none()).map(|own| own.0).collect()
    }

    #[inline(always)]
    fn take<S: Simd>(&mut self, s: S, simd: Path, row: Row) -> Option<Alarm> {
        let Self { settings, state, .. } = self;
        let number = state.source.rows;
        if state.source.take(row, &mut Chances::new(!settings.seed, number)) {
            state.forgive();
        }
        let (statistic, alarm) = state.judge_last(s, simd, settings);
        let shown =
            if alarm.is_some() { statistic.max(1f32.next_up()) } else { statistic.min(1.0) };
        self.statistics.row_mut(number)[0] = Some(shown);
        let alarm = alarm.map(|own| as_given(own, &state.source, &self.order));
        if state.source.strata.is_some() {
            state.source.learn_condition(simd, row, settings.seed);
        }
        if state.source.columns.iter().any(|column| column.late.is_some()) {
            state.adopt_late(simd, self.history, *settings);
        }
        alarm
    }

    /// Takes rows in order, and returns the alarms that they raise.
    pub fn update(&mut self, simd: Path, rows: Rows) -> Vec<Alarm> {
        let variables = self.variables();
        let mut alarms = Vec::new();
        let mut values = vec![0.0; self.columns()];
        vectorized!(simd, |s| for (index, input) in
            rows.values.chunks_exact(values.len()).enumerate()
        {
            values.iter_mut().zip(&self.order).for_each(|(value, &k)| *value = input[k]);
            let row = Row {
                values: &values,
                elapsed: rows.elapsed.get(index).copied(),
                clock: rows.clock.get(index).copied(),
                condition: &rows.conditions[index * variables..][..variables],
            };
            if let Some(alarm) = self.take(s, simd, row) {
                alarms.push(alarm);
            }
        });
        alarms
    }
}
