//! The baseline of one stream of readings: a column's own, or its residuals given the other
//! columns.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::channel::{Cells, Channel, Keyed, Pass, Purpose, signed_key, size_key};
use super::cusum::Scoring;
use super::ranks::Strata;
use super::reading::{Reading, bounded};
use super::swings::Swings;
use crate::numeric::divisor::Divisor;
use crate::numeric::median::{
    CLIP, MAD_TO_SD, NORMAL_CAPPED_MEAN, Spread, order_statistic, typical_size,
};
use crate::numeric::simd::{Path, Simd};

/// The number of readings after an alarm from which the new centre and scale are learnt. They give
/// the scale within a quarter, which is enough to place the keys.
pub const SETTLING: u64 = 30;
/// The number of readings over which drift is tracked. It is then known to a sixteenth of a
/// standard deviation, and the smallest shift that is looked for shows in half as many.
const MEMORY: f64 = 128.0;
/// The centre of the sizes follows only once drift has gone this many typical deviations, which is over three
/// of its standard errors. So values that nearly tie keep their keys.
const MOVED: f64 = 1.0 / 3.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Signal {
    /// The first row of its regime, and its readings since.
    pub since: u64,
    pub count: u64,
    /// Whether the last of those makes it time to learn it anew.
    #[serde(skip)]
    pub is_due: bool,
    pub centre: f64,
    /// Where drift has taken the centre, unless ties are so common that it must stay.
    drift: Option<f64>,
    /// By how much its seasons have grown since the history, and whether that is to be learnt anew.
    pub gain: f64,
    pub learns_gain: bool,
    /// Its typical deviation, which places its keys.
    pub scale: Divisor,
    /// The size that one deviation in twenty passes, and their standard deviation.
    reach: f64,
    pub standard: f64,
    /// The variance of their capped sizes over the square of the mean. That of normal ones is about a half.
    pub dispersion: f64,
    pub size: Channel,
    cells: Cells,
    pub level: Option<Channel>,
    pub swings: Vec<Swings>,
    /// The typical deviations from which one reading alone may be a step.
    pub jump: Option<f64>,
    /// The factor by which dependence raised the limit of its sizes.
    pub inflation: f64,
    /// Its level and its standard deviation before any changes that were too small to report, in its own
    /// units. Later changes count from those.
    pub ignored_from: [Option<f64>; 2],
}

/// Without the care for NaN that keeps `f64::max` from being a single instruction.
#[inline(always)]
fn higher(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The slope of a line through the origin with the least absolute errors: a weighted median.
pub fn robust_slope(points: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut ratios: Vec<(f64, f64)> =
        points.filter(|own| own.0 != 0.0).map(|(x, y)| (y / x, x.abs())).collect();
    ratios.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = 0.5 * ratios.iter().map(|own| own.1).sum::<f64>();
    let middle = ratios.iter().find(|own| {
        rest -= own.1;
        rest <= 0.0
    });
    middle.map_or(0.0, |own| bounded(own.0))
}

impl Signal {
    pub fn new(since: u64, level: bool, swings: Vec<Swings>) -> Self {
        Self {
            since,
            count: 0,
            is_due: false,
            centre: 0.0,
            drift: None,
            gain: 0.0,
            learns_gain: false,
            scale: 1.0.into(),
            reach: 0.0,
            standard: MAD_TO_SD,
            dispersion: 1.0,
            size: Channel::new(Scoring::ChiSquared1),
            cells: Cells::default(),
            level: level.then(|| Channel::new(Scoring::Normal)),
            swings,
            jump: None,
            inflation: 1.0,
            ignored_from: [None; 2],
        }
    }

    pub fn channels_mut(&mut self) -> impl Iterator<Item = &mut Channel> {
        let swings = self.swings.iter_mut().map(|own| &mut own.channel);
        std::iter::once(&mut self.size).chain(&mut self.level).chain(swings)
    }

    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        self.count >= SETTLING
    }

    /// Waits for a new regime. The rows that raised an alarm were picked for being unusual, so they
    /// are no part of it.
    pub fn restart(&mut self, row: u64, learns_gain: bool) {
        self.since = row;
        self.count = 0;
        self.learns_gain = learns_gain;
    }

    /// Goes on from this row with what it has learnt, and never learns from the rows before.
    pub fn carry_on_from(&mut self, row: u64) {
        self.since = row;
        self.count = if self.is_settled() { u64::MAX } else { 0 };
    }

    /// A reading's deviation from the centre. One that is stuck has none.
    #[inline(always)]
    pub fn deviation(&self, reading: Reading) -> f64 {
        if reading.is_stuck() {
            0.0
        } else {
            reading.deviation - self.gain * f64::from(reading.seasonal) - self.centre
        }
    }

    /// From the capped mean of these sizes, as in `detect`. Values that gather at a few levels can have a
    /// typical size far below the gaps, so no size is capped that is usual in the regime.
    pub fn standard_deviation(&self, simd: Path, sizes: &[f64]) -> f64 {
        let cap = self.reach.max(CLIP * typical_size(simd, sizes));
        sizes.iter().map(|size| size.min(cap)).sum::<f64>()
            / (sizes.len() as f64 * NORMAL_CAPPED_MEAN)
    }

    /// The same in its regime. If it stood still, any move is far beyond this.
    pub fn spread(&self) -> f64 {
        self.standard.max(f64::EPSILON.sqrt() * self.scale.get())
    }

    /// A size over the usual mean one, capped as in a regime that is wider by this `factor`.
    pub fn relative_size(&self, size: f64, factor: f64) -> f64 {
        let cap = self.reach.max(CLIP * self.scale.get());
        size.min(cap * factor) / (NORMAL_CAPPED_MEAN * self.spread())
    }

    /// Takes its centre and scale from the readings, and forgets its ranks.
    pub fn measure(&mut self, simd: Path, readings: &[Reading]) {
        let moving = || readings.iter().filter(|own| own.moves());
        if self.learns_gain {
            self.gain +=
                robust_slope(moving().map(|&own| (own.seasonal.into(), self.deviation(own))));
        }
        let mut values: Vec<f64> = moving().map(|&own| self.deviation(own) + self.centre).collect();
        let spread = Spread::of(simd, &values);
        values.sort_unstable_by(f64::total_cmp);
        // A rank among ties would follow every move of the centre.
        let ties = values.windows(2).filter(|pair| pair[0] == pair[1]).count();
        let sizes: Vec<f64> = values.iter().map(|x| (x - spread.centre).abs()).collect();
        if !sizes.is_empty() {
            self.reach = order_statistic(simd, &sizes, (sizes.len() - 1) * 19 / 20);
        }
        let reach = self.reach.max(CLIP * spread.scale);
        let clipped = values.iter().map(|x| (x - spread.centre).clamp(-reach, reach));
        let drift = spread.centre + clipped.sum::<f64>() / values.len() as f64;
        self.drift = (ties * (SETTLING as usize) < values.len()).then_some(drift);
        self.centre = self.drift.unwrap_or(spread.centre);
        if spread.scale > 0.0 {
            self.scale = spread.scale.into();
        }
        let sizes: Vec<f64> = readings.iter().map(|&own| self.deviation(own).abs()).collect();
        if !sizes.is_empty() {
            self.standard = self.standard_deviation(simd, &sizes);
            let excess = |size: &f64| (self.relative_size(*size, 1.0) - 1.0).powi(2);
            self.dispersion = (sizes.iter().map(excess).sum::<f64>() / sizes.len() as f64).max(0.5);
        }
        self.channels_mut().for_each(Channel::forget_ranks);
    }

    /// Takes ranks of sizes that were counted with this spread.
    pub fn adopt_sizes(&mut self, spread: Spread, ranks: Strata) {
        self.centre = spread.centre;
        self.size.ranks = ranks;
        self.count = u64::MAX;
        // The keys of the level were counted with the other scale.
        self.level.iter_mut().for_each(Channel::forget_ranks);
        self.scale = spread.scale.into();
    }

    /// Scores these of the `readings`, which are those of the signal with this `number`, and gives each
    /// deviation in `typical` ones.
    #[inline(always)]
    pub fn take<S: Simd>(
        &mut self,
        s: S,
        pass: &mut Pass,
        number: usize,
        readings: &mut [Reading],
        typical: &mut [f32],
        indices: Range<usize>,
    ) {
        let [sizes, levels] = &mut pass.keys;
        sizes.clear();
        levels.clear();
        let reach = self.reach.max(CLIP * self.scale.get());
        let mut cells = self.cells;
        for index in indices {
            let reading = readings[index];
            if reading.is_masked() {
                continue;
            }
            let deviation = self.deviation(reading);
            let scaled = self.scale.divide(deviation);
            typical[index] = scaled as f32;
            sizes.push(Keyed::new(index, reading.stratum, size_key(scaled.abs())));
            let distance = deviation + (self.centre - self.drift.unwrap_or(self.centre));
            if reading.moves()
                && let Some(sum) = cells.add(-higher(-higher(distance, -reach), -reach))
            {
                levels.push(Keyed::new(index, 0, signed_key(self.scale.divide(sum))));
                self.follow(sum);
            }
        }
        self.cells = cells;
        self.size.take(s, pass, 0, number, Purpose::Size);
        for own in &pass.keys[0] {
            readings[own.index as usize].score =
                own.score.sqrt().copysign(typical[own.index as usize]);
        }
        if let Some(level) = &mut self.level {
            level.take(s, pass, 1, number, Purpose::Level);
        }
    }

    /// Follows drift, by the sum of a cell's distances from it.
    #[inline(always)]
    fn follow(&mut self, sum: f64) {
        if let Some(drift) = &mut self.drift {
            *drift += sum / MEMORY;
            if (*drift - self.centre).abs() > MOVED * self.scale.get() {
                self.centre = *drift;
            }
        }
    }
}
