//! A natural logarithm that the compiler can vectorise, which that of the C library is not.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::order::TO_INTEGER;

const MANTISSA_BITS: u32 = 52;
const BIAS: f64 = 1023.0;

/// Within a few units in the last place, for `x` that is positive, finite and not subnormal.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x is 2^exponent times a number between the square roots of a half and of two.
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent =
        f64::from_bits(shifted >> MANTISSA_BITS | TO_INTEGER.to_bits()) - (TO_INTEGER + BIAS);
    let near_one = f64::from_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    // Its logarithm is 2 atanh(t), whose series in t^2 < 0.03 needs ten terms. Odd and even ones
    // are summed apart, so that neither waits for the other.
    let t = (near_one - 1.0) / (near_one + 1.0);
    let square = t * t;
    let fourth = square * square;
    let series = |[a, b, c, d, e]: [f64; 5]| {
        2.0 / a + fourth * (2.0 / b + fourth * (2.0 / c + fourth * (2.0 / d + fourth * (2.0 / e))))
    };
    exponent * LN_2
        + t * (series([1.0, 5.0, 9.0, 13.0, 17.0]) + square * series([3.0, 7.0, 11.0, 15.0, 19.0]))
}
