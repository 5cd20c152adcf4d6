//! The exponential and the logarithm that sum-product needs, on vectors, good to a few units of the last place.

use std::f32::consts::{LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

const MANTISSA_BITS: u32 = 23;

/// e^-`x`, for `x` from 0 to 87.
#[inline(always)]
pub fn exp_negative<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    // Adding 1.5 * 2^23 rounds to a whole number, and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let shifted = x.mul_add(-LOG2_E, ROUNDER);
    let rest = (shifted - ROUNDER).mul_sub(-LN_2, x);
    let series = rest.mul_add(1.0 / 720.0, 1.0 / 120.0).mul_add(rest, 1.0 / 24.0).mul_add(rest, 1.0 / 6.0);
    let series = series.mul_add(rest, 0.5).mul_add(rest, 1.0).mul_add(rest, 1.0);
    f32x16::from_bits(series.to_bits() + (shifted.to_bits() << MANTISSA_BITS))
}

/// ln(`a` / `b`), for positive normal numbers.
#[inline(always)]
pub fn ln_ratio<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    // Scale b by the power of two that brings it nearest to a. What is left is 2 atanh(s), with |s| up to 0.2.
    let (a_bits, b_bits): (i32x16<S>, i32x16<S>) = (a.bitcast(), b.bitcast());
    let octaves = (a_bits - b_bits + (1 << (MANTISSA_BITS - 1))) >> MANTISSA_BITS;
    let near: f32x16<S> = (b_bits + (octaves << MANTISSA_BITS)).bitcast();
    let s = (a - near) / (a + near);
    let square = s * s;
    let series = square.mul_add(2.0 / 7.0, 2.0 / 5.0).mul_add(square, 2.0 / 3.0).mul_add(square, 2.0);
    octaves.to_float::<f32x16<S>>().mul_add(LN_2, series * s)
}
