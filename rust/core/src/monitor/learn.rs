//! Learns each column's model from a prepared history.

use super::column::{Column, Reading, Repeat, modelled};
use super::cycle::Cycle;
use crate::numeric::median::{Spread, typical_size};
use crate::numeric::subset::Subset;
use crate::prepare::{
    Adjustment, Autoregression, Differences, Leftover, Level, Predictor, Prepared, RepeatKind,
};
use crate::{Context, Result};

/// A column in which under this share of the values equal the one before repeats three in a row once in
/// ten thousand rows at most.
const RARE_REPEATS: f64 = 0.01;

/// A column, and what it makes of the history.
pub struct Learnt {
    pub column: Column,
    /// One for each row of the history, dropped ones included.
    pub readings: Vec<Reading>,
    /// The factor on the variance of the sums of its scores.
    pub inflation: f64,
}

/// Brings every level that the column had to its last.
fn remove_steps(level: &Level, rows: &Subset, values: &mut [f64]) {
    let mut end = values.len();
    let mut rise = 0.0;
    for step in level.steps.iter().rev().map(Some).chain([None]) {
        let start = step.map_or(0, |step| rows.before(step.placement.position));
        values[start..end].iter_mut().for_each(|x| *x = modelled(*x + rise, false));
        rise = modelled(rise + step.map_or(0.0, |step| step.rise), false);
        end = start;
    }
}

/// That of the column's model, unless the column may wander from its level and yet is no walk in
/// the model. Differences harm such a column little.
fn predictor(
    context: Context,
    prepared: &Prepared,
    index: usize,
    rows: &Subset,
    values: &[f64],
) -> Result<Predictor> {
    let own = &prepared.columns[index];
    let model = own.model.as_ref().filter(|_| own.activity.is_none());
    let Some((model, done)) = model.zip(prepared.adjustment(index)) else {
        return Ok(Predictor::default());
    };
    if done.level.differences.is_some() || !model.may_wander(values.len()) {
        return Ok(Predictor::new(model.weights()));
    }
    let mut rest = values.to_vec();
    for season in prepared.seasons.iter().filter(|_| done.level.seasonal) {
        season.subtract_level(context.simd, rows, &mut rest);
    }
    let moves: Vec<f64> = rest.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let scaled = Spread::of(context.simd, &moves).scaled(context.simd, &moves);
    Ok(Predictor::of_moves(&Autoregression::fit(context, &scaled, false)?.weights))
}

/// What the predictor leaves of each value that has enough before it. It is left at the last.
fn innovations(context: Context, predictor: &mut Predictor, values: &[f64]) -> Vec<f64> {
    let mut first = predictor.clone();
    let rough: Vec<f64> =
        values.iter().filter_map(|&x| first.innovation(x, 0.0, f64::INFINITY)).collect();
    let Spread { centre, scale } = Spread::of(context.simd, &rough);
    values.iter().filter_map(|&x| Some(centre + predictor.innovation(x, centre, scale)?)).collect()
}

pub fn column(context: Context, prepared: &Prepared, index: usize) -> Result<Learnt> {
    let simd = context.simd;
    let kept = &prepared.kept;
    let raw = kept.values().column(index);
    let untouched = Adjustment::default();
    let done = prepared.adjustment(index).unwrap_or(&untouched);
    // The zeros of a column that is mostly zero are readings here, and tie with each other.
    let is_mostly_constant = prepared.columns[index].activity.is_some();
    let level = if is_mostly_constant { &untouched.level } else { &done.level };
    let logarithm = level.differences == Some(Differences::Logarithmic);

    let present = kept.present(index);
    let is_fresh = |k: usize| k == 0 || raw[present.get(k)] != raw[present.get(k - 1)];
    let fresh = present.filter(is_fresh);
    let repeat = match done.habit {
        Some(RepeatKind::Held) => Repeat::Held,
        _ if ((present.len() - fresh.len()) as f64) < RARE_REPEATS * present.len() as f64 => {
            Repeat::Stuck
        }
        _ => Repeat::Reading,
    };
    let rows = if repeat == Repeat::Held { fresh } else { present };
    let mut values: Vec<f64> = rows.iter().map(|row| modelled(raw[row], logarithm)).collect();
    remove_steps(level, &rows, &mut values);
    let mut predictor = predictor(context, prepared, index, &rows, &values)?;
    let mut rest = innovations(context, &mut predictor, &values);

    let predicted = rows.filter(|k| k >= predictor.order());
    let centre = Spread::of(simd, &rest).centre;
    rest.iter_mut().for_each(|x| *x -= centre);
    let cycle = |season| Cycle::take_out(simd, season, &predicted, &mut rest, level.seasonal);
    let cycles = prepared.seasons.iter().map(cycle).collect();
    let spread = Spread::about(simd, &rest, 0.0);
    let scale = if spread.scale > 0.0 { spread.scale } else { 1.0 };
    let has_leftover = predictor.order() > 0 && spread.scale > 0.0;
    let leftover = has_leftover.then(|| Leftover::new(simd, &predicted, &rest, spread));
    let inflation = 1.0 + leftover.unwrap_or_default().within(&(0..raw.len()));

    let times: Vec<f64> = rows.iter().map(|row| kept.elapsed(row)).collect();
    let gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    // A model fits its own rows better than later ones, by Akaike's final prediction error.
    let fitted = predictor.order() as f64 / (rest.len() + predictor.order()).max(1) as f64;
    let optimism = (1.0 + 2.0 * fitted).sqrt();
    let mut column = Column {
        logarithm,
        repeat,
        centre,
        scale,
        cycles,
        interval: typical_size(simd, &gaps),
        last_time: times.get(predictor.order().saturating_sub(1)).copied().unwrap_or(0.0),
        last_value: rows.len().checked_sub(1).map(|last| raw[rows.get(last)]),
        repeats: 0,
        predictor,
    };
    let mut readings = vec![Reading::ABSENT; kept.rows.total()];
    for (row, x) in predicted.iter().zip(rest) {
        let stratum = column.stratum(kept.elapsed(row));
        readings[kept.rows.get(row)] = Reading::new(optimism * x / scale, stratum);
    }
    Ok(Learnt { column, readings, inflation })
}
