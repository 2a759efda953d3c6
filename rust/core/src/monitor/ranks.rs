//! Sequential ranks: each value's rank among all before it.
//!
//! With ties broken at random, those of exchangeable values are independent and uniform from the first
//! value on, whatever their distribution (Barndorff-Nielsen 1963). So one table gives the run length.

use serde::{Deserialize, Serialize};

use crate::numeric::simd::Simd;

/// Keys are counted in this many groups of as many, so that an update is two short vector additions.
const SIDE: usize = 16;
/// Counting stops here. That many values fix a distribution to a part in four thousand.
const ENOUGH: u32 = 1 << 24;

/// How many keys so far are in or below each group, and each key within its group.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[repr(align(64))]
#[serde(try_from = "Vec<u32>", into = "Vec<u32>")]
pub struct Ranks {
    groups: [u32; SIDE],
    keys: [[u32; SIDE]; SIDE],
}

/// How many keys lie below one, equal it, and are there in all. The last two count the key itself.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    below: i32,
    equal: i32,
    total: i32,
}

impl Place {
    /// The rank as a share from zero to one. `chance` is uniform on that range too.
    #[inline(always)]
    pub fn share(self, chance: f32) -> f32 {
        (self.below as f32 + chance * self.equal as f32) * (self.total as f32).recip()
    }
}

/// Row k adds one from entry k on.
static STEPS: [[u32; SIDE]; SIDE] = {
    let mut steps = [[0; SIDE]; SIDE];
    let mut cell = 0;
    while cell < SIDE * SIDE {
        steps[cell / SIDE][cell % SIDE] = (cell % SIDE >= cell / SIDE) as u32;
        cell += 1;
    }
    steps
};

/// The total before an entry of running totals.
#[inline(always)]
fn before(totals: &[u32; SIDE], index: usize) -> u32 {
    totals[index.wrapping_sub(1) % SIDE] * u32::from(index > 0)
}

#[inline(always)]
fn add_from<S: Simd>(s: S, totals: &mut [u32; SIDE], index: usize) {
    for (total, &step) in
        S::as_mut_simd_u32s(totals).0.iter_mut().zip(S::as_simd_u32s(&STEPS[index]).0)
    {
        *total = s.add_u32s(*total, step);
    }
}

impl Ranks {
    #[inline(always)]
    fn add<S: Simd>(&mut self, s: S, key: u8) {
        let group = usize::from(key) / SIDE;
        add_from(s, &mut self.groups, group);
        add_from(s, &mut self.keys[group], usize::from(key) % SIDE);
    }

    /// The key's place among those before it, which it then joins.
    #[inline(always)]
    pub fn next<S: Simd>(&mut self, s: S, key: u8) -> Place {
        let group = usize::from(key) / SIDE;
        let place = usize::from(key) % SIDE;
        let in_group = before(&self.keys[group], place);
        let below = before(&self.groups, group) + in_group;
        let equal = self.keys[group][place] - in_group;
        let total = self.groups[SIDE - 1];
        if total < ENOUGH {
            self.add(s, key);
        }
        Place { below: below as i32, equal: equal as i32 + 1, total: total as i32 + 1 }
    }
}

/// The count of each key.
impl From<Ranks> for Vec<u32> {
    fn from(ranks: Ranks) -> Self {
        ranks
            .keys
            .iter()
            .flat_map(|totals| (0..SIDE).map(|k| totals[k] - before(totals, k)))
            .collect()
    }
}

impl TryFrom<Vec<u32>> for Ranks {
    type Error = &'static str;

    fn try_from(counts: Vec<u32>) -> Result<Self, Self::Error> {
        let total: u64 = counts.iter().copied().map(u64::from).sum();
        if counts.len() != SIDE * SIDE || total > ENOUGH.into() {
            return Err("its counts of ranks are impossible");
        }
        let mut ranks = Self::default();
        for (key, count) in counts.into_iter().enumerate() {
            ranks.groups[key / SIDE..].iter_mut().for_each(|total| *total += count);
            ranks.keys[key / SIDE][key % SIDE..].iter_mut().for_each(|total| *total += count);
        }
        Ok(ranks)
    }
}

/// Ranks within each of a few strata, which are made as they are first met.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Strata(Vec<Ranks>);

impl Strata {
    #[inline(always)]
    pub fn next<S: Simd>(&mut self, s: S, stratum: u8, key: u8) -> Place {
        if usize::from(stratum) >= self.0.len() {
            self.0.resize_with(usize::from(stratum) + 1, Ranks::default);
        }
        self.0[usize::from(stratum)].next(s, key)
    }
}
