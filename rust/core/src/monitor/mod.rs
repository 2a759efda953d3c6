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
mod predictor;
mod ranks;
mod recent;
mod regime;
mod state;
mod table;

pub use alarm::Alarm;
pub use cusum::{Cusums, Test};
pub use ranks::Ranks;
pub use recent::RECENT;
pub use state::State;

use self::column::Reading;
use self::learn::Learnt;
use self::ranks::Strata;
use self::recent::{ABSENT, Ring};
use self::regime::{Regime, SETTLING, bounded};
use crate::numeric::simd::{Path, vectorized};
use crate::prepare::season::{Period, Seasons};
use crate::prepare::{self, Kept, Missing, Prepared};
use crate::{Context, Result, Series, memory};

/// Values stop here, so that their sums cannot overflow.
const LARGEST: f64 = 1e290;
/// The share of the false alarms that the columns have together, where there are several. They overlap
/// with those of the sum, so the run length is longer than asked by up to this share.
const COLUMN_SHARE: f64 = 0.2;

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
}

/// A uniform number that follows from the seed, the row and the channel alone, by SplitMix64.
#[inline(always)]
fn chance(seed: u64, row: u64, channel: usize) -> f32 {
    let mut bits =
        (row.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ seed).wrapping_add((channel as u64) << 40);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits >> 40) as i32 as f32 / (1 << 24) as f32
}

/// The key of the sum of so many scores: 32 an octave of one plus its distance from the mean, in standard
/// deviations, to either side of the middle.
#[inline(always)]
fn joint_key(sum: f32, count: f32) -> u8 {
    let distance = (sum - count) / (2.0 * count).sqrt();
    let steps = (((1.0 + distance.abs()).to_bits() - 1f32.to_bits()) >> 18).min(127) as u8;
    if distance < 0.0 { 127 - steps } else { 128 + steps }
}

impl Monitor {
    pub fn new(context: Context, history: Series, options: &Options) -> Result<Self> {
        let kept = Kept::new(context, history, options.missing)?;
        let preparing = prepare::Options {
            levels: true,
            moves: false,
            seasons: &options.seasons,
            seed: options.seed,
        };
        let prepared = Prepared::new(context, kept, preparing)?;
        let kept = &prepared.kept;
        let width = kept.values().columns();
        memory::room_for(kept.values().shape(), 3, 10 * context.at_once(width))?;
        let learnt = context.map(width, |index| learn::column(context, &prepared, index))?;
        let first = kept.rows.before(options.since);
        let regime = |own: &Learnt| {
            let deviations = own.readings[first..].iter().filter_map(|&reading| reading?.deviation);
            Regime::new(context.simd, &deviations.collect::<Vec<f64>>())
        };
        let rows = kept.rows.total();
        let elapsed = kept.input_elapsed(rows - 1);
        let mut monitor = Self::with(State {
            seed: options.seed,
            rows: 0,
            since: options.since as u64,
            elapsed,
            interval: prepared.usual_interval(context.simd),
            dials: prepared.seasons.iter().map(|season| season.dial()).collect(),
            columns: learnt.iter().map(|own| own.column.clone()).collect(),
            regimes: learnt.iter().map(regime).collect(),
            joint: Strata::default(),
            cusums: vec![Cusums::default(); width + 1],
            limits: Vec::new(),
            deviations: Ring::new(width),
            scores: Ring::new(width + 1),
            statistics: Ring::new(1),
        });
        monitor.state.limits = monitor.limits(&prepared, &learnt, options.run_length);
        for row in first..kept.rows.len() {
            monitor.state.rows = kept.rows.get(row) as u64;
            monitor.rank(context.simd, |_, index| learnt[index].readings[row]);
        }
        monitor.state.rows = rows as u64;
        monitor.state.cusums.fill(Cusums::default());
        monitor.state.statistics = Ring::new(1);
        Ok(monitor)
    }

    fn with(state: State) -> Self {
        Self {
            of_column: Test::for_columns(1),
            of_all: Test::for_columns(state.columns.len()),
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
        let is_refused = |row: &[f64]| {
            !row.iter().zip(columns).fold(true, |all, (&x, own)| all & own.accepts(x))
        };
        let first = values.chunks_exact(columns.len()).position(is_refused)? * columns.len();
        values[first..].iter().zip(columns).position(|(&x, own)| !own.accepts(x)).map(|k| first + k)
    }

    fn test(&self, channel: usize) -> &Test {
        if channel < self.state.columns.len() { &self.of_column } else { &self.of_all }
    }

    fn limits(&self, prepared: &Prepared, learnt: &[Learnt], run_length: f64) -> Vec<f32> {
        let width = learnt.len() as f64;
        let rows = prepared.kept.rows.total() as f64;
        let active = |own: &Learnt| own.readings.iter().flatten().count().max(1) as f64 / rows;
        let most_active = learnt.iter().map(active).fold(0.0, f64::max);
        let watched = (run_length - SETTLING as f64 / most_active).max(0.5 * run_length);
        // A profile is off by the mean of the cycles that it was learnt from, in every later cycle alike.
        let seasonal: f64 = prepared
            .seasons
            .iter()
            .map(|season| 1.0 + PROFILE_ERROR / season.cycles() as f64)
            .product();
        let for_columns = if learnt.len() > 1 { COLUMN_SHARE } else { 1.0 };
        let limit = |test: &Test, scores: f64, inflation: f64| {
            (test.limit(scores).max(1.0) * inflation * seasonal) as f32
        };
        let own = |own: &Learnt| {
            limit(&self.of_column, watched * active(own) * width / for_columns, own.inflation)
        };
        let inflation = learnt.iter().map(|own| own.inflation).sum::<f64>() / width;
        let any_active = 1.0 - learnt.iter().map(|own| 1.0 - active(own)).product::<f64>();
        let joint = limit(&self.of_all, watched * any_active / (1.0 - COLUMN_SHARE), inflation);
        learnt.iter().map(own).chain([joint]).collect()
    }

    /// Ranks and scores the next row, and returns the highest CUSUM over its limit.
    #[inline(always)]
    fn rank(
        &mut self,
        simd: Path,
        mut read: impl FnMut((&mut column::Column, &Regime), usize) -> Option<Reading>,
    ) -> f32 {
        let state = &mut self.state;
        let row = state.rows;
        let width = state.columns.len();
        let deviations = state.deviations.row_mut(row);
        let scores = state.scores.row_mut(row);
        let mut highest = Cusums::default();
        let mut sum = 0.0;
        let mut count = 0u32;
        for (index, (column, regime)) in
            state.columns.iter_mut().zip(&mut state.regimes).enumerate()
        {
            deviations[index] = ABSENT;
            scores[index] = ABSENT;
            let Some(reading) = read((column, regime), index) else { continue };
            let deviation = reading.deviation.map_or(regime.centre, bounded);
            deviations[index] = deviation as f32;
            let Some(share) =
                regime.rank(simd, deviation, reading.stratum, chance(state.seed, row, index))
            else {
                continue;
            };
            let score = self.of_column.score(share);
            scores[index] = score;
            self.of_column.add(&mut state.cusums[index], score);
            highest.raise_to(&state.cusums[index], state.limits[index]);
            sum += score;
            count += 1;
        }
        scores[width] = ABSENT;
        if width > 1 && count > 0 {
            // Rows are ranked among those that lack about as many columns.
            let stratum = u32::BITS - (width as u32 - count).leading_zeros();
            let key = joint_key(sum, count as f32);
            scores[width] = self.of_all.score(state.joint.next(
                stratum as u8,
                key,
                chance(state.seed, row, width),
            ));
            self.of_all.add(&mut state.cusums[width], scores[width]);
            highest.raise_to(&state.cusums[width], state.limits[width]);
        }
        let statistic = highest.highest();
        state.statistics.row_mut(row)[0] = statistic;
        state.rows += 1;
        statistic
    }

    /// Explains the alarm of the last row, and starts afresh.
    #[cold]
    fn raise(&mut self, simd: Path) -> Alarm {
        let state = &self.state;
        let excess = |&channel: &usize| state.cusums[channel].highest() / state.limits[channel];
        let leader = (0..state.limits.len()).max_by(|a, b| excess(a).total_cmp(&excess(b)));
        let alarm = self.explain(simd, leader.unwrap_or(0));
        let state = &mut self.state;
        state.regimes.iter_mut().for_each(Regime::restart);
        state.joint = Strata::default();
        state.cusums.fill(Cusums::default());
        state.since = state.rows;
        alarm
    }

    /// Takes rows in order, and returns the alarms that they raise.
    pub fn update(&mut self, simd: Path, rows: Rows) -> Vec<Alarm> {
        let mut alarms = Vec::new();
        let mut phases = vec![0; self.state.dials.len()];
        vectorized!(simd, |_s| for (index, values) in
            rows.values.chunks_exact(self.columns()).enumerate()
        {
            let state = &mut self.state;
            let time = rows.elapsed.get(index).copied().unwrap_or(state.elapsed + state.interval);
            state.elapsed = time;
            for (phase, dial) in phases.iter_mut().zip(&state.dials) {
                *phase = dial.phase(match dial.period {
                    Period::Rows(_) => state.rows as f64,
                    Period::Seconds(_) => rows.clock.get(index).copied().unwrap_or(dial.origin),
                });
            }
            let statistic = self.rank(
                simd,
                #[inline(always)]
                |(column, regime), index| {
                    column.read(values[index], time, &phases, [regime.centre, regime.scale])
                },
            );
            if statistic > 1.0 {
                alarms.push(self.raise(simd));
            }
        });
        alarms
    }
}
