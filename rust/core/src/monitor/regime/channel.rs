//! A stream of keys, which become sequential ranks, scores and CUSUMs.

use serde::{Deserialize, Serialize};

use super::cusum::{Cusums, Scoring, Test};
use super::ranks::Ranks;
use crate::monitor::chances::Chances;
use crate::numeric::divisor::Divisor;
use crate::numeric::simd::Simd;

/// Sizes get eight keys an octave, for 32 octaves from this one. It is near no simple fraction, which
/// keeps rounded values off the edges. Saved monitors hold counts by key, so it is part of their format.
const SMALLEST_SIZE: f64 = 1.017_364_9 / 4096.0;
const DROPPED_BITS: u32 = 49;

#[inline(always)]
pub fn size_key(size: f64) -> u8 {
    let size = if size > SMALLEST_SIZE { size } else { SMALLEST_SIZE };
    ((size.to_bits() - SMALLEST_SIZE.to_bits()) >> DROPPED_BITS).min(u8::MAX.into()) as u8
}

/// Sixteen keys an octave of one plus the size, to either side of the middle.
#[inline(always)]
pub fn signed_key(distance: f64) -> u8 {
    let steps =
        (((1.0 + distance.abs()).to_bits() - 1f64.to_bits()) >> (DROPPED_BITS - 1)).min(127) as u8;
    (128 + steps) ^ (u8::MAX * u8::from(distance < 0.0))
}

/// What the channels share as they take a row.
pub struct Pass {
    pub chances: Chances,
    /// The highest of each CUSUM over its limit.
    pub highest: Cusums,
    tests: &'static [Test; Scoring::ALL.len()],
}

impl Pass {
    #[inline(always)]
    pub fn new(seed: u64, row: u64) -> Self {
        Self { chances: Chances::new(seed, row), highest: Cusums::default(), tests: Test::all() }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Channel {
    pub scoring: Scoring,
    pub ranks: Ranks,
    pub cusums: Cusums,
    pub limit: Divisor,
    /// The scores, until the limit is set from them.
    #[serde(skip)]
    pub log: Option<Vec<f64>>,
}

impl Channel {
    /// With no limit as yet.
    pub fn new(scoring: Scoring) -> Self {
        let limit = f64::INFINITY.into();
        Self { scoring, ranks: Ranks::default(), cusums: Cusums::default(), limit, log: None }
    }

    /// A key's rank within its stratum, as a share.
    #[inline(always)]
    pub fn rank<S: Simd>(&mut self, s: S, pass: &mut Pass, stratum: u8, key: u8) -> f32 {
        self.ranks.next(s, stratum, key, pass.chances.draw())
    }

    /// Adds the score of a rank to the evidence, and returns it.
    #[inline(always)]
    pub fn score<S: Simd>(&mut self, s: S, pass: &mut Pass, share: f32) -> f32 {
        let score = pass.tests[self.scoring as usize].score(share);
        self.add(s, pass, score);
        score
    }

    #[inline(always)]
    pub fn take<S: Simd>(&mut self, s: S, pass: &mut Pass, stratum: u8, key: u8) {
        let share = self.rank(s, pass, stratum, key);
        self.score(s, pass, share);
    }

    /// Adds a score to the evidence.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, s: S, pass: &mut Pass, score: f32) {
        if let Some(log) = &mut self.log {
            log.push(score.into());
        }
        let unit = self.limit.divide(1.0) as f32;
        pass.tests[self.scoring as usize].add(s, &mut self.cusums, score, unit, &mut pass.highest);
    }

    /// The highest CUSUM over the limit.
    pub fn excess(&self) -> f32 {
        self.cusums.highest() * self.limit.divide(1.0) as f32
    }

    pub fn forget_ranks(&mut self) {
        self.ranks = Ranks::default();
    }
}

/// The values in a cell. A shift that shows in fewer is large, and shows in the sizes too.
pub const CELL: u8 = 4;

/// Adds up values in cells.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cells {
    sum: f64,
    count: u8,
}

impl Cells {
    /// Returns the sum of a cell that is now full.
    #[inline(always)]
    pub fn add(&mut self, value: f64) -> Option<f64> {
        self.sum += value;
        self.count = self.count.saturating_add(1);
        (self.count >= CELL).then(|| std::mem::take(self).sum)
    }
}
