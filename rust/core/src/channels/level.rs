//! A column's channels of level: its ranks, its values and its slope.

use rand::RngExt;

use super::FAR;
use super::channel::{Channel, Kind, NEAREST};
use super::jumps::{self, Jump};
use super::keys::{self, SMALLEST_SIZE};
use super::newest;
use crate::context::random;
use crate::numeric::median::{Spread, median, typical_size};
use crate::numeric::ranks::{Tolerance, mid_ranks};
use crate::numeric::reduce::{partial_sums, sum_of_pairs};
use crate::numeric::simd::{Path, map_in_place, vectorized};
use crate::numeric::subset::Subset;
use crate::prepare::spikes::{SHORTEST_LEVEL, despike};
use crate::prepare::{ColumnModel, MIN_ROWS, Prepared};
use crate::segment::calibration::THREE_SIGMA;
use crate::segment::scores::normal_score;
use crate::{Context, Result};

/// Values are clipped at this many typical moves from their running median. In normal noise that is
/// Huber's usual 1.345 standard deviations and a little more.
const HUBER: f64 = 1.5;
/// Slopes are compared in up to this many cells, which place a bend to a part in 250.
const SLOPE_CELLS: usize = 256;
/// A slope lasts for one part in this many of the series. A shorter one is a fluctuation, as the
/// teeth of a "heap" are.
const SLOPE_PARTS: usize = 12;
/// In fewer readings even a large step may pass the screen for dependence, and ranks cannot show it.
const SCREENED: usize = 100;

/// The channel of some centred and scaled values, one for each of the `rows`.
pub fn of_values(simd: Path, column: usize, rows: Subset, values: &[f64]) -> Channel {
    let clean = despike(simd, values, HUBER);
    let mut channel = Channel::new(Kind::Value(column), rows, clean);
    channel.shortest = NEAREST;
    channel
}

fn of_slopes(values: &Channel, column: usize, slope: f64) -> Channel {
    let cell = values.cells().div_ceil(SLOPE_CELLS);
    let means: Vec<f64> = (0..values.cells() / cell)
        .map(|k| values.mean(k * cell..(k + 1) * cell) + slope * (k * cell) as f64)
        .collect();
    let mut channel = Channel::of_cells(Kind::Slope(column), &values.rows, [0, cell], means);
    channel.shortest = (channel.cells() / SLOPE_PARTS).max(MIN_ROWS / 2);
    channel
}

/// For each of the `rows`, the time since the one before in usual intervals, unless all are alike.
fn intervals(simd: Path, prepared: &Prepared, rows: &Subset) -> Option<Vec<f64>> {
    if rows.is_all() && !prepared.kept.may_be_uneven() {
        return None;
    }
    let time = |index: usize| prepared.kept.elapsed(rows.get(index));
    let mut gaps: Vec<f64> = (0..rows.len()).map(|k| time(k) - time(k.saturating_sub(1))).collect();
    let usual = typical_size(simd, &gaps);
    gaps.iter_mut().for_each(|gap| *gap = (*gap / usual).round().max(1.0));
    gaps.iter().any(|&gap| gap > 1.0).then_some(gaps)
}

/// The slope per usual interval. That of the model is per reading, and takes in the moves across gaps.
fn slope_in_time(simd: Path, values: &[f64], intervals: &[f64]) -> f64 {
    let times = partial_sums(intervals, |interval| interval);
    // A step lies in a third of these rises at most, so it does not move their median.
    let lag = values.len() / 4;
    let slope = |k: usize| (values[k + lag] - values[k]) / (times[k + lag + 1] - times[k + 1]);
    median(simd, &(0..values.len() - lag).map(slope).collect::<Vec<f64>>())
}

/// The column's values in these rows, in the units of its model and without its seasons.
fn adjusted(
    prepared: &Prepared,
    model: &ColumnModel,
    rows: &Subset,
    raw: &[f64],
    seed: u64,
) -> Vec<f64> {
    let mut generator = random(seed, 1);
    let mut phases = vec![0; prepared.seasons.len()];
    let adjust = |(row, &value): (usize, &f64)| {
        phases.iter_mut().zip(&prepared.seasons).for_each(|(phase, own)| *phase = own.phase(row));
        model.deseasonalised(value, &phases, || generator.random())
    };
    rows.iter().zip(raw).map(adjust).collect()
}

/// The normal scores of some centred and scaled values. If they are `independent`, bins may do
/// in place of a sort.
fn normal_scores(context: Context, values: &[f64], independent: bool) -> Result<Vec<f64>> {
    let count = values.len() as f64;
    let unit = (count + 1.0).recip();
    if independent && let Some(keys) = keys::of_levels(context.simd, values) {
        let score = |low: f64, high: f64| normal_score(0.5 * ((low + high) * count + 1.0) * unit);
        return Ok(keys::look_up(&keys, &keys::table(&keys::histogram(&keys), score)));
    }
    let mut scores = mid_ranks(context, values, Tolerance::Absolute(SMALLEST_SIZE))?;
    scores.iter_mut().for_each(|rank| *rank = normal_score(*rank * unit));
    Ok(scores)
}

/// A column's channels and its jumps. One that shows no dependence needs only its ranks.
pub fn of_column(
    context: Context,
    prepared: &Prepared,
    column: usize,
    seed: u64,
) -> Result<(Vec<Channel>, Vec<Jump>)> {
    let simd = context.simd;
    let source = &prepared.columns[column];
    // Under conditions, a usual value is no level of the column but a sign that it is off.
    let activity = source.activity.as_ref().filter(|_| source.effect.is_none());
    let rows = activity.map_or(&source.readings, |activity| &activity.rows);
    let raw = rows.gather(prepared.levels(column));
    let done = prepared.adjustment(column);
    let model = source.model.as_ref().filter(|_| activity.is_none());
    let mut values = match model {
        Some(model) => adjusted(prepared, model, rows, &raw, seed),
        None => Spread::roughly(simd, raw.len(), |k| raw[k]).scaled(simd, &raw),
    };
    map_in_place(simd, &mut values, |x| x.clamp(-FAR, FAR));
    let is_coarse = prepared.is_coarse(column);
    let mut channels = Vec::new();
    if !is_coarse {
        let mut ranks = Channel::new(
            Kind::Level(column),
            rows.clone(),
            normal_scores(context, &values, model.is_none())?,
        );
        ranks.shortest = SHORTEST_LEVEL - 1;
        channels.push(ranks);
    }
    let gaps = intervals(simd, prepared, rows);
    let known = prepared.kept.known();
    let mut jumps = Vec::new();
    let is_stuck = done.is_some_and(|done| !done.stuck.is_empty());
    if model.is_some() || source.net.is_some() || is_stuck || rows.len() < SCREENED {
        let mut slope = model.map_or(0.0, ColumnModel::slope);
        if let Some(gaps) = gaps.as_ref().filter(|_| slope != 0.0) {
            slope = slope_in_time(simd, &values, gaps);
        }
        let mut line = 0.0;
        for (index, value) in values.iter_mut().enumerate() {
            line += slope * gaps.as_ref().map_or(1.0, |gaps| gaps[index]);
            *value -= line;
        }
        jumps = jumps::find(simd, column, rows, &values, gaps.as_deref(), &known);
        let mut of_values = of_values(simd, column, rows.clone(), &values);
        if is_coarse {
            // The errors of rounding are uniform, and the two sides have one each.
            of_values.floor = model.map_or(0.0, ColumnModel::quantum).powi(2) / 6.0;
        }
        if values.len() >= MIN_ROWS {
            channels.push(of_slopes(&of_values, column, slope));
        }
        channels.push(of_values);
    }
    let steps = done.iter().flat_map(|done| &done.level.steps).map(|step| step.position);
    jumps.extend(newest::find(simd, column, rows, &values, &steps.collect::<Vec<usize>>(), &known));
    if let Some(gaps) = gaps {
        let missed = partial_sums(&gaps, |gap| gap - 1.0);
        for channel in &mut channels {
            let of_cell = |k: usize| missed[k * channel.cell] / channel.cell as f64;
            channel.missed = Some((0..=channel.cells()).map(of_cell).collect());
        }
    }
    Ok((channels, jumps))
}

/// The mean of the columns' ranks of level, in which a small shift of them all shows. A column
/// that plainly moves against those before it is negated.
pub fn pooled(simd: Path, channels: &[Channel]) -> Option<Channel> {
    let mut levels =
        channels.iter().filter(|own| matches!(own.kind, Kind::Level(_)) && own.rows.is_all());
    let first = levels.next()?;
    let others: Vec<&Channel> = levels.collect();
    let mut totals: Vec<f64> = others.first().map(|_| first.scores(0..first.cells()).collect())?;
    let mut scores = vec![0.0; totals.len()];
    vectorized!(simd, |_s| for channel in others {
        scores
            .iter_mut()
            .zip(channel.scores(0..channel.cells()))
            .for_each(|(own, score)| *own = score);
        let error = sum_of_pairs(&totals, &scores, |total, score| (total * score).powi(2)).sqrt();
        let products = sum_of_pairs(&totals, &scores, |total, score| total * score);
        let sign = if products < -THREE_SIGMA * error { -1.0 } else { 1.0 };
        totals.iter_mut().zip(&scores).for_each(|(total, score)| *total += sign * score);
    });
    let mut pooled = Channel::new(Kind::MeanLevel, first.rows.clone(), totals);
    pooled.shortest = first.shortest;
    pooled.missed = first.missed.clone();
    Some(pooled)
}
