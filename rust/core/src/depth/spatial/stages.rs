//! Unit vectors in overlapping stages, for the kernels that work in registers.
//!
//! From a difference to its reciprocal length is a chain of some sixty cycles, more than the
//! processor can look past. So one pair's difference, an earlier pair's square root and a still
//! earlier pair's sums are issued together.

use crate::simd::{Lanes, MAX_LANES};

/// The differences of a vector of pairs, and their squared lengths.
#[derive(Clone, Copy)]
pub struct Gaps<V, const D: usize> {
    pub values: [V; D],
    pub size: V,
}

/// `own - other`, with `floor` added to the squared length.
#[inline(always)]
pub fn gaps<S: Lanes, const D: usize>(
    s: S,
    own: &[S::f64s; D],
    other: impl Fn(usize) -> S::f64s,
    floor: S::f64s,
) -> Gaps<S::f64s, D> {
    let mut gaps = Gaps { values: *own, size: floor };
    for (k, gap) in gaps.values.iter_mut().enumerate() {
        *gap = s.sub_f64s(*gap, other(k));
        gaps.size = s.mul_add_e_f64s(*gap, *gap, gaps.size);
    }
    gaps
}

#[inline(always)]
fn overlapped<S: Lanes, const D: usize, const U: usize>(
    s: S,
    count: usize,
    start: impl Fn(usize) -> Gaps<S::f64s, D>,
    mut finish: impl FnMut(usize, &[S::f64s; D], S::f64s),
) {
    let rounds = count / U;
    if rounds > 0 {
        let mut slots = [start(0); U];
        for u in 1..U {
            slots[u] = start(u);
            slots[u - 1].size = s.rsqrt(slots[u - 1].size);
        }
        for round in 1..rounds {
            for u in 0..U {
                finish((round - 1) * U + u, &slots[u].values, slots[u].size);
                slots[u] = start(round * U + u);
                slots[(u + U - 1) % U].size = s.rsqrt(slots[(u + U - 1) % U].size);
            }
        }
        slots[U - 1].size = s.rsqrt(slots[U - 1].size);
        for (u, slot) in slots.iter().enumerate() {
            finish((rounds - 1) * U + u, &slot.values, slot.size);
        }
    }
    for index in rounds * U..count {
        let gaps = start(index);
        finish(index, &gaps.values, s.rsqrt(gaps.size));
    }
}

/// Calls `finish(index, differences, reciprocal length)` for each `start(index)`, in order.
#[inline(always)]
pub fn for_each<S: Lanes, const D: usize>(
    s: S,
    count: usize,
    start: impl Fn(usize) -> Gaps<S::f64s, D>,
    finish: impl FnMut(usize, &[S::f64s; D], S::f64s),
) {
    // As many pairs in flight as the registers hold.
    if const { S::F64_LANES == MAX_LANES && D <= 3 } {
        overlapped::<S, D, 4>(s, count, start, finish);
    } else if const { S::F64_LANES == MAX_LANES && D <= 5 } {
        overlapped::<S, D, 3>(s, count, start, finish);
    } else {
        overlapped::<S, D, 2>(s, count, start, finish);
    }
}
