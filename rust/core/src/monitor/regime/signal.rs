//! The baseline of one stream of readings: a column's own, or its residuals given the other
//! columns.

use serde::{Deserialize, Serialize};

use super::channel::{Cells, Channel, Pass, signed_key, size_key};
use super::cusum::Scoring;
use super::gain::{Gain, peak};
use super::roughness::Roughness;
use super::swings::Swings;
use crate::monitor::source::reading::{Reading, bounded};
use crate::numeric::divisor::Divisor;
use crate::numeric::median::{
    CLIP, MAD_TO_SD, NORMAL_CAPPED_MEAN, Spread, order_statistic, typical_size,
};
use crate::numeric::reduce::{greater, lesser};
use crate::numeric::simd::{Path, Simd};

/// The number of readings after an alarm from which the new centre and scale are learnt. They give
/// the scale within a quarter, which is enough to place the keys.
pub const SETTLING: u64 = 30;
/// The number of readings over which drift is tracked. A shift of half a standard deviation gives a
/// sixteenth as many nats before it is taken up, which must be well above any limit.
const MEMORY: f64 = 400.0;
/// The centre of the sizes follows only once drift has gone this many typical deviations, which is over three
/// of its standard errors. So values that nearly tie keep their keys.
const MOVED: f64 = 1.0 / 3.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Signal {
    /// The first row of its regime.
    pub onset: u64,
    /// The first row that it learns from, and its readings since.
    pub since: u64,
    pub count: u64,
    /// Whether the last of those makes it time to learn it anew.
    #[serde(skip)]
    pub is_due: bool,
    pub centre: f64,
    /// Where drift has taken the centre, unless ties are so common that it must stay.
    drift: Option<f64>,
    /// By what share its seasons have grown since the history.
    pub growth: f64,
    /// The sum of squares that this rests on, if later readings may better it.
    pub growth_weight: Option<f64>,
    /// The typical deviation, which places the keys.
    pub scale: Divisor,
    /// The size that one deviation in twenty passes, or the usual clip if that is more.
    reach: f64,
    /// The standard deviation of its deviations.
    pub standard: f64,
    /// The variance of their capped sizes over the square of the mean. That of normal ones is about a half.
    pub dispersion: f64,
    pub size: Channel,
    cells: Cells,
    pub level: Option<Channel>,
    pub swings: Vec<Swings>,
    pub gain: Option<Gain>,
    pub roughness: Option<Roughness>,
    /// The factor by which dependence raised the limit of its sizes.
    pub inflation: f64,
    /// The level and standard deviation before any changes too small to report, in the signal's own
    /// units. Later changes count from those.
    pub ignored_from: [Option<f64>; 2],
}

/// The slope of a line through the origin: the median of the points' slopes, weighted as in least squares.
pub fn robust_slope(points: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut ratios: Vec<(f64, f64)> =
        points.filter(|own| own.0 != 0.0).map(|(x, y)| (y / x, x * x)).collect();
    ratios.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = 0.5 * ratios.iter().map(|own| own.1).sum::<f64>();
    let middle = ratios.iter().find(|own| {
        rest -= own.1;
        rest <= 0.0
    });
    middle.map_or(0.0, |own| bounded(own.0))
}

impl Signal {
    /// With a channel of sizes alone.
    pub fn new(since: u64) -> Self {
        Self {
            onset: since,
            since,
            count: 0,
            is_due: false,
            centre: 0.0,
            drift: None,
            growth: 0.0,
            growth_weight: None,
            scale: 1.0.into(),
            reach: CLIP,
            standard: MAD_TO_SD,
            dispersion: 1.0,
            size: Channel::new(Scoring::ChiSquared1),
            cells: Cells::default(),
            level: None,
            swings: Vec::new(),
            gain: None,
            roughness: None,
            inflation: 1.0,
            ignored_from: [None; 2],
        }
    }

    pub fn channels_mut(&mut self) -> impl Iterator<Item = &mut Channel> {
        let swings = self.swings.iter_mut().map(|own| &mut own.channel);
        let gain = self.gain.iter_mut().map(|own| &mut own.channel);
        let roughness = self.roughness.iter_mut().map(|own| &mut own.channel);
        std::iter::once(&mut self.size)
            .chain(&mut self.level)
            .chain(swings)
            .chain(gain)
            .chain(roughness)
    }

    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        self.count >= SETTLING
    }

    /// Waits for the regime that began at `onset`. The rows before `next` raised an alarm, and were
    /// picked for being unusual, so it does not learn from them.
    pub fn restart(&mut self, onset: u64, next: u64) {
        self.onset = onset;
        self.since = next;
        self.count = 0;
        self.growth_weight = None;
    }

    /// Goes on with what it has learnt, and never learns from the rows before `next`.
    pub fn carry_on(&mut self, onset: u64, next: u64) {
        let count = if self.is_settled() { u64::MAX } else { 0 };
        self.restart(onset, next);
        self.count = count;
    }

    /// What is left of a reading in this regime.
    #[inline(always)]
    pub fn residual(&self, reading: Reading) -> f64 {
        reading.deviation - self.growth * f64::from(reading.seasonal) - self.centre
    }

    /// A reading's [`Self::residual`], unless it is stuck and so does not deviate.
    #[inline(always)]
    pub fn deviation(&self, reading: Reading) -> f64 {
        if reading.is_stuck { 0.0 } else { self.residual(reading) }
    }

    #[inline(always)]
    pub fn clipped(&self, deviation: f64) -> f64 {
        lesser(self.reach, greater(-self.reach, deviation))
    }

    /// From the capped mean of these sizes, as in `detect`. Values that gather at a few levels can have a
    /// typical size far below the gaps, so no size is capped that is usual in the regime.
    pub fn standard_deviation(&self, simd: Path, sizes: &[f64]) -> f64 {
        let cap = self.reach.max(CLIP * typical_size(simd, sizes));
        sizes.iter().map(|size| size.min(cap)).sum::<f64>()
            / (sizes.len() as f64 * NORMAL_CAPPED_MEAN)
    }

    /// The standard deviation in its regime. If it stood still, any move is far beyond this.
    pub fn spread(&self) -> f64 {
        self.standard.max(f64::EPSILON.sqrt() * self.scale.get())
    }

    /// A size over the usual mean one, capped as in a regime that is wider by this `factor`.
    pub fn relative_size(&self, size: f64, factor: f64) -> f64 {
        size.min(self.reach * factor) / (NORMAL_CAPPED_MEAN * self.spread())
    }

    /// Takes its centre and scale from some readings, none of them masked, and forgets its ranks.
    pub fn measure(&mut self, simd: Path, readings: &[Reading]) {
        if let Some(weight) = self.growth_weight {
            let points = readings.iter().map(|&own| (own.seasonal.into(), self.residual(own)));
            self.growth += robust_slope(points.chain([(weight.sqrt(), 0.0)]));
        }
        let moving = readings.iter().filter(|own| own.moves());
        let mut values: Vec<f64> = moving.map(|&own| self.residual(own) + self.centre).collect();
        let spread = Spread::of(simd, &values);
        if spread.scale > 0.0 {
            self.scale = spread.scale.into();
        }
        let sizes: Vec<f64> = values.iter().map(|x| (x - spread.centre).abs()).collect();
        let rare =
            sizes.len().checked_sub(1).map(|last| order_statistic(simd, &sizes, last * 19 / 20));
        self.reach = rare.unwrap_or(0.0).max(CLIP * self.scale.get());
        let clipped = values.iter().map(|x| (x - spread.centre).clamp(-self.reach, self.reach));
        let drift = spread.centre + clipped.sum::<f64>() / values.len() as f64;
        // A rank among ties would follow every move of the centre.
        values.sort_unstable_by(f64::total_cmp);
        let ties = values.windows(2).filter(|pair| pair[0] == pair[1]).count();
        self.drift = (ties * (SETTLING as usize) < values.len()).then_some(drift);
        self.centre = self.drift.unwrap_or(spread.centre);
        let sizes: Vec<f64> = readings.iter().map(|&own| self.deviation(own).abs()).collect();
        if !sizes.is_empty() {
            self.standard = self.standard_deviation(simd, &sizes);
            let excess = |size: &f64| (self.relative_size(*size, 1.0) - 1.0).powi(2);
            self.dispersion = (sizes.iter().map(excess).sum::<f64>() / sizes.len() as f64).max(0.5);
        }
        self.channels_mut().for_each(Channel::forget_ranks);
        self.roughness.iter_mut().for_each(|own| drop(own.measure(readings)));
        self.swings.iter_mut().for_each(|own| *own = Swings::new(own.channel.clone()));
    }

    /// The rank of a reading's size, and its deviation in typical ones.
    #[inline(always)]
    pub fn rank<S: Simd>(&mut self, s: S, pass: &mut Pass, reading: Reading) -> [f32; 2] {
        let scaled = self.scale.divide(self.deviation(reading));
        [self.size.rank(s, pass, reading.stratum, size_key(scaled.abs())), scaled as f32]
    }

    /// Gives a column's reading to all channels but that of sizes. `unit` is the column's scale.
    #[inline(always)]
    pub fn follow<S: Simd>(&mut self, s: S, pass: &mut Pass, reading: &Reading, unit: Divisor) {
        let deviation = self.deviation(*reading);
        let distance = self.clipped(deviation + (self.centre - self.drift.unwrap_or(self.centre)));
        if let Some(level) = self.level.as_mut().filter(|_| !reading.is_stuck)
            && let Some(sum) = self.cells.add(distance)
        {
            level.take(s, pass, 0, signed_key(self.scale.divide(sum)));
            if let Some(drift) = &mut self.drift {
                *drift += sum * MEMORY.recip();
                if (*drift - self.centre).abs() > MOVED * self.scale.get() {
                    self.centre = *drift;
                }
            }
        }
        if !self.swings.is_empty() && reading.value.is_finite() {
            // A spike would show in every octave.
            let value = bounded(unit.divide(reading.value)) - (deviation - self.clipped(deviation));
            self.swings.iter_mut().try_fold(value, |mean, own| own.take(s, pass, mean));
        }
        if let Some(roughness) = &mut self.roughness {
            roughness.take(s, pass, reading);
        }
        if let Some(gain) = &mut self.gain {
            gain.take(s, pass, peak(*reading), deviation, self.standard);
        }
    }
}
