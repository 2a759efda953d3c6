//! The second stage: every channel, with the ranks of its baseline.

mod channel;
pub mod cusum;
pub mod gain;
pub mod joint;
pub mod limits;
pub mod ranks;
mod roughness;
pub mod signal;
mod swings;
mod table;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::channel::{Channel, Pass};
use self::cusum::Cusums;
use self::joint::Joint;
use self::signal::{SETTLING, Signal};
use super::source::Source;
use super::source::novel::LASTING;
use super::source::reading::{Reading, bounded};
use crate::channels::Given;
use crate::numeric::median::MAD_TO_SD;
use crate::numeric::simd::{Path, Simd};
use crate::prepare::spikes::SPIKE;

/// The channel that has passed its limit, with the index of its signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Leader {
    Size(usize),
    Level(usize),
    /// With the index of the octave.
    Swings(usize, usize),
    Gain(usize),
    Roughness(usize),
    Depth,
    Correlation,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Regime {
    /// The first row after the last alarm.
    pub since: u64,
    /// One for each column, and then one for each of the `givens`.
    pub signals: Vec<Signal>,
    pub givens: Vec<Given>,
    /// `None` with one column.
    pub joint: Option<Joint>,
    /// The last row with a reading so far out that it may be a step.
    pub outlier: u64,
    /// Room for what [`Signal::rank`] gives of each signal.
    #[serde(skip)]
    ranks: Vec<[f32; 2]>,
}

/// What a given reads, which needs every column of its own.
#[inline(always)]
fn residual(given: &Given, readings: &[Reading]) -> Reading {
    let rest = given.apply(|k| if readings[k].moves() { readings[k].deviation } else { f64::NAN });
    Reading { deviation: if rest.is_nan() { rest } else { bounded(rest) }, ..Reading::default() }
}

impl Regime {
    pub fn reading(&self, source: &Source, signal: usize, row: u64) -> Reading {
        let readings = source.recent.row(row);
        let given = signal.checked_sub(readings.len());
        given.map_or_else(|| readings[signal], |given| residual(&self.givens[given], readings))
    }

    /// A signal's unmasked readings in some rows.
    pub fn readings(&self, source: &Source, signal: usize, rows: Range<u64>) -> Vec<Reading> {
        rows.map(|row| self.reading(source, signal, row)).filter(|own| !own.is_masked()).collect()
    }

    /// Learns a signal afresh from the rows of its regime. Its CUSUMs stay.
    #[cold]
    fn learn(&mut self, simd: Path, source: &mut Source, number: usize, seed: u64) {
        let rows = source.held(self.signals[number].since);
        let mut signal = self.signals[number].clone();
        signal.measure(simd, &self.readings(source, number, rows.clone()));
        for row in rows {
            let reading = self.reading(source, number, row);
            let pass = &mut Pass::new(seed.wrapping_add(number as u64), row);
            let ranks = (!reading.is_masked()).then(|| signal.rank(pulp::Scalar, pass, reading));
            if let Some(([share, typical], column)) = ranks.zip(source.columns.get(number)) {
                let square = signal.size.score(pulp::Scalar, pass, share);
                signal.follow(pulp::Scalar, pass, &reading, column.scale);
                source.recent.row_mut(row)[number].score = square.sqrt().copysign(typical);
            }
        }
        let channels = signal.channels_mut().zip(self.signals[number].channels_mut());
        channels.for_each(|(new, old)| new.cusums = old.cusums);
        self.signals[number] = signal;
        // A column's new scale turns every row.
        self.joint.iter_mut().for_each(|joint| joint.correlation.forget_ranks());
    }

    /// Scores one of the source's rows, and returns the highest CUSUM over its limit.
    #[inline(always)]
    pub fn take<S: Simd>(
        &mut self,
        s: S,
        simd: Path,
        source: &mut Source,
        row: u64,
        seed: u64,
    ) -> f32 {
        let pass = &mut Pass::new(seed, row);
        let readings = source.recent.row_mut(row);
        let width = readings.len();
        let mut is_due = false;
        self.ranks.resize(self.signals.len(), [0.0; 2]);
        // Each loop is short, so that the processor can overlap its turns.
        for (number, (signal, ranks)) in self.signals.iter_mut().zip(&mut self.ranks).enumerate() {
            let (reading, is_late) = match number.checked_sub(width) {
                None => (readings[number], source.columns[number].is_late()),
                Some(given) => (residual(&self.givens[given], readings), false),
            };
            *ranks = [f32::NAN, 0.0];
            if !reading.is_masked() && !is_late {
                if signal.is_settled() {
                    *ranks = signal.rank(s, pass, reading);
                }
                signal.count = signal.count.saturating_add(1);
                signal.is_due = signal.count == SETTLING || signal.count == LASTING;
                is_due |= signal.is_due;
            }
        }
        for (number, (signal, &[share, typical])) in
            self.signals.iter_mut().zip(&self.ranks).enumerate()
        {
            let square = if share.is_nan() { share } else { signal.size.score(s, pass, share) };
            if let Some(reading) = readings.get_mut(number) {
                reading.score = square.sqrt().copysign(typical);
            }
            if f64::from(typical.abs()) > SPIKE * MAD_TO_SD {
                self.outlier = row;
            }
        }
        let depth = self.joint.as_mut().and_then(|joint| joint.outlyingness(pass, readings));
        for ((signal, reading), column) in
            self.signals.iter_mut().zip(&*readings).zip(&source.columns)
        {
            if !reading.score.is_nan() {
                signal.follow(s, pass, reading, column.scale);
            }
        }
        if let Some((joint, depth)) = self.joint.as_mut().zip(depth) {
            joint.take(s, pass, depth, self.ranks.iter().map(|own| own[1]));
        }
        let statistic = pass.highest.highest();
        for number in (0..self.signals.len()).take_while(|_| is_due) {
            if std::mem::take(&mut self.signals[number].is_due) {
                self.learn(simd, source, number, seed);
            }
        }
        statistic
    }

    pub fn channels_mut(&mut self) -> Vec<(Leader, &mut Channel)> {
        let mut channels = Vec::new();
        for (index, signal) in self.signals.iter_mut().enumerate() {
            channels.push((Leader::Size(index), &mut signal.size));
            channels.extend(signal.level.iter_mut().map(|own| (Leader::Level(index), own)));
            let swings = signal.swings.iter_mut().enumerate();
            channels.extend(swings.map(|(k, own)| (Leader::Swings(index, k), &mut own.channel)));
            channels
                .extend(signal.gain.iter_mut().map(|own| (Leader::Gain(index), &mut own.channel)));
            channels.extend(
                signal.roughness.iter_mut().map(|own| (Leader::Roughness(index), &mut own.channel)),
            );
        }
        let joint = self.joint.iter_mut().flat_map(Joint::channels_mut);
        channels.extend([Leader::Depth, Leader::Correlation].into_iter().zip(joint));
        channels
    }

    /// The channel that is farthest beyond its limit.
    pub fn leader(&mut self) -> Option<Leader> {
        let channels = self.channels_mut().into_iter();
        channels.max_by(|a, b| a.1.excess().total_cmp(&b.1.excess())).map(|own| own.0)
    }

    /// Drops the evidence of one channel, or of all.
    pub fn reset(&mut self, only: Option<Leader>) {
        for (leader, channel) in self.channels_mut() {
            if only.is_none_or(|only| only == leader) {
                channel.cusums = Cusums::default();
            }
        }
    }

    /// Goes on from the row `next`, with no evidence.
    fn begin(&mut self, next: u64) {
        self.since = next;
        self.reset(None);
    }

    /// Starts these columns afresh as in [`Signal::restart`], with all that rests on them. The
    /// others stay under watch.
    pub fn restart(&mut self, columns: &[usize], onset: u64, next: u64) {
        let givens = self.signals.len() - self.givens.len()..self.signals.len();
        columns.iter().copied().chain(givens).for_each(|k| self.signals[k].restart(onset, next));
        self.joint.iter_mut().flat_map(Joint::channels_mut).for_each(Channel::forget_ranks);
        self.begin(next);
    }

    /// Goes back to a `former` regime, in all that was started afresh since.
    pub fn restore(&mut self, former: Self, onset: u64, next: u64) {
        for (signal, former) in self.signals.iter_mut().zip(former.signals) {
            if signal.since != former.since {
                *signal = former;
                signal.carry_on(onset, next);
            }
        }
        self.joint = former.joint;
        self.begin(next);
    }

    /// Whether it fits the source, as a saved one may not.
    pub fn is_sound(&self, source: &Source) -> bool {
        let width = source.columns.len();
        let fits = |(index, own): (usize, &Signal)| {
            let has_only_sizes = own.clone().channels_mut().count() == 1;
            own.onset.max(own.since) <= source.rows
                && own.swings.len() <= swings::OCTAVES
                && (index < width || has_only_sizes)
        };
        self.since <= source.rows
            && self.outlier <= source.rows
            && self.signals.len() == width + self.givens.len()
            && self.signals.iter().enumerate().all(fits)
            && self.givens.iter().all(|own| own.fits(width))
            && self.joint.as_ref().is_none_or(|joint| joint.is_sound(width))
            && self
                .clone()
                .channels_mut()
                .iter()
                .all(|own| own.1.limit.get() > 0.0 && own.1.ranks.is_sound())
    }
}
