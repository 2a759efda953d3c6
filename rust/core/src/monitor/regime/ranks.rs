//! Sequential ranks: each value's rank among all before it.
//!
//! With ties broken at random, those of exchangeable values are independent and uniform from the first
//! value on, whatever their distribution (Barndorff-Nielsen 1963). So one table gives the run length.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use crate::numeric::simd::Simd;

/// Keys are counted in this many groups of as many, so that an update is two short vector additions.
const SIDE: usize = 16;
/// Counting stops here. That many values fix a distribution to a part in four thousand.
const ENOUGH: u32 = 1 << 24;

/// Running totals, of which entry k counts what is in or below k.
type Totals = [u32; SIDE];

/// The running totals of the groups, and of the keys within each group.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[repr(align(64))]
struct Counts(Totals, [Totals; SIDE]);

static PLACES: Totals = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// Adds one to the totals from `index` on.
#[inline(always)]
fn add<S: Simd>(s: S, totals: &mut Totals, index: usize) {
    for (total, &place) in S::as_mut_simd_u32s(totals).0.iter_mut().zip(S::as_simd_u32s(&PLACES).0)
    {
        let is_above = s.greater_than_or_equal_u32s(place, s.splat_u32s(index as u32));
        *total = s.select_u32s(is_above, s.add_u32s(*total, s.splat_u32s(1)), *total);
    }
}

#[inline(always)]
fn below(totals: &Totals, index: usize) -> u32 {
    select_unpredictable(index > 0, totals[index.wrapping_sub(1) % SIDE], 0)
}

/// Ranks within each of a few strata, which are made as they are first met.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Ranks(Vec<Counts>);

impl Ranks {
    /// The rank of a key as a share from zero to one, after which it is counted. `chance` is uniform on that range too.
    #[inline(always)]
    pub fn next<S: Simd>(&mut self, s: S, stratum: u8, key: u8, chance: f32) -> f32 {
        if usize::from(stratum) >= self.0.len() {
            self.0.resize_with(usize::from(stratum) + 1, Counts::default);
        }
        let Counts(groups, keys) = &mut self.0[usize::from(stratum)];
        let group = usize::from(key) / SIDE;
        let place = usize::from(key) % SIDE;
        let in_group = below(&keys[group], place);
        let counts = [
            below(groups, group) + in_group,
            keys[group][place] + 1 - in_group,
            groups[SIDE - 1] + 1,
        ];
        if groups[SIDE - 1] < ENOUGH {
            add(s, groups, group);
            add(s, &mut keys[group], place);
        }
        let [lower, equal, total] = counts.map(|count| count as i32 as f32);
        (lower + chance * equal) * total.recip()
    }

    /// Whether its totals rise, as saved ones may not.
    pub fn is_sound(&self) -> bool {
        let rises = |totals: &Totals| totals.is_sorted() && totals[SIDE - 1] <= ENOUGH;
        self.0.iter().all(|Counts(groups, keys)| rises(groups) && keys.iter().all(rises))
    }
}
