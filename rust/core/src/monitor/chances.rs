//! The random numbers that break ties.

use crate::context::hash_with;

/// Knuth's multiplier for a congruential generator of 64 bits.
const MULTIPLIER: u64 = 6_364_136_223_846_793_005;

/// Uniform numbers that follow from the seed and the row alone, so none need be saved.
pub struct Chances(u64);

impl Chances {
    #[inline(always)]
    pub fn new(seed: u64, row: u64) -> Self {
        Self(hash_with(hash_with(seed, row), row))
    }

    #[inline(always)]
    pub fn draw(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(MULTIPLIER).wrapping_add(1);
        (self.0 >> 40) as i32 as f32 / (1 << 24) as f32
    }
}
