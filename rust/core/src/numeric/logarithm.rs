//! A logarithm and its inverse that the compiler can vectorise, which those of the C library are not.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::order::TO_INTEGER;
use super::reduce::{greater, lesser};
use super::simd::Simd;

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
    // ln(near_one) is 2 atanh(t), whose series in t^2 < 0.03 needs ten terms. Odd and even ones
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

/// Within a part in 1e8, which is enough for a chance. It stays at its values for -700 and 700.
#[inline(always)]
pub fn rough_exp(x: f64) -> f64 {
    let x = lesser(greater(x, -700.0), 700.0);
    // The result is 2^power times the exponential of what is left, which is under ln(2) / 2.
    let biased = x * LOG2_E + (TO_INTEGER + BIAS);
    let rest = x - (biased - (TO_INTEGER + BIAS)) * LN_2;
    let square = rest * rest;
    let series = |[a, b, c, d]: [f64; 4]| {
        1.0 / a + square * (1.0 / b + square * (1.0 / c + square * (1.0 / d)))
    };
    let near_one = series([1.0, 2.0, 24.0, 720.0]) + rest * series([1.0, 6.0, 120.0, 5040.0]);
    near_one * f64::from_bits(biased.to_bits() << MANTISSA_BITS)
}

/// [`ln`] in single precision, within a part in a million of one.
#[inline(always)]
pub fn rough_ln<S: Simd>(s: S, x: S::f32s) -> S::f32s {
    use std::f32::consts::{FRAC_1_SQRT_2, LN_2};
    let bits = f32::MANTISSA_DIGITS - 1;
    let whole = (1u32 << bits) as f32;
    let one = s.splat_f32s(1.0);
    let shifted = s
        .add_u32s(s.transmute_u32s_f32s(x), s.splat_u32s(1f32.to_bits() - FRAC_1_SQRT_2.to_bits()));
    let biased = s.or_u32s(
        s.wrapping_dyn_shr_u32s(shifted, s.splat_u32s(bits)),
        s.splat_u32s(whole.to_bits()),
    );
    let exponent =
        s.sub_f32s(s.transmute_f32s_u32s(biased), s.splat_f32s(whole + (f32::MAX_EXP - 1) as f32));
    let mantissa = s.and_u32s(shifted, s.splat_u32s((1 << bits) - 1));
    let near_one =
        s.transmute_f32s_u32s(s.add_u32s(mantissa, s.splat_u32s(FRAC_1_SQRT_2.to_bits())));
    let t = s.div_f32s(s.sub_f32s(near_one, one), s.add_f32s(near_one, one));
    let square = s.mul_f32s(t, t);
    let mut series = s.splat_f32s(2.0 / 7.0);
    for term in [2.0 / 5.0, 2.0 / 3.0, 2.0] {
        series = s.mul_add_e_f32s(series, square, s.splat_f32s(term));
    }
    s.mul_add_e_f32s(t, series, s.mul_f32s(exponent, s.splat_f32s(LN_2)))
}
