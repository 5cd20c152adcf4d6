//! Elementary functions on vectors. They use no fused multiply-add, so every back end gives the same bits.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8, u64x4};

use super::Symbol;
use super::complex::Complex;

/// The natural logarithm of a positive normal number, to within about an ulp.
#[inline(always)]
pub fn ln<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    // x = m * 2^exponent with m between 1/√2 and √2, where ln m = 2 atanh((m - 1) / (m + 1)) converges quickly.
    let bits: i32x8<S> = x.bitcast();
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let m: f32x8<S> = (bits - (exponent << 23)).bitcast();
    let t = (m - 1.0) / (m + 1.0);
    let t2 = t * t;
    let series = (t2 * (2.0 / 3.0) + 2.0) + (t2 * (2.0 / 7.0) + 2.0 / 5.0) * (t2 * t2);
    exponent.to_float::<f32x8<S>>() * LN_2 + t * series
}

/// e to the power of a number from -80 to 0, to within 0.3%.
#[inline(always)]
pub fn rough_exp<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let power_of_two = x * (1.0 / LN_2);
    let whole = power_of_two.floor();
    let fraction = power_of_two - whole;
    let scale: f32x8<S> = ((whole.to_int::<i32x8<S>>() + 127) << 23).bitcast();
    ((fraction * 0.34 + 0.66) * fraction + 1.0) * scale
}

/// The sine and cosine of an angle within ±π/2, to within 1e-6.
#[inline(always)]
pub fn sin_cos<S: Simd>(angle: f32x8<S>) -> (f32x8<S>, f32x8<S>) {
    let a2 = angle * angle;
    let a4 = a2 * a2;
    let sin = (a2 * (-1.0 / 39_916_800.0) + 1.0 / 362_880.0) * a4 + (a2 * (-1.0 / 5040.0) + 1.0 / 120.0);
    let cos = (a2 * (-1.0 / 3_628_800.0) + 1.0 / 40_320.0) * a4 + (a2 * (-1.0 / 720.0) + 1.0 / 24.0);
    ((sin * a4 + (a2 * (-1.0 / 6.0) + 1.0)) * angle, cos * a4 + (a2 * -0.5 + 1.0))
}

/// The I and the Q of eight symbols.
#[inline(always)]
pub fn split<S: Simd>(simd: S, symbols: &[Symbol; 8]) -> (f32x8<S>, f32x8<S>) {
    let values = symbols.as_flattened();
    f32x8::from_slice(simd, &values[..8]).deinterleave(f32x8::from_slice(simd, &values[8..]))
}

/// Four symbols, each with its I and Q exchanged.
#[inline(always)]
pub fn swapped<S: Simd>(symbols: f32x8<S>) -> f32x8<S> {
    let pairs: u64x4<S> = symbols.bitcast();
    ((pairs << 32) | (pairs >> 32)).bitcast()
}

/// The sum of the lanes, added in an order that no back end can change.
#[inline(always)]
pub fn sum<S: Simd>(x: f32x8<S>) -> f32 {
    ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}

/// Eight complex numbers: their real parts, and their imaginary parts.
pub type Complexes<S> = (f32x8<S>, f32x8<S>);

#[inline(always)]
pub fn product<S: Simd>(a: Complexes<S>, b: Complexes<S>) -> Complexes<S> {
    (a.0 * b.0 - a.1 * b.1, a.0 * b.1 + a.1 * b.0)
}

/// The first eight terms of the geometric series from `first` with `ratio`, and the factor to the next eight.
#[inline(always)]
pub fn series<S: Simd>(simd: S, first: Complex, ratio: Complex) -> (Complexes<S>, Complexes<S>) {
    let (mut terms, mut factor) = ([first; 8], ratio);
    for known in [1, 2, 4] {
        for index in 0..known {
            terms[known + index] = terms[index] * factor;
        }
        factor = factor * factor;
    }
    let lanes = (f32x8::from_fn(simd, |lane| terms[lane].re), f32x8::from_fn(simd, |lane| terms[lane].im));
    (lanes, (f32x8::splat(simd, factor.re), f32x8::splat(simd, factor.im)))
}
