//! Learns the conditions that the history lacked, once they have had enough rows.
//!
//! Their effect is fitted as in a history, and is then set against the column's recent readings.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Rows;
use super::column::Column;
use super::reading::Reading;
use super::regime::LASTING;
use super::source::{Source, Tile};
use crate::describe::scale::standard_deviation;
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::reduce::sum_of;
use crate::numeric::simd::Path;
use crate::prepare::conditions::{Expected, Strata};
use crate::prepare::season::Seasons;
use crate::prepare::spikes::SPIKE;
use crate::prepare::{Missing, Prepared};
use crate::{Conditions, Context, Control, Matrix, Result, Series};

/// The most rows that wait at once, which bounds a saved monitor's size. The categories that have
/// been absent longest make room.
const MOST_WAITING: usize = 100_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Row {
    time: f64,
    phases: Vec<usize>,
    condition: Vec<f64>,
    /// Saved text has no NaN.
    values: Vec<Option<f64>>,
}

/// Rows that are in no stratum, and have the same categories.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Novel(Vec<Row>);

impl Novel {
    /// Whether it fits a source, as a saved one may not.
    pub fn is_sound(&self, source: &Source) -> bool {
        let fits = |row: &Row| {
            row.values.len() == source.columns.len()
                && Some(row.condition.len()) == source.strata.as_ref().map(Strata::variables)
                && row.phases.len() == source.seasons.len()
                && row.phases.iter().zip(&source.seasons).all(|(&k, own)| k < own.dial.phases)
        };
        (1..LASTING as usize).contains(&self.0.len()) && self.0.iter().all(fits)
    }

    fn prepared(&self, simd: Path, categorical: Vec<bool>, seed: u64) -> Result<Prepared> {
        let control = Control::default();
        let mut context = Context::new(&control, false);
        context.simd = simd;
        let value = |row: usize, column: usize| self.0[row].values[column].unwrap_or(f64::NAN);
        let conditions = self.0.iter().flat_map(|row| &row.condition).copied().collect();
        let series = Series {
            values: Matrix::from_fn(self.0.len(), self.0[0].values.len(), value),
            times: None,
            conditions: Some(Arc::new(Conditions { values: conditions, categorical })),
        };
        super::prepared(context, series, Missing::Mask, &Seasons::Given(Vec::new()), seed)
    }

    /// What a copy of the column with this `index` reads in these rows, as far as it moves.
    fn readings(&self, column: &Column, index: usize, strata: &Strata) -> Vec<Reading> {
        let mut trial = column.clone();
        let read = |row: &Row| {
            let rows = Rows { conditions: &row.condition, ..Rows::default() };
            let expected = trial.expected(Some(strata), rows, 0)?;
            Some(trial.read(row.values[index]?, expected, row.time, &row.phases, || 0.5))
        };
        self.0.iter().filter_map(read).filter(|own| own.moves()).collect()
    }
}

/// The level and the standard deviation of a column's readings. A random walk's level is its last.
fn summary(simd: Path, column: &Column, readings: &[Reading]) -> Option<Expected> {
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

impl Source {
    /// The fewest rows after which a condition could be learnt.
    pub fn rows_before_learning(&self) -> usize {
        let held = self.novel.iter().map(|own| own.0.len()).max().unwrap_or(0);
        if self.strata.is_some() { LASTING as usize - held } else { usize::MAX }
    }

    /// Sets aside those rows of a tile that are in no stratum, and learns from them when they are
    /// enough. The tile begins at the `first` of the `rows`.
    pub fn learn_conditions(
        &mut self,
        simd: Path,
        rows: Rows,
        first: usize,
        tile: &Tile,
        seed: u64,
    ) {
        let width = self.columns.len();
        let seasons = self.seasons.len();
        for (index, &time) in tile.times.iter().enumerate() {
            let Some(strata) = &self.strata else { return };
            let condition = &rows.conditions[(first + index) * strata.variables()..];
            let condition = &condition[..strata.variables()];
            if strata.find(condition).is_some() || !condition.iter().all(|x| x.is_finite()) {
                continue;
            }
            let categorical = strata.categorical();
            let is_alike = |own: &Novel| {
                (0..condition.len())
                    .all(|k| !categorical[k] || own.0[0].condition[k] == condition[k])
            };
            let place = self.novel.iter().position(is_alike);
            let mut novel = place.map_or_else(Novel::default, |own| self.novel.remove(own));
            let values = &rows.values[(first + index) * width..][..width];
            novel.0.push(Row {
                time,
                phases: tile.phases[index * seasons..][..seasons].to_vec(),
                condition: condition.to_vec(),
                values: values.iter().map(|&x| x.is_finite().then_some(x)).collect(),
            });
            if novel.0.len() < LASTING as usize {
                self.novel.push(novel);
                if self.novel.iter().map(|own| own.0.len()).sum::<usize>() > MOST_WAITING {
                    self.novel.remove(0);
                }
            } else if let Ok(prepared) = novel.prepared(simd, categorical, seed) {
                self.learn(simd, &novel, prepared);
            }
        }
    }

    #[cold]
    fn learn(&mut self, simd: Path, novel: &Novel, prepared: Prepared) {
        let Some((known, added)) = self.strata.as_mut().zip(prepared.conditioned) else { return };
        for (index, (column, fitted)) in self.columns.iter_mut().zip(prepared.columns).enumerate() {
            let recent = self.recent.held(0, self.rows).map(|row| self.recent.row(row)[index]);
            let recent: Vec<Reading> = recent.filter(|own| own.moves()).collect();
            let centre = column.model.units().restored(0.0);
            let usual = summary(simd, column, &recent);
            let usual = usual.unwrap_or(Expected { shift: centre, factor: MAD_TO_SD });
            let mut trial = Column { effect: fitted.effect, ..column.clone() };
            // The deviations show the scale only once the level is right.
            for is_level in [true, false] {
                let own = summary(simd, column, &novel.readings(&trial, index, &added.strata));
                let Some((own, effect)) = own.zip(trial.effect.as_mut()) else { break };
                let beyond = match is_level {
                    true if column.is_logarithmic() => Expected::USUAL,
                    true => Expected { shift: own.shift - usual.shift, ..Expected::USUAL },
                    false => Expected { factor: own.factor / usual.factor, ..Expected::USUAL },
                };
                effect.compound(&added.strata, beyond);
            }
            if let Some((effect, more)) = column.effect.as_mut().zip(trial.effect) {
                effect.append(known, more);
            }
        }
        known.append(added.strata);
    }
}
