//! Makes a [`Source`] of a prepared history, and reads that history as later rows will be read.

use super::column::{AtPhase, Column, Condition};
use super::late::Late;
use super::phase::Phase;
use super::reading::{Reading, bounded};
use super::ring::Ring;
use super::{Row, Source};
use crate::describe::scale::standard_deviation;
use crate::monitor::chances::Chances;
use crate::numeric::median::{Spread, median, typical_size};
use crate::numeric::reduce::{mean, squares_about};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::conditions::Effect;
use crate::prepare::season::{Period, PhaseGrid};
use crate::prepare::spikes::SPIKE;
use crate::prepare::steps::Step;
use crate::prepare::{ColumnModel, Freshness, Kept, Prepared};
use crate::{Context, Result, memory};

/// The maximum number of rows of a history that are ranked. They fix a distribution to a part in
/// 250.
const ENOUGH_ROWS: usize = 1 << 16;
/// A profile's slope is taken over this share of its cycle to either side, which keeps 95% of a sine's.
const REACH: usize = 12;

/// A season's profile, from the column's level at each phase and the factor on its deviations there.
fn cycle(grid: PhaseGrid, levels: &[f64], scales: &[f64]) -> Vec<AtPhase> {
    let count = grid.phases;
    let reach = count.div_ceil(REACH);
    let rows = match grid.period {
        Period::Rows(period) => 2.0 * reach as f64 * period / count as f64,
        Period::Seconds(_) => f64::INFINITY,
    };
    let at = |phase: usize| {
        let [before, after] = [phase + count - reach, phase + reach].map(|own| own % count);
        let rises = [
            0.5 * levels[after] - 0.5 * levels[before],
            0.5 * (scales[after] / scales[before]).ln(),
        ];
        AtPhase {
            level: levels[phase],
            scale: scales[phase],
            slopes: rises.map(|rise| rise / (0.5 * rows)),
        }
    };
    (0..count).map(at).collect()
}

/// A season's `levels` after the autoregressive filter.
fn filtered(grid: PhaseGrid, levels: &[f64], weights: &[f64]) -> Vec<f64> {
    let step =
        if let Period::Rows(period) = grid.period { grid.phases as f64 / period } else { 1.0 };
    let at = |phase: usize| {
        let earlier = |lag: u32| {
            (phase as f64 - f64::from(lag) * step).round().rem_euclid(grid.phases as f64) as usize
        };
        let predicted: f64 =
            (1..).zip(weights.iter().rev()).map(|(lag, w)| w * levels[earlier(lag)]).sum();
        (levels[phase] - predicted).clamp(f64::MIN, f64::MAX)
    };
    (0..grid.phases).map(at).collect()
}

/// Takes a column's model through its history, with each step at its row.
struct Replay<'a> {
    steps: &'a [Step],
}

impl<'a> Replay<'a> {
    fn new(prepared: &'a Prepared, index: usize) -> Self {
        let done =
            prepared.adjustment(index).filter(|_| prepared.columns[index].activity.is_none());
        Self { steps: done.map_or(&[], |done| &done.level.steps) }
    }

    /// Before the model reads this one of the rows that were kept.
    fn reach(&mut self, row: usize, model: &mut ColumnModel) {
        while let [step, later @ ..] = self.steps
            && step.position <= row
        {
            model.step(step.rise);
            self.steps = later;
        }
    }
}

/// The column as it stood before its history, with no scale as yet.
fn bare_column(simd: Path, prepared: &Prepared, index: usize) -> Column {
    let kept = &prepared.kept;
    let own = &prepared.columns[index];
    let readings = own.readings.len();
    // The zeros of a column that is mostly zero are readings here, and tie with each other.
    let fitted = own.model.as_ref().filter(|_| own.activity.is_none());
    let present = kept
        .present(index)
        .filter(|k| prepared.levels(index)[kept.present(index).get(k)].is_finite());
    let mut levels = present.gather(prepared.levels(index)).into_owned();
    let spread = Spread::of(simd, &levels);
    let mut model = fitted.map_or(ColumnModel::of_noise(spread), |model| model.rewound(readings));
    // A rare peak, such as a nightly job's, shows only as a season in the sizes.
    if fitted.is_none() && spread.scale > 0.0 {
        levels.iter_mut().for_each(|x| *x -= spread.centre);
        for (number, season) in prepared.seasons.iter().enumerate() {
            let profile = season.centre(&present, &mut levels);
            let noise = median(simd, &Vec::from_iter(levels.iter().map(|x| x.abs())));
            let peaks =
                profile.iter().map(|&level| if level.abs() > SPIKE * noise { level } else { 0.0 });
            model.add_season(number, &Vec::from_iter(peaks));
        }
    }
    Replay::new(prepared, index).steps.iter().for_each(|step| model.step(-step.rise));
    model.allow_to_wander(readings);
    let times: Vec<f64> = own.readings.iter().map(|row| kept.elapsed(row)).collect();
    let gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let swings = own.swings.as_ref().filter(|_| fitted.is_some());
    let swing = swings.map(|own| own.unit.abs() * standard_deviation(simd, &own.values));
    let is_constant = spread.scale == 0.0;
    Column {
        freshness: if is_constant { Freshness::new(false, false) } else { own.freshness },
        scale: model.units().own(1.0).abs().into(),
        swing: swing
            .filter(|_| !model.is_walk() && !model.has_season())
            .unwrap_or(0.0)
            .min(f64::MAX),
        model,
        amplitude: 0.0,
        cycles: Vec::new(),
        first_season: 0,
        interval: typical_size(simd, &gaps),
        last_time: times.first().copied().unwrap_or(0.0),
        is_constant,
        late: (kept.present(index).len() < Late::FEWEST).then(Late::default),
        alarms: (0, 0),
        season: 0.0,
        effect: own.effect.clone(),
    }
}

/// The condition in a row of the input.
fn condition(kept: &Kept, row: usize) -> &[f64] {
    kept.conditions.as_ref().map_or(&[], |own| own.row(row))
}

fn column(simd: Path, prepared: &Prepared, index: usize, seed: u64) -> Column {
    let kept = &prepared.kept;
    let mut column = bare_column(simd, prepared, index);
    let mut trial = column.clone();
    let mut replay = Replay::new(prepared, index);
    let mut read = |(row, &value): (usize, &f64)| {
        replay.reach(row, &mut trial.model);
        let phases: Vec<usize> = prepared.seasons.iter().map(|own| own.phase(row)).collect();
        let strata = prepared.conditioned.as_ref().map(|own| &own.strata);
        let condition = Condition::new(strata, condition(kept, kept.rows.get(row)));
        let chance = || Chances::new(seed, row as u64).draw();
        trial.read(value, condition, kept.elapsed(row), &phases, chance).unwrap_or_default()
    };
    let readings: Vec<Reading> =
        kept.values().column(index).iter().enumerate().map(&mut read).collect();
    let rows = Subset::all(readings.len()).filter(|row| readings[row].moves());
    let mut deviations: Vec<f64> = rows.iter().map(|row| readings[row].deviation).collect();
    let centre = Spread::of(simd, &deviations).centre;
    deviations.iter_mut().for_each(|x| *x -= centre);
    for (number, season) in prepared.seasons.iter().enumerate() {
        let grid = season.phase_grid();
        let scales = season.scales(simd, &rows, &deviations);
        deviations.iter_mut().zip(rows.iter()).for_each(|(x, row)| *x /= scales[season.phase(row)]);
        let levels = column.model.seasonal_levels(number).unwrap_or(vec![0.0; grid.phases]);
        let variance = squares_about(&levels, mean(&levels)) / levels.len() as f64;
        column.amplitude = column.amplitude.hypot(variance.sqrt()).min(f64::MAX);
        column.cycles.push(cycle(grid, &filtered(grid, &levels, column.model.weights()), &scales));
    }
    let typical = Spread::about(simd, &deviations, 0.0).scale;
    // A series with no noise leaves nothing, or only rounding errors.
    column.scale = (column.scale.get() * typical.max(f64::EPSILON.sqrt()))
        .clamp(f64::MIN_POSITIVE, f64::MAX)
        .into();
    column
}

/// A model fits its own rows better than later ones, by Akaike's final prediction error.
fn optimism(prepared: &Prepared, index: usize, column: &Column) -> f64 {
    let rows = &prepared.columns[index].readings;
    let seasons = prepared.seasons.iter().enumerate();
    let followed = seasons.filter(|own| column.model.seasonal_levels(own.0).is_some());
    let levels: usize = followed.map(|own| own.1.level_groups(rows).count()).sum();
    let levels = levels + column.effect.as_ref().map_or(0, Effect::freedom);
    let fitted =
        ((levels + column.model.weights().len()) as f64 / rows.len().max(1) as f64).min(0.5);
    ((1.0 + fitted) / (1.0 - fitted)).sqrt()
}

pub fn source(context: Context, prepared: &Prepared, seed: u64) -> Result<Source> {
    let kept = &prepared.kept;
    let width = kept.values().columns();
    let rows = kept.rows.total();
    memory::room_for_vectors(rows.min(ENOUGH_ROWS), 8 * width)?;
    memory::room_for_vectors(rows, 8 * context.at_once(width))?;
    let columns = context.map(width, |index| Ok(column(context.simd, prepared, index, seed)))?;
    let optimisms: Vec<f64> =
        columns.iter().enumerate().map(|(k, own)| optimism(prepared, k, own)).collect();
    let mut source = Source {
        rows: 0,
        elapsed: 0.0,
        interval: prepared.usual_interval(context.simd),
        seasons: prepared
            .seasons
            .iter()
            .map(|season| Phase::new(season.phase_grid(), rows))
            .collect(),
        columns,
        recent: Ring::new(rows.min(ENOUGH_ROWS), width),
        strata: prepared.conditioned.as_ref().map(|own| own.strata.clone()),
        novel: Default::default(),
        phases: Vec::new(),
    };
    let mut replays: Vec<Replay> = (0..width).map(|index| Replay::new(prepared, index)).collect();
    let mut values = vec![f64::NAN; width];
    for row in 0..rows {
        let place = kept.rows.before(row);
        let was_kept = place < kept.rows.len() && kept.rows.get(place) == row;
        for (index, value) in values.iter_mut().enumerate() {
            replays[index].reach(place, &mut source.columns[index].model);
            *value = if was_kept { kept.values().get(place, index) } else { f64::NAN };
        }
        let input = Row {
            values: &values,
            elapsed: Some(kept.input_elapsed(row)),
            clock: kept.clock().map(|own| own[row]),
            condition: condition(kept, row),
        };
        source.take(input, &mut Chances::new(!seed, row as u64));
        let readings = source.recent.row_mut(row as u64).iter_mut().zip(&optimisms);
        for (reading, optimism) in readings.filter(|own| own.0.moves()) {
            reading.deviation = bounded(reading.deviation * optimism);
        }
        context.check()?;
    }
    Ok(source)
}
