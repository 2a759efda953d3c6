//! Compares each row with those in similar conditions (covariate values).
//!
//! As with seasons, the level that a condition explains is subtracted before a column is modelled,
//! and its scale is evened out after that, each within [`Strata`]. A row in a condition
//! that is missing, or too rare for a stratum, is masked.

mod effect;
mod overlap;
mod regression;
mod strata;

pub use effect::{Effect, Expected};
pub use strata::Strata;

use self::regression::Design;
use super::column::WorkingColumn;
use super::spikes::SPIKE;
use super::{Kept, MIN_ROWS, RepeatKind, steps};
use crate::numeric::median::{Spread, order_statistic};
use crate::numeric::reduce::{mean, squares_about};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::{Conditions, Context, Result, memory};

/// How much the conditions explained in one column.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Explained {
    /// The share of its variance that their level took.
    pub share: f64,
    /// The factor between the scales of its least variable and its most variable conditions,
    /// without a twentieth of the rows at each end.
    pub range: f64,
}

/// What a result says of the conditions. Rows count those that were kept.
#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    pub strata: usize,
    /// The number of rows that are in no stratum.
    pub unjudged: usize,
    pub confounded: Vec<usize>,
}

#[derive(Debug)]
pub struct Conditioned {
    pub strata: Strata,
    /// The stratum of each row that was kept.
    pub of_rows: Vec<Option<usize>>,
    find_steps: steps::Finder,
}

/// The conditions of each row that was kept.
fn rows<'a>(kept: &Kept, conditions: &'a Conditions) -> Vec<&'a [f64]> {
    kept.rows.iter().map(|row| conditions.row(row)).collect()
}

/// The share of the variance of the `values` that is not in the `rest`, whose spikes are clipped.
fn share(simd: Path, values: &[f64], rest: &[f64]) -> f64 {
    let spread = Spread::of(simd, rest);
    let variance = |scores: Vec<f64>| squares_about(&scores, mean(&scores));
    let level =
        variance(values.iter().zip(rest).map(|(x, left)| (x - left) / spread.scale).collect());
    let noise = variance(rest.iter().map(|&x| spread.score(x).clamp(-SPIKE, SPIKE)).collect());
    // The ratio is NaN where nothing is left.
    (level / (level + noise)).min(1.0)
}

impl Conditioned {
    pub fn new(context: Context, kept: &Kept, find_steps: steps::Finder) -> Result<Option<Self>> {
        let Some(conditions) = &kept.conditions else { return Ok(None) };
        let each = 10 + 2 * conditions.categorical.len();
        let columns = kept.values().columns();
        memory::room_for_vectors(
            kept.rows.len(),
            6 + 2 * columns + each * context.at_once(columns),
        )?;
        let rows = rows(kept, conditions);
        let (strata, of_rows) = Strata::new(context.simd, &rows, &conditions.categorical);
        Ok(Some(Self { strata, of_rows, find_steps }))
    }

    fn design(&self, kept: &Kept, readings: &Subset) -> Design {
        let width = self.strata.terms();
        let mut design =
            Design { strata: Vec::new(), count: self.strata.count(), terms: Vec::new(), width };
        for row in readings.iter() {
            if let Some((stratum, conditions)) = self.of_rows[row].zip(kept.conditions.as_ref()) {
                design.strata.push(stratum);
                design
                    .terms
                    .extend(self.strata.terms_at(stratum, conditions.row(kept.rows.get(row))));
            }
        }
        design
    }

    /// A column without its level, in the rows that can be judged.
    pub(super) fn working_column<'a>(
        &self,
        context: Context,
        kept: &'a Kept,
        index: usize,
    ) -> Result<WorkingColumn<'a>> {
        let raw = kept.values().column(index);
        let present = kept.present(index);
        let mut firsts = vec![None; self.strata.count()];
        let mut is_still = vec![true; self.strata.count()];
        for (row, stratum) in present.iter().filter_map(|row| Some((row, self.of_rows[row]?))) {
            is_still[stratum] &= *firsts[stratum].get_or_insert(raw[row]) == raw[row];
        }
        let judged =
            present.filter(|k| self.of_rows[present.get(k)].is_some_and(|own| !is_still[own]));
        let mut working = WorkingColumn::of_rows(context, kept, index, judged.clone())?;
        let mut effect = Effect::new(is_still);
        let spread = working.column.spread;
        if spread.scale > 0.0 && working.values.len() >= MIN_ROWS {
            let design = self.design(kept, &working.column.readings);
            if let Some(rest) =
                effect.fit_level(context, &design, &working.values, self.find_steps)?
            {
                let mut net = vec![f64::NAN; raw.len()];
                judged.scatter(
                    &effect.net(&self.design(kept, &judged), &judged.gather(raw)),
                    &mut net,
                );
                working.column.zero_inflated = false;
                working.adjustment.explained.share = share(context.simd, &working.values, &rest);
                working.replace(context.simd, rest);
                let usual = working.adjustment.habit.and_then(RepeatKind::usual_value);
                if let Some((usual, activity)) = usual.zip(working.column.activity.as_mut()) {
                    // Where the conditions call for about its usual value, that value tells nothing.
                    let spread = working.column.spread;
                    let tells =
                        |row: usize| spread.score(usual - raw[row] + net[row]).abs() > SPIKE;
                    let telling =
                        Subset::all(judged.len()).filter(|index| tells(judged.get(index)));
                    if 2 * telling.len() > judged.len() {
                        activity.active = telling.gather(&activity.active).into_owned();
                        activity.rows = judged.filter(|index| tells(judged.get(index)));
                    }
                }
                working.column.net = Some(net);
            }
        }
        working.column.effect = Some(effect);
        Ok(working)
    }

    /// Gives every condition the same scale.
    pub(super) fn even_out(
        &self,
        context: Context,
        kept: &Kept,
        working: &mut WorkingColumn,
    ) -> Result<()> {
        let Spread { centre, scale } = working.column.spread;
        // The fluctuations are not evened, and would follow the conditions.
        working.column.swings = None;
        let is_testable = scale > 0.0 && working.values.len() >= MIN_ROWS;
        let Some(effect) = working.column.effect.as_mut().filter(|_| is_testable) else {
            return Ok(());
        };
        let design = self.design(kept, &working.column.readings);
        let scores = working.column.spread.scaled(context.simd, &working.values);
        let factors = effect.fit_scale(context, &design, &scores)?;
        let ends = [factors.len() / 20, factors.len() - 1 - factors.len() / 20];
        let [low, high] = ends.map(|rank| order_statistic(context.simd, &factors, rank));
        working.adjustment.explained.range = high / low;
        let evened =
            |(z, factor): (&f64, &f64)| (centre + z / factor * scale).clamp(f64::MIN, f64::MAX);
        working.replace(context.simd, scores.iter().zip(&factors).map(evened).collect());
        Ok(())
    }

    /// Subtracts from the values of these rows, which all have a stratum, the mean of each one's.
    pub fn subtract_means(&self, rows: &Subset, values: &mut [f64]) {
        let strata = || rows.iter().filter_map(|row| self.of_rows[row]);
        let mut totals = vec![(0.0, 0.0); self.strata.count()];
        for (stratum, value) in strata().zip(&*values) {
            totals[stratum] = (totals[stratum].0 + value, totals[stratum].1 + 1.0);
        }
        strata().zip(values).for_each(|(stratum, x)| *x -= totals[stratum].0 / totals[stratum].1);
    }

    /// The mean share of its stratum's rows that lie in the same block of the given length as a row
    /// does. An error in that stratum's fit adds this share to the variance of the block's sum.
    pub fn bunching(&self, block: usize) -> f64 {
        let counts = |rows: &[Option<usize>]| {
            let mut counts = vec![0.0; self.strata.count()];
            rows.iter().flatten().for_each(|&stratum| counts[stratum] += 1.0);
            counts
        };
        let totals = counts(&self.of_rows);
        let squares = |rows| {
            counts(rows)
                .iter()
                .zip(&totals)
                .map(|(n, all)| n * n / f64::max(*all, 1.0))
                .sum::<f64>()
        };
        self.of_rows.chunks(block).map(squares).sum::<f64>() / self.of_rows.len() as f64
    }

    pub fn summary(&self) -> Summary {
        Summary {
            strata: self.strata.count(),
            unjudged: self.of_rows.iter().filter(|stratum| stratum.is_none()).count(),
            confounded: overlap::confounded(&self.of_rows, self.strata.count()),
        }
    }
}
