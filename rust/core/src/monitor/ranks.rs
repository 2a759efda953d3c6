//! Sequential ranks: each value's rank among all before it.
//!
//! With ties broken at random, those of exchangeable values are independent and uniform from the first
//! value on, whatever their distribution (Barndorff-Nielsen 1963). So one table gives the run length.

use serde::{Deserialize, Serialize};

/// Keys are counted in this many groups of as many, so that an update is two short vector additions.
const SIDE: usize = 16;
/// Counting stops here. So many values fix a distribution to a part in four thousand.
const ENOUGH: u32 = 1 << 24;

/// How many keys so far are in or below each group, and each key within its group.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(try_from = "Vec<u32>", into = "Vec<u32>")]
pub struct Ranks {
    groups: [u32; SIDE],
    keys: [[u32; SIDE]; SIDE],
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

impl Ranks {
    #[inline(always)]
    fn add(&mut self, key: u8, count: u32) {
        let group = usize::from(key) / SIDE;
        let place = usize::from(key) % SIDE;
        self.groups = std::array::from_fn(|k| self.groups[k] + count * STEPS[group][k]);
        self.keys[group] = std::array::from_fn(|k| self.keys[group][k] + count * STEPS[place][k]);
    }

    /// The key's rank as a share from zero to one, and counts it. `chance` is uniform on that range too.
    #[inline(always)]
    pub fn next(&mut self, key: u8, chance: f32) -> f32 {
        let group = usize::from(key) / SIDE;
        let place = usize::from(key) % SIDE;
        let in_group = before(&self.keys[group], place);
        let below = before(&self.groups, group) + in_group;
        let equal = self.keys[group][place] - in_group;
        let total = self.groups[SIDE - 1];
        if total < ENOUGH {
            self.add(key, 1);
        }
        (below as i32 as f32 + chance * (equal + 1) as i32 as f32) / (total + 1) as i32 as f32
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
        (0..=u8::MAX).zip(counts).for_each(|(key, count)| ranks.add(key, count));
        Ok(ranks)
    }
}

/// Ranks within each of a few strata, which are made as they are first met.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Strata(Vec<Ranks>);

impl Strata {
    #[inline(always)]
    pub fn next(&mut self, stratum: u8, key: u8, chance: f32) -> f32 {
        if usize::from(stratum) >= self.0.len() {
            self.0.resize_with(usize::from(stratum) + 1, Ranks::default);
        }
        self.0[usize::from(stratum)].next(key, chance)
    }
}
