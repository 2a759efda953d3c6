//! A stream of keys, which become sequential ranks, scores and CUSUMs.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::cusum::{Cusums, Scoring, Test};
use super::ranks::Strata;
use crate::context::hash_with;
use crate::numeric::divisor::Divisor;
use crate::numeric::sample::GOLDEN;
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

/// What a signal draws random numbers for.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Dither,
    Size,
    Level,
    Swings,
    Filling,
    Depth,
    Correlation,
}

/// Uniform numbers that follow from the seed, a signal, a purpose and the row alone, by SplitMix64.
#[derive(Debug, Clone, Copy)]
pub struct Draws(u64);

impl Draws {
    #[inline(always)]
    pub fn new(seed: u64, signal: usize, purpose: Purpose) -> Self {
        Self(hash_with(hash_with(seed, signal as u64), purpose as u64))
    }

    #[inline(always)]
    pub fn at(self, row: u64) -> f32 {
        let mut bits = self.0.wrapping_add(row.wrapping_mul(GOLDEN));
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (bits >> 40) as i32 as f32 / (1 << 24) as f32
    }
}

/// A key on its way to a score.
#[derive(Debug, Clone, Copy)]
pub struct Keyed {
    /// The index of its row in the [`Pass`].
    pub index: u32,
    stratum: u8,
    key: u8,
    pub score: f32,
}

impl Keyed {
    #[inline(always)]
    pub fn new(index: usize, stratum: u8, key: u8) -> Self {
        Self { index: index as u32, stratum, key, score: 0.0 }
    }
}

/// What the channels share as they take some rows.
#[derive(Default)]
pub struct Pass {
    pub seed: u64,
    /// The row with the index zero.
    pub first: u64,
    /// For each row, the highest of each CUSUM over its limit.
    pub highest: Vec<Cusums>,
    /// The keys of the last two channels: one for every row, and one for cells of rows.
    pub keys: [Vec<Keyed>; 2],
}

impl Pass {
    pub fn new(seed: u64, rows: Range<u64>) -> Self {
        Self {
            seed,
            first: rows.start,
            highest: rows.map(|_| Cusums::default()).collect(),
            ..Self::default()
        }
    }

    pub fn scores(&self, side: usize) -> Vec<f32> {
        self.keys[side].iter().map(|own| own.score).collect()
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Channel {
    pub scoring: Scoring,
    pub ranks: Strata,
    pub cusums: Cusums,
    pub limit: Divisor,
}

impl Channel {
    /// With no limit as yet.
    pub fn new(scoring: Scoring) -> Self {
        Self {
            scoring,
            ranks: Strata::default(),
            cusums: Cusums::default(),
            limit: f64::INFINITY.into(),
        }
    }

    /// Ranks and scores the keys on one `side` of the pass, and adds them to the evidence.
    #[inline(always)]
    pub fn take<S: Simd>(
        &mut self,
        s: S,
        pass: &mut Pass,
        side: usize,
        signal: usize,
        purpose: Purpose,
    ) {
        let draws = Draws::new(pass.seed, signal, purpose);
        let test = &Test::all()[self.scoring as usize];
        for own in &mut pass.keys[side] {
            let place = self.ranks.next(s, own.stratum, own.key);
            own.score = place.share(draws.at(pass.first + u64::from(own.index)));
        }
        let unit = self.limit.divide(1.0) as f32;
        let mut cusums = self.cusums;
        for own in &mut pass.keys[side] {
            own.score = test.score(own.score);
            test.add(s, &mut cusums, own.score, unit, &mut pass.highest[own.index as usize]);
        }
        self.cusums = cusums;
    }

    /// Its highest CUSUM over its limit.
    pub fn excess(&self) -> f32 {
        self.cusums.highest() * self.limit.divide(1.0) as f32
    }

    pub fn raise_limit(&mut self, least: f64) {
        self.limit = self.limit.get().max(least).into();
    }

    pub fn forget_ranks(&mut self) {
        self.ranks = Strata::default();
    }
}

/// The values in a cell. A shift that shows in fewer is large, and shows in the sizes too.
pub const CELL: u8 = 4;

/// Adds up values in cells, for a channel that looks for a shift.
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
        (self.count >= CELL).then(|| {
            self.count = 0;
            std::mem::take(&mut self.sum)
        })
    }
}
