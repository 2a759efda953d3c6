//! The second stage: every channel, with the ranks of its baseline.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::channel::{Channel, Keyed, Pass, Purpose, size_key};
use super::cusum::Cusums;
use super::explain::leap::leap;
use super::joint::Joint;
use super::reading::Reading;
use super::signal::{SETTLING, Signal};
use super::source::{Source, Tile};
use crate::channels::Given;
use crate::numeric::simd::{Path, Simd};
use crate::prepare::spikes::SHORTEST_LEVEL;

/// A new regime has lasted after this many rows. That many readings give its scale within a tenth.
pub const LASTING: u64 = 200;

/// The channel that has passed its limit, with the index of its signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Leader {
    Size(usize),
    Level(usize),
    /// One reading, at this row.
    Jump(usize, u64),
    /// The last rows of a column that is still settling.
    Leap(usize),
    /// With the index of the time scale.
    Swings(usize, usize),
    Depth,
    Correlation,
}

/// A signal's scores in the rows that it was learnt from.
#[derive(Debug, Default)]
pub struct Learnt {
    pub sizes: Vec<f32>,
    pub levels: Vec<f32>,
    pub swings: Vec<Vec<f32>>,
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
    /// The column and the row of a reading that may be a step.
    pub jump: Option<(usize, u64)>,
}

/// What a given reads, which needs every column of its own.
#[inline(always)]
fn residual(given: &Given, reading: impl Fn(usize) -> Reading) -> Reading {
    let residual =
        given.apply(|k| if reading(k).moves() { reading(k).deviation } else { f64::NAN });
    if residual.is_nan() { Reading::default() } else { Reading::new(residual) }
}

/// Room for the work on a tile.
#[derive(Default)]
pub struct Room {
    /// Each signal's deviations in its typical ones, or zero where it has none that is judged.
    pub typical: Vec<Vec<f32>>,
    given: Vec<Reading>,
}

/// Gives a column's time scales the blocks that end with the row with this index.
#[inline(always)]
fn take_swings<S: Simd>(
    s: S,
    pass: &mut Pass,
    signal: &mut Signal,
    source: &Source,
    column: usize,
    index: usize,
    mut scored: impl FnMut(usize, f32),
) {
    let since = source.recent.held(signal.since, source.rows).start;
    for (number, swings) in signal.swings.iter_mut().enumerate() {
        let rows = swings.rows(since, pass.first + index as u64 + 1);
        if let Some(size) = rows.and_then(|rows| swings.size(&source.recent, column, rows)) {
            pass.keys[0].clear();
            pass.keys[0].push(Keyed::new(
                index,
                0,
                size_key(source.columns[column].scale.divide(size)),
            ));
            swings.channel.take(s, pass, 0, column, Purpose::Swings);
            scored(number, pass.keys[0][0].score);
        }
    }
}

impl Regime {
    pub fn reading(&self, source: &Source, signal: usize, row: u64) -> Reading {
        let readings = source.recent.row(row);
        signal.checked_sub(readings.len()).map_or_else(
            || readings[signal],
            |given| residual(&self.givens[given], |k| readings[k]),
        )
    }

    /// A column's deviation in a row, in its typical ones, or zero if it has none that is judged.
    pub fn typical(&self, source: &Source, column: usize, row: u64) -> f32 {
        let signal = &self.signals[column];
        let reading = source.recent.row(row)[column];
        if signal.is_settled() && !reading.is_masked() {
            signal.scale.divide(signal.deviation(reading)) as f32
        } else {
            0.0
        }
    }

    /// Learns a signal afresh from the rows of its regime. Its CUSUMs stay.
    #[cold]
    pub fn learn(&mut self, simd: Path, source: &mut Source, number: usize, seed: u64) -> Learnt {
        let rows = source.recent.held(self.signals[number].since, source.rows);
        let mut readings: Vec<Reading> =
            rows.clone().map(|row| self.reading(source, number, row)).collect();
        let count = readings.len();
        let signal = &mut self.signals[number];
        let cusums: Vec<Cusums> = signal.channels_mut().map(|own| own.cusums).collect();
        signal.measure(
            simd,
            &Vec::from_iter(readings.iter().copied().filter(|own| !own.is_masked())),
        );
        let pass = &mut Pass::new(seed, rows.clone());
        signal.take(pulp::Scalar, pass, number, &mut readings, &mut vec![0.0; count], 0..count);
        let mut learnt = Learnt {
            sizes: pass.scores(0),
            levels: pass.scores(1),
            swings: vec![Vec::new(); signal.swings.len()],
        };
        for (index, (row, reading)) in rows.zip(readings).enumerate() {
            if let Some(own) = source.recent.row_mut(row).get_mut(number) {
                *own = reading;
            }
            take_swings(pulp::Scalar, pass, signal, source, number, index, |k, score| {
                learnt.swings[k].push(score)
            });
        }
        signal.channels_mut().zip(cusums).for_each(|(own, cusums)| own.cusums = cusums);
        // A column's new scale turns every row.
        self.joint.iter_mut().for_each(|joint| joint.correlation.forget_ranks());
        learnt
    }

    /// The maximum number of rows that can be taken before a signal is due to be learnt.
    pub fn steady_rows(&self, source: &Source) -> usize {
        let left = |own: &Signal| {
            [SETTLING, LASTING]
                .into_iter()
                .find_map(|due| due.checked_sub(own.count).filter(|&left| left > 0))
        };
        let watched = self.signals.iter().enumerate().filter(|own| !source.is_late(own.0));
        watched.filter_map(|own| left(own.1)).min().map_or(usize::MAX, |left| left as usize)
    }

    /// Scores these rows of a tile, a signal at a time.
    #[inline(always)]
    pub fn take<S: Simd>(
        &mut self,
        s: S,
        pass: &mut Pass,
        source: &Source,
        tile: &mut Tile,
        room: &mut Room,
        indices: Range<usize>,
    ) {
        let width = tile.columns.len();
        let length = pass.highest.len();
        pass.highest[indices.clone()].fill(Cusums::default());
        room.typical.resize(self.signals.len(), Vec::new());
        for (number, (signal, typical)) in
            self.signals.iter_mut().zip(&mut room.typical).enumerate()
        {
            typical.resize(length, 0.0);
            typical[indices.clone()].fill(0.0);
            let readings = match number.checked_sub(width) {
                None => &mut tile.columns[number],
                Some(given) => {
                    room.given.resize(length, Reading::default());
                    for index in indices.clone() {
                        room.given[index] =
                            residual(&self.givens[given], |k| tile.columns[k][index]);
                    }
                    &mut room.given
                }
            };
            let is_late = source.is_late(number);
            let count = if signal.is_settled() && !is_late {
                signal.take(s, pass, number, readings, typical, indices.clone());
                pass.keys[0].len()
            } else {
                readings[indices.clone()].iter_mut().for_each(|own| own.score = f32::NAN);
                readings[indices.clone()].iter().filter(|own| !is_late && !own.is_masked()).count()
            };
            signal.count = signal.count.saturating_add(count as u64);
            signal.is_due = count > 0 && [SETTLING, LASTING].contains(&signal.count);
        }
        if let Some(joint) = &mut self.joint {
            joint.take(s, pass, &tile.columns, &room.typical, indices);
        }
    }

    /// Goes back to what an `earlier` copy had taken of the tiles. All that [`Self::look_back`] did stays.
    pub fn rewind(&mut self, mut earlier: Self) {
        for (earlier, own) in earlier.signals.iter_mut().zip(&mut self.signals) {
            std::mem::swap(&mut earlier.swings, &mut own.swings);
        }
        *self = Self { jump: self.jump, ..earlier };
    }

    /// Does what needs the rows before the source's last, which has this index in the tile: the time
    /// scales, and jumps. Returns a jump that has had time to show whether it lasts.
    #[inline(always)]
    pub fn look_back<S: Simd>(
        &mut self,
        s: S,
        pass: &mut Pass,
        source: &Source,
        room: &Room,
        index: usize,
    ) -> Option<Leader> {
        for (column, (signal, typical)) in self.signals.iter_mut().zip(&room.typical).enumerate() {
            // The count is that at the end of the rows that were taken, where it may just have settled.
            if signal.count > SETTLING || (signal.is_settled() && !signal.is_due) {
                take_swings(s, pass, signal, source, column, index, |_, _| ());
            }
            if signal.jump.is_some_and(|limit| f64::from(typical[index].abs()) > limit) {
                self.jump.get_or_insert((column, source.rows - 1));
            }
        }
        let (column, row) =
            self.jump.take_if(|jump| source.rows - jump.1 >= SHORTEST_LEVEL as u64)?;
        Some(Leader::Jump(column, row))
    }

    /// A leap in a column that an alarm has lately unsettled.
    pub fn leap(&self, simd: Path, source: &Source) -> Option<Leader> {
        let leaps = |&k: &usize| {
            let signal = &self.signals[k];
            signal.since == self.since && leap(simd, source, k, signal).is_some()
        };
        (0..source.columns.len()).find(leaps).map(Leader::Leap)
    }

    /// Learns the signals that have just had enough readings.
    pub fn learn_due(&mut self, simd: Path, source: &mut Source, seed: u64) {
        for number in 0..self.signals.len() {
            if std::mem::take(&mut self.signals[number].is_due) {
                self.learn(simd, source, number, seed);
            }
        }
    }

    pub fn channels_mut(&mut self) -> Vec<(Leader, &mut Channel)> {
        let mut channels = Vec::new();
        for (index, signal) in self.signals.iter_mut().enumerate() {
            channels.push((Leader::Size(index), &mut signal.size));
            channels.extend(signal.level.iter_mut().map(|own| (Leader::Level(index), own)));
            let swings = signal.swings.iter_mut().enumerate();
            channels.extend(swings.map(|(k, own)| (Leader::Swings(index, k), &mut own.channel)));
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

    /// Starts these columns afresh from a row, with all that rests on them. The others stay under watch.
    pub fn restart(&mut self, columns: &[usize], row: u64, learns_gain: bool) {
        let width = self.signals.len() - self.givens.len();
        columns.iter().for_each(|&column| self.signals[column].restart(row, learns_gain));
        self.signals[width..].iter_mut().for_each(|given| given.restart(row, false));
        self.joint.iter_mut().flat_map(Joint::channels_mut).for_each(Channel::forget_ranks);
        self.since = row;
        self.jump = None;
        self.reset(None);
    }

    /// Goes back to a `former` regime from this row, in all that was started afresh since.
    pub fn restore(&mut self, former: Self, row: u64) {
        for (signal, former) in self.signals.iter_mut().zip(former.signals) {
            if signal.since != former.since {
                *signal = former;
                signal.carry_on_from(row);
            }
        }
        self.joint = former.joint;
        self.since = row;
        self.jump = None;
        self.reset(None);
    }

    /// Whether it fits the source, as a saved one may not.
    pub fn is_sound(&self, source: &Source) -> bool {
        let width = source.columns.len();
        let fits = |(index, own): (usize, &Signal)| {
            let has_only_sizes = own.level.is_none() && own.swings.is_empty() && own.jump.is_none();
            own.since <= source.rows
                && own.swings.iter().all(|own| own.is_sound())
                && (index < width || has_only_sizes)
        };
        self.since <= source.rows
            && self.jump.is_none_or(|(column, row)| column < width && row < source.rows)
            && self.signals.len() == width + self.givens.len()
            && self.signals.iter().enumerate().all(fits)
            && self.givens.iter().all(|own| own.column < width && own.columns().all(|k| k < width))
            && self.joint.as_ref().is_none_or(|joint| joint.is_sound(width))
            && self.clone().channels_mut().iter().all(|own| own.1.limit.get() > 0.0)
    }
}
