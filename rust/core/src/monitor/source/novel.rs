//! Learns the conditions that the history lacked, once they have had enough rows.
//!
//! A new condition's effect is fitted as in a history, then set against the column's recent readings.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::column::{Column, Condition};
use super::reading::Reading;
use crate::describe::scale::standard_deviation;
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::reduce::sum_of;
use crate::numeric::simd::Path;
use crate::prepare::conditions::{Effect, Expected, Strata};
use crate::prepare::season::Seasons;
use crate::prepare::spikes::SPIKE;
use crate::prepare::{Kept, Missing, Options, Prepared};
use crate::{Conditions, Context, Control, Matrix, Result, Series};

/// The rows that a regime, a condition or a model is learnt from. They give a scale within a tenth.
pub const LASTING: u64 = 200;
/// The most rows that wait at once, which bounds a saved monitor's size. The categories that have
/// been absent longest make room.
const MOST_WAITING: usize = 100_000;

/// Some rows to learn from, prepared as for `detect`.
pub fn prepared(
    context: Context,
    rows: Series,
    missing: Missing,
    seasons: &Seasons,
    seed: u64,
) -> Result<Prepared> {
    let find_steps = crate::search::steps;
    let options = Options {
        levels: true,
        find_steps,
        moves: false,
        seasons,
        seed,
        curves: false,
        peaks: true,
    };
    Prepared::new(context, Kept::new(context, rows, missing)?, options)
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Waiting {
    pub time: f64,
    pub phases: Vec<usize>,
    pub condition: Vec<f64>,
    /// Saved text has no NaN.
    pub values: Vec<Option<f64>>,
}

/// The rows that are in no stratum, in groups that have the same categories.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Novel(pub Vec<Vec<Waiting>>);

impl Novel {
    /// Sets a row aside, and returns its group if that is now enough to learn from.
    pub fn add(&mut self, row: Waiting, categorical: &[bool]) -> Option<Vec<Waiting>> {
        let is_alike = |own: &Waiting| {
            (0..categorical.len()).all(|k| !categorical[k] || own.condition[k] == row.condition[k])
        };
        let place = self.0.iter().position(|group| group.first().is_some_and(is_alike));
        let mut group = place.map_or_else(Vec::new, |own| self.0.remove(own));
        group.push(row);
        if group.len() >= LASTING as usize {
            return Some(group);
        }
        self.0.push(group);
        if self.0.iter().map(Vec::len).sum::<usize>() > MOST_WAITING {
            self.0.remove(0);
        }
        None
    }
}

/// The level and the standard deviation of a column's readings. A random walk's level is its last.
fn summary(simd: Path, column: &Column, readings: &[Reading]) -> Option<Expected> {
    let readings: Vec<&Reading> = readings.iter().filter(|own| own.moves()).collect();
    let first = if column.model.is_walk() { readings.len().checked_sub(1)? } else { 0 };
    let mut values: Vec<f64> = readings[first..].iter().map(|own| own.value).collect();
    values.retain(|value| value.is_finite());
    values.first()?;
    let deviations: Vec<f64> = readings.iter().map(|own| own.deviation).collect();
    // An error here lasts, and medians would have a third more.
    let spread = Spread::of(simd, &values);
    let clipped = sum_of(&values, |x| spread.score(x).clamp(-SPIKE, SPIKE)) / values.len() as f64;
    let shift = spread.centre + if spread.scale > 0.0 { spread.scale * clipped } else { 0.0 };
    Some(Expected { shift, factor: standard_deviation(simd, &deviations) })
}

/// Adds the conditions of some `rows` to the `known` ones, and their effects to the `columns`.
#[cold]
pub fn learn(
    simd: Path,
    seed: u64,
    rows: &[Waiting],
    known: &mut Strata,
    columns: &mut [Column],
    recent: impl Fn(usize) -> Vec<Reading>,
) -> Option<()> {
    let control = Control::default();
    let mut context = Context::new(&control, false);
    context.simd = simd;
    let values = rows.iter().flat_map(|row| &row.condition).copied().collect();
    let series = Series {
        values: Matrix::from_fn(rows.len(), columns.len(), |row, k| {
            rows[row].values[k].unwrap_or(f64::NAN)
        }),
        times: None,
        conditions: Some(Arc::new(Conditions { values, categorical: known.categorical() })),
        known: Vec::new(),
    };
    let prepared =
        prepared(context, series, Missing::Mask, &Seasons::Given(Vec::new()), seed).ok()?;
    let added = prepared.conditioned?.strata;
    for (index, (column, fitted)) in columns.iter_mut().zip(prepared.columns).enumerate() {
        let centre = column.model.units().restored(0.0);
        let usual = summary(simd, column, &recent(index));
        let usual = usual.unwrap_or(Expected { shift: centre, factor: MAD_TO_SD });
        let with = |effect: &Effect| {
            let mut trial = Column { effect: Some(effect.clone()), ..column.clone() };
            let read = |row: &Waiting| {
                let condition = Condition::new(Some(&added), &row.condition);
                trial.read(row.values[index]?, condition, row.time, &row.phases, || 0.5)
            };
            summary(simd, column, &Vec::from_iter(rows.iter().filter_map(read))).unwrap_or(usual)
        };
        let mut effect = fitted.effect?;
        // The deviations show the scale only once the level is right.
        let shift = if column.is_logarithmic() { 0.0 } else { with(&effect).shift - usual.shift };
        effect.compound(&added, Expected { shift, factor: 1.0 });
        let factor = with(&effect).factor / usual.factor;
        effect.compound(&added, Expected { shift: 0.0, factor });
        column.effect.as_mut()?.append(known, effect);
    }
    known.append(added);
    Some(())
}
