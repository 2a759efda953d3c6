//! The medians of many short blocks, by a sorting network with a block in each lane of a vector.

use std::sync::LazyLock;

use super::median::median;
use super::simd::{Lanes, MAX_LANES, Path, vectorized};

pub const BLOCK: usize = 64;

/// The comparisons of Batcher's (1968) odd-even merge sort on which the two middle values depend.
static COMPARISONS: LazyLock<Vec<[u8; 2]>> = LazyLock::new(|| {
    let mut all = Vec::new();
    for half in (0..BLOCK.ilog2()).map(|power| 1 << power) {
        for gap in std::iter::successors(Some(half), |&gap| (gap > 1).then_some(gap / 2)) {
            let firsts =
                (gap % half..BLOCK - gap).step_by(2 * gap).flat_map(|start| start..start + gap);
            let within = firsts.filter(|first| first / (2 * half) == (first + gap) / (2 * half));
            all.extend(within.map(|first| [first as u8, (first + gap) as u8]));
        }
    }
    let mut needed = [false; BLOCK];
    needed[BLOCK / 2 - 1..=BLOCK / 2].fill(true);
    all.reverse();
    all.retain(|pair| {
        let is_needed = pair.iter().any(|&place| needed[usize::from(place)]);
        pair.iter().for_each(|&place| needed[usize::from(place)] = is_needed);
        is_needed
    });
    all.reverse();
    all
});

/// Appends the medians of up to a vector of blocks.
#[inline(always)]
fn of_group<S: Lanes>(s: S, blocks: &[[f64; BLOCK]], medians: &mut Vec<f64>) {
    let mut places = [s.splat_f64s(0.0); BLOCK];
    let cells: &mut [f64] = bytemuck::cast_slice_mut(&mut places);
    for (lane, block) in blocks.iter().enumerate().take(S::F64_LANES) {
        (0..BLOCK).for_each(|place| cells[place * S::F64_LANES + lane] = block[place]);
    }
    for &[first, second] in COMPARISONS.iter() {
        let [first, second] = [usize::from(first) % BLOCK, usize::from(second) % BLOCK];
        let [a, b] = [places[first], places[second]];
        places[first] = s.min_f64s(a, b);
        places[second] = s.max_f64s(a, b);
    }
    let mut middles = [[0.0; MAX_LANES]; 2];
    s.store(&mut middles[0], 0, places[BLOCK / 2 - 1]);
    s.store(&mut middles[1], 0, places[BLOCK / 2]);
    medians.extend((0..blocks.len()).map(|lane| middles[0][lane].midpoint(middles[1][lane])));
}

/// The median of each [`BLOCK`] values, and of any that are left. None may be NaN.
pub fn block_medians(simd: Path, values: &[f64]) -> Vec<f64> {
    let (blocks, rest) = values.as_chunks();
    let mut medians = Vec::with_capacity(blocks.len() + 1);
    let groups = blocks.chunks(simd.lanes());
    vectorized!(simd, |s| for group in groups {
        of_group(s, group, &mut medians);
    });
    medians.extend((!rest.is_empty()).then(|| median(simd, rest)));
    medians
}
