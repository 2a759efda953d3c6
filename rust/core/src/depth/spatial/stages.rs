//! Unit vectors in overlapping stages, for the kernels that work in registers.
//!
//! From a difference to its reciprocal length is a chain of some sixty cycles, more than the
//! processor can look past. So one pair's squared length, an earlier pair's square root and a still
//! earlier pair's sums are issued together. Differences are taken twice, since holding them that
//! long would overflow the registers.

use crate::numeric::simd::Lanes;

#[inline(always)]
pub fn difference<S: Lanes, const D: usize>(
    s: S,
    mut own: [S::f64s; D],
    other: impl Fn(usize) -> S::f64s,
) -> [S::f64s; D] {
    for (k, gap) in own.iter_mut().enumerate() {
        *gap = s.sub_f64s(*gap, other(k));
    }
    own
}

/// The squared length of `gaps`, with `floor` added.
#[inline(always)]
pub fn square<S: Lanes, const D: usize>(s: S, (gaps, floor): ([S::f64s; D], S::f64s)) -> S::f64s {
    let mut total = floor;
    for gap in gaps {
        total = s.mul_add_e_f64s(gap, gap, total);
    }
    total
}

/// Calls `finish(index, differences, scaled_rsqrt(squared length))` in order, for the differences and the
/// floor that `pair(index)` gives.
#[inline(always)]
pub fn for_each<S: Lanes, const D: usize>(
    s: S,
    count: usize,
    pair: impl Fn(usize) -> ([S::f64s; D], S::f64s),
    mut finish: impl FnMut(usize, [S::f64s; D], S::f64s),
) {
    if count < 4 {
        for index in 0..count {
            finish(index, pair(index).0, s.scaled_rsqrt(square(s, pair(index))));
        }
        return;
    }
    let mut inverses = [s.scaled_rsqrt(square(s, pair(0))), s.scaled_rsqrt(square(s, pair(1)))];
    let mut squares = [square(s, pair(2)), square(s, pair(3))];
    for index in 4..count {
        let inverse = s.scaled_rsqrt(squares[0]);
        let latest = square(s, pair(index));
        finish(index - 4, pair(index - 4).0, inverses[0]);
        inverses = [inverses[1], inverse];
        squares = [squares[1], latest];
    }
    let last = [inverses[0], inverses[1], s.scaled_rsqrt(squares[0]), s.scaled_rsqrt(squares[1])];
    for (k, inverse) in last.into_iter().enumerate() {
        finish(count - 4 + k, pair(count - 4 + k).0, inverse);
    }
}
