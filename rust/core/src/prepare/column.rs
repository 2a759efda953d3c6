//! One column on its way through the preparation, and what comes out.

use std::borrow::Cow;
use std::ops::Range;

use super::conditions::{Effect, Explained};
use super::fresh::Freshness;
use super::kept::Kept;
use super::level::{ColumnModel, Level};
use super::repeats::{RepeatKind, Repeats};
use super::season::{Season, Signal};
use crate::numeric::median::Spread;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::{Context, Result, memory};

/// What was done to one column.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Adjustment {
    pub column: usize,
    /// The cells that were missing from rows that were kept.
    pub missing: usize,
    /// The cells that are masked, as missing ones or as repeats.
    pub masked: usize,
    /// Why its values repeat, if they do.
    pub habit: Option<RepeatKind>,
    /// The first and the last row of each stretch in which the column was stuck.
    pub stuck: Vec<(usize, usize)>,
    pub level: Level,
    /// Whether its increments were scaled for a varying sampling interval.
    pub paced: bool,
    pub explained: Explained,
}

/// Whether a column that is mostly one value leaves that value.
#[derive(Debug, Clone)]
pub struct Activity {
    pub rows: Subset,
    pub active: Vec<bool>,
}

/// A dependent column's readings less its steps and its trend. Its seasons and its autocorrelation stay.
#[derive(Debug, Clone)]
pub struct Swings {
    pub rows: Subset,
    pub values: Vec<f64>,
    /// A value of one in the column's own units, or in those of its logarithm.
    pub unit: f64,
}

/// How the later stages should read one column.
#[derive(Debug, Clone)]
pub struct Column {
    /// The rows whose size is evidence. In the others the column is masked.
    pub readings: Subset,
    pub spread: Spread,
    /// For each row, the class of the interval since the reading before, if the classes differ.
    pub intervals: Option<Vec<u8>>,
    pub activity: Option<Activity>,
    /// Whether the centre is the column's usual value, which may lie to one side of all readings.
    pub zero_inflated: bool,
    /// What was learnt about its level, if it has one.
    pub model: Option<ColumnModel>,
    pub swings: Option<Swings>,
    pub freshness: Freshness,
    /// What the conditions do to it, if there are any.
    pub effect: Option<Effect>,
    /// The values less the level that the conditions explain, if they explain any.
    pub net: Option<Vec<f64>>,
}

/// A column that is being prepared.
pub struct WorkingColumn<'a> {
    /// The readings do not yet include the rows in which the column was stuck.
    pub column: Column,
    /// One for each reading.
    pub values: Cow<'a, [f64]>,
    pub adjustment: Adjustment,
    /// The rows that are not missing.
    present: Subset,
    stuck: Subset,
    /// Whether `values` are no longer the input's.
    changed: bool,
}

impl<'a> WorkingColumn<'a> {
    pub fn new(context: Context, kept: &'a Kept, index: usize) -> Result<Self> {
        Self::of_rows(context, kept, index, kept.present(index))
    }

    /// In which only these rows count, all of which have a value.
    pub fn of_rows(
        context: Context,
        kept: &'a Kept,
        index: usize,
        present: Subset,
    ) -> Result<Self> {
        let simd = context.simd;
        let raw = kept.values().column(index);
        // Masks and repeats take up to seven values a row, in each column that is being read.
        if !present.is_all() || Repeats::has_any(simd, raw) {
            memory::room_for_vectors(raw.len(), 7 * context.at_once(kept.values().columns()))?;
        }
        let cells = present.gather(raw);
        let repeats = Repeats::find(simd, &cells);
        let stuck = repeats.stuck.iter().cloned().flatten().map(|cell| present.get(cell));
        let readings = match &repeats.fresh {
            Some(fresh) => present.filter(|cell| fresh[cell]),
            None => present.clone(),
        };
        let values = readings.gather(raw);
        let mut spread = Spread::of(simd, &values);
        let usual = repeats.kind.and_then(RepeatKind::usual_value);
        let origin = usual.filter(|&usual| Repeats::is_zero_inflated(spread, usual));
        if let Some(origin) = origin {
            spread = Spread::about(simd, &values, origin);
        }
        let activity = usual.map(|usual| Activity {
            rows: present.clone(),
            active: cells.iter().map(|&x| x != usual).collect(),
        });
        let ends = |run: &Range<usize>| (present.get(run.start), present.get(run.end - 1));
        Ok(Self {
            column: Column {
                readings,
                spread,
                intervals: None,
                activity,
                zero_inflated: origin.is_some(),
                model: None,
                swings: None,
                freshness: repeats.freshness,
                effect: None,
                net: None,
            },
            values,
            adjustment: Adjustment {
                column: index,
                missing: raw.len() - kept.present(index).len(),
                habit: repeats.kind,
                stuck: repeats.stuck.iter().map(ends).collect(),
                ..Adjustment::default()
            },
            stuck: Subset::of(raw.len(), stuck),
            present,
            changed: false,
        })
    }

    /// Takes these in place of the readings' values.
    pub fn replace(&mut self, simd: Path, values: Vec<f64>) {
        let spread = if self.column.zero_inflated {
            Spread::about(simd, &values, self.column.spread.centre)
        } else {
            Spread::of(simd, &values)
        };
        self.column.spread = spread;
        self.values = Cow::Owned(values);
        self.changed = true;
    }

    /// What a season in variability would show in: the readings' sizes, the activity, and any `peaks`.
    pub fn size_signals(&self, simd: Path, peaks: bool) -> impl Iterator<Item = Signal<'_>> {
        let Column { readings, spread, activity, .. } = &self.column;
        let sizes =
            (spread.scale > 0.0).then(|| Signal::of_sizes(simd, readings, &self.values, *spread));
        let activity = activity.as_ref().map(|own| Signal::of_flags(&own.rows, &own.active));
        let scaled = self.values.iter().map(|&x| spread.score(x));
        let peaks = (peaks && spread.scale > 0.0).then(|| Signal::of_peaks(readings, scaled));
        sizes.into_iter().chain(activity).chain(peaks)
    }

    /// Gives every phase of a season the same scale.
    pub fn even_out(&mut self, simd: Path, season: &Season) {
        let Column { readings, spread, .. } = &self.column;
        if spread.scale > 0.0 {
            self.replace(simd, season.evened(simd, readings, &self.values, *spread));
        }
    }

    pub fn is_rewritten(&self) -> bool {
        let has_repeats =
            self.column.activity.is_none() && self.column.readings.len() < self.present.len();
        self.changed || has_repeats || !self.stuck.is_empty()
    }

    /// Writes a value for each row. A column that is stuck, or at its usual value, does not deviate.
    pub fn write(&self, raw: &[f64], out: &mut [f64]) {
        if !self.is_rewritten() {
            return out.copy_from_slice(raw);
        }
        out.fill(f64::NAN);
        let still = if self.column.activity.is_some() { &self.present } else { &self.stuck };
        still.iter().for_each(|row| out[row] = self.column.spread.centre);
        self.column.readings.scatter(&self.values, out);
    }

    /// The column, and its adjustment unless nothing was done to it.
    pub fn finish(self) -> (Column, Option<Adjustment>) {
        let Self { mut column, mut adjustment, stuck, .. } = self;
        // Values that repeat with no dependence among them are only few, as those of a flag are.
        let is_dynamic = adjustment.level.is_dynamic();
        adjustment.habit.take_if(|habit| *habit == RepeatKind::Coarse && !is_dynamic);
        for step in &mut adjustment.level.steps {
            step.position = column.readings.get(step.position);
        }
        if !stuck.is_empty() {
            let mut rows: Vec<usize> = column.readings.iter().chain(stuck.iter()).collect();
            rows.sort();
            column.readings = Subset::of(stuck.total(), rows);
        }
        adjustment.masked = column.readings.total() - column.readings.len();
        let untouched = Adjustment { column: adjustment.column, ..Adjustment::default() };
        (column, (adjustment != untouched).then_some(adjustment))
    }
}
