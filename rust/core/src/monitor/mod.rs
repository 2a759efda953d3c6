//! Watches a series as its rows arrive, with a known mean number of rows between false alarms.
//!
//! The history is prepared as for `detect`, which gives each column's model. A new cell is then a
//! deviation, a sequential rank, a chi-squared score, and a step of some CUSUMs. The sum of a row's
//! scores is ranked in turn, so that the columns may depend on each other in any way.

mod alarm;
mod column;
mod cusum;
mod cycle;
mod learn;
mod ranks;
mod recent;
mod regime;
mod state;
mod table;
mod tile;

pub use alarm::Alarm;
pub use cusum::{Cusums, Test};
pub use ranks::{Place, Ranks};
pub use recent::RECENT;
pub use state::State;

use std::ops::Range;

use self::learn::Learnt;
use self::ranks::Strata;
use self::recent::Ring;
use self::regime::{Regime, SETTLING};
use self::tile::{TILE, Tile};
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::season::{Period, Seasons};
use crate::prepare::{self, Kept, Missing, Prepared};
use crate::search::SIDE_SHARE;
use crate::{Context, Result, Series, memory};

/// The share of a profile's error that is allowed for. Ranks absorb part of it, and with all of it the
/// case "a daily cycle in scale" runs three times as long as asked.
const PROFILE_ERROR: f64 = 0.5;

#[derive(Debug, Clone)]
pub struct Options {
    /// The mean number of rows between false alarms.
    pub run_length: f64,
    pub missing: Missing,
    pub seasons: Seasons,
    pub seed: u64,
    /// The first row of the history's last regime.
    pub since: usize,
}

/// Rows that have arrived. NaN abstains.
#[derive(Debug, Clone, Copy)]
pub struct Rows<'a> {
    /// Row by row.
    pub values: &'a [f64],
    /// As in [`crate::Times`], and counted from the history's first row. Either may be empty,
    /// unless a season follows the clock.
    pub elapsed: &'a [f64],
    pub clock: &'a [f64],
}

#[derive(Debug, Clone)]
pub struct Monitor {
    state: State,
    of_column: Test,
    of_all: Test,
    /// Room for the CUSUMs as they were before a tile.
    before: Vec<Cusums>,
}

impl Monitor {
    pub fn new(context: Context, history: Series, options: &Options) -> Result<Self> {
        let kept = Kept::new(context, history, options.missing)?;
        let preparing = prepare::Options {
            levels: true,
            // That of `detect` by default.
            false_alarm: 0.05,
            moves: false,
            seasons: &options.seasons,
            seed: options.seed,
        };
        let prepared = Prepared::new(context, kept, preparing)?;
        let kept = &prepared.kept;
        let width = kept.values().columns();
        memory::room_for(kept.values().shape(), 3, 10 * context.at_once(width))?;
        let learnt = context.map(width, |index| learn::column(context, &prepared, index))?;
        let regime = |own: &Learnt| {
            let deviations = own.readings[options.since..]
                .iter()
                .map(|own| own.deviation)
                .filter(|x| !x.is_nan());
            Regime::new(context.simd, &deviations.collect::<Vec<f64>>())
        };
        let rows = kept.rows.total();
        let elapsed = kept.input_elapsed(rows - 1);
        let mut monitor = Self::with(State {
            seed: options.seed,
            rows: options.since as u64,
            since: options.since as u64,
            elapsed,
            interval: prepared.usual_interval(context.simd),
            dials: prepared.seasons.iter().map(|season| season.dial()).collect(),
            columns: learnt.iter().map(|own| own.column.clone()).collect(),
            regimes: learnt.iter().map(regime).collect(),
            joint: Strata::default(),
            cusums: vec![Cusums::default(); width + 1],
            limits: vec![f32::INFINITY; width + 1],
            deviations: Ring::new(width),
            scores: Ring::new(width + 1),
            statistics: Ring::new(1),
        });
        let mut tile = Tile::new(rows, width);
        for first in (options.since..rows).step_by(TILE) {
            let count = TILE.min(rows - first);
            for (readings, own) in tile.columns_mut().zip(&learnt) {
                readings[..count].copy_from_slice(&own.readings[first..first + count]);
            }
            monitor.watch(context.simd, &mut tile, count);
        }
        monitor.state.limits = monitor.limits(&prepared, &learnt, options.run_length);
        monitor.state.cusums.fill(Cusums::default());
        monitor.state.statistics = Ring::new(1);
        Ok(monitor)
    }

    fn with(state: State) -> Self {
        Self {
            of_column: Test::for_columns(1),
            of_all: Test::for_columns(state.columns.len()),
            before: Vec::new(),
            state,
        }
    }

    /// `None` if the state is damaged.
    pub fn resume(state: State) -> Option<Self> {
        state.is_sound().then(|| Self::with(state))
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn rows(&self) -> u64 {
        self.state.rows
    }

    pub fn columns(&self) -> usize {
        self.state.columns.len()
    }

    /// The highest CUSUM over its limit, for each of the recent rows after the history.
    pub fn statistics(&self) -> Vec<f64> {
        let rows = self.state.rows;
        self.state.statistics.column(rows.saturating_sub(RECENT as u64)..rows, 0).collect()
    }

    /// The index of the first of these values that would abstain, as missing or as no price.
    pub fn first_refused(&self, values: &[f64]) -> Option<usize> {
        let columns = &self.state.columns;
        // Most blocks are finite throughout, and only columns of prices need a further look.
        let block = values
            .chunks(TILE)
            .position(|some| !some.iter().fold(true, |all, x| all & x.is_finite()));
        let first =
            block.and_then(|block| (block * TILE..values.len()).find(|&k| !values[k].is_finite()));
        let prices = columns.iter().enumerate().filter(|column| column.1.logarithm);
        let not_price =
            |(index, _)| (index..values.len()).step_by(columns.len()).find(|&k| values[k] <= 0.0);
        prices.filter_map(not_price).chain(first).min()
    }

    fn test(&self, channel: usize) -> &Test {
        if channel < self.state.columns.len() { &self.of_column } else { &self.of_all }
    }

    fn limits(&self, prepared: &Prepared, learnt: &[Learnt], run_length: f64) -> Vec<f32> {
        let width = learnt.len() as f64;
        let rows = prepared.kept.rows.total() as f64;
        let active = |own: &Learnt| {
            own.readings.iter().filter(|own| !own.abstains()).count().max(1) as f64 / rows
        };
        let most_active = learnt.iter().map(active).fold(0.0, f64::max);
        let watched = (run_length - SETTLING as f64 / most_active).max(0.5 * run_length);
        // A profile is off by the mean of the cycles that it was learnt from, in every later cycle alike.
        let seasonal: f64 = prepared
            .seasons
            .iter()
            .map(|season| 1.0 + PROFILE_ERROR / season.cycles() as f64)
            .product();
        // The columns' false alarms overlap with those of the sum, so the run length is longer than
        // asked by up to their share.
        let for_columns = if learnt.len() > 1 { SIDE_SHARE } else { 1.0 };
        let limit = |test: &Test, scores: f64, inflation: f64| {
            (test.limit(scores).max(1.0) * inflation * seasonal) as f32
        };
        let own = |own: &Learnt| {
            limit(&self.of_column, watched * active(own) * width / for_columns, own.inflation)
        };
        let inflation = learnt.iter().map(|own| own.inflation).sum::<f64>() / width;
        let any_active = 1.0 - learnt.iter().map(|own| 1.0 - active(own)).product::<f64>();
        let joint = limit(&self.of_all, watched * any_active / (1.0 - SIDE_SHARE), inflation);
        learnt.iter().map(own).chain([joint]).collect()
    }

    /// Takes the first rows of a tile, and starts afresh after each alarm.
    fn watch(&mut self, simd: Path, tile: &mut Tile, count: usize) -> Vec<Alarm> {
        let mut alarms = Vec::new();
        let mut first = 0;
        while first < count {
            let (taken, leader) = self.take(simd, tile, first..count);
            first += taken;
            if let Some(channel) = leader {
                alarms.push(self.explain(simd, channel));
                let state = &mut self.state;
                state.regimes.iter_mut().for_each(Regime::restart);
                state.joint = Strata::default();
                state.cusums.fill(Cusums::default());
                state.since = state.rows;
            }
        }
        alarms
    }

    /// The time of each of these rows, and its phase in each season.
    fn times(&mut self, rows: Rows, part: Range<usize>) -> (Vec<f64>, Vec<usize>) {
        let state = &mut self.state;
        let mut times = Vec::with_capacity(part.len());
        let mut phases = Vec::with_capacity(part.len() * state.dials.len());
        for (row, index) in (state.rows..).zip(part) {
            state.elapsed =
                rows.elapsed.get(index).copied().unwrap_or(state.elapsed + state.interval);
            times.push(state.elapsed);
            phases.extend(state.dials.iter().map(|dial| {
                dial.phase(match dial.period {
                    Period::Rows(_) => row as f64,
                    Period::Seconds(_) => rows.clock.get(index).copied().unwrap_or(dial.origin),
                })
            }));
        }
        (times, phases)
    }

    /// Takes rows in order, and returns the alarms that they raise.
    pub fn update(&mut self, simd: Path, rows: Rows) -> Vec<Alarm> {
        let width = self.columns();
        let seasons = self.state.dials.len();
        let mut alarms = Vec::new();
        let mut tile = Tile::new(rows.values.len() / width, width);
        for (number, values) in rows.values.chunks(TILE * width).enumerate() {
            let count = values.len() / width;
            let (times, phases) = self.times(rows, number * TILE..number * TILE + count);
            for (index, (readings, column)) in
                tile.columns_mut().zip(&mut self.state.columns).enumerate()
            {
                vectorized!(simd, |_s| for (row, (reading, &time)) in
                    readings.iter_mut().zip(&times).enumerate()
                {
                    *reading =
                        column.read(values[row * width + index], time, &phases[row * seasons..]);
                });
            }
            alarms.extend(self.watch(simd, &mut tile, count));
        }
        alarms
    }
}
