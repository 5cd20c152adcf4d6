//! Quick tests for where a header may start, by the parts of it that no PLS value changes.

use std::sync::LazyLock;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::header::{self, HEADER, SIGNS, SOF_LEN};
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::bits::vector::{load, store};
use crate::math::vertex;
use crate::modem::complex::Complex;
use crate::modem::{Symbol, math};

/// The power of the sum of a header's neighbour products, over the sum of their powers. One position in 16 of noise
/// passes this, and 19 headers in 20 do at -2.2 dB.
const LEAST_DIFFERENTIAL: f32 = 3.5;
/// The frequencies at which the start-of-frame word is tried, which are a third of its peak's width apart.
const FREQUENCIES: usize = 80;

/// How many positions are looked at in one go.
pub const STRIDE: usize = 256;

/// Which of the first `STRIDE` positions start with something like the start-of-frame word, with no offset. A
/// quarter of all noise does, and at -2.5 dB all but one header in 500.
pub fn likely_starts(symbols: &[Symbol]) -> impl Iterator<Item = usize> + use<> {
    let mut planes = [[0.0; STRIDE + SOF_LEN]; 3];
    for (index, &[i, q]) in symbols.iter().take(STRIDE + SOF_LEN).enumerate() {
        [planes[0][index], planes[1][index], planes[2][index]] = [i, q, i * i + q * q];
    }
    let mut sums = [[[0.0; STRIDE]; 3]; 2];
    for tap in 0..SOF_LEN {
        for ((sums, plane), sign) in sums[tap % 2].iter_mut().zip(&planes).zip([SIGNS[tap], SIGNS[tap], 1.0]) {
            sums.iter_mut().zip(&plane[tap..]).for_each(|(sum, value)| *sum += sign * value);
        }
    }
    (0..STRIDE).filter(move |&at| {
        let [[even_i, even_q, even_energy], [odd_i, odd_q, odd_energy]] =
            sums.each_ref().map(|s| s.each_ref().map(|s| s[at]));
        let apart = even_i * even_i + even_q * even_q + odd_i * odd_i + odd_q * odd_q;
        apart + 2.0 * (even_i * odd_q - even_q * odd_i).abs() > 2.0 * (even_energy + odd_energy)
    })
}

/// Which of the first `STRIDE` positions start with something like a header, whatever the carrier's offset.
pub fn likely_starts_at_any_frequency(backend: Backend, symbols: &[Symbol]) -> impl Iterator<Item = usize> + use<> {
    let symbols = &symbols[..symbols.len().min(STRIDE + HEADER)];
    // The powers of the products would overflow at some gains.
    let sizes = symbols.iter().step_by(8).map(|[i, q]| i.abs() + q.abs());
    let gain = 1.0 / sizes.filter(|size| size.is_finite()).sum::<f32>();
    let mut planes = [[0.0; STRIDE + HEADER]; 3];
    for (index, pair) in symbols.windows(2).enumerate() {
        let product = (Complex::from(pair[1]) * gain) * (Complex::from(pair[0]).conj() * gain);
        [planes[0][index], planes[1][index], planes[2][index]] = [product.re, product.im, product.power()];
    }
    let mut excess = [0.0; STRIDE];
    with_simd!(backend, simd => differential_excess(simd, &planes, &mut excess));
    (0..STRIDE).filter(move |&at| excess[at] > 0.0)
}

/// How far each position is above [`LEAST_DIFFERENTIAL`]. `planes` are the parts and the powers of neighbour products.
#[simd]
fn differential_excess<S: Simd>(simd: S, planes: &[[f32; STRIDE + HEADER]; 3], excess: &mut [f32; STRIDE]) {
    let zero = f32x8::splat(simd, 0.0);
    for first in (0..STRIDE).step_by(8) {
        let (mut sums, mut energy) = ([(zero, zero); 2], zero);
        // Within a pair of the PLS code, the product depends only on the pilots bit.
        for (sum, (taps, step)) in sums.iter_mut().zip([(0..SOF_LEN - 1, 1), (SOF_LEN..HEADER, 2)]) {
            for tap in taps.step_by(step) {
                let sign = SIGNS[tap] * SIGNS[tap + 1] * if tap % 2 == 0 { 1.0 } else { -1.0 };
                sum.0 += load::<S, f32x8<S>>(simd, &planes[0][first + tap..]) * sign;
                sum.1 += load::<S, f32x8<S>>(simd, &planes[1][first + tap..]) * sign;
                energy += load::<S, f32x8<S>>(simd, &planes[2][first + tap..]);
            }
        }
        let [sof, code] = sums;
        let apart = sof.0 * sof.0 + sof.1 * sof.1 + code.0 * code.0 + code.1 * code.1;
        let together = apart + (sof.0 * code.0 + sof.1 * code.1).abs() * 2.0;
        store(together - energy * LEAST_DIFFERENTIAL, &mut excess[first..]);
    }
}

/// The offset at which `symbols` start most like the start-of-frame word, and the share of their energy that it then
/// explains. A mirrored word is a plain one half a turn per symbol away.
pub fn frequency(backend: Backend, symbols: &[Symbol; HEADER]) -> (f64, f32) {
    static WORD: LazyLock<[Symbol; HEADER]> = LazyLock::new(|| header::symbols(0));
    static TURNS: LazyLock<[Symbol; FREQUENCIES]> = LazyLock::new(|| {
        std::array::from_fn(|bin| Complex::turn(bin as f64 / FREQUENCIES as f64)).map(|turn| [turn.re, turn.im])
    });
    let word = &*WORD;
    let products: [Complex; SOF_LEN] =
        std::array::from_fn(|at| Complex::from(symbols[at]) * Complex::from(word[at]).conj());
    let mut powers = [0.0; FREQUENCIES];
    with_simd!(backend, simd => spectrum(simd, &products, &TURNS, &mut powers));
    let peak = (0..FREQUENCIES).fold(0, |best, bin| if powers[bin] > powers[best] { bin } else { best });
    let [below, here, above] = [FREQUENCIES - 1, 0, 1].map(|step| f64::from(powers[(peak + step) % FREQUENCIES]));
    let energy: f32 = products.iter().map(|product| product.power()).sum();
    ((peak as f64 + vertex(below, here, above)) / FREQUENCIES as f64, powers[peak] / (SOF_LEN as f32 * energy))
}

#[simd]
fn spectrum<S: Simd>(simd: S, products: &[Complex], turns: &[Symbol; FREQUENCIES], powers: &mut [f32; FREQUENCIES]) {
    let zero = f32x8::splat(simd, 0.0);
    for (turns, powers) in turns.as_chunks().0.iter().zip(powers.chunks_exact_mut(8)) {
        let (turn, mut sum) = (math::split(simd, turns), (zero, zero));
        for product in products {
            sum = math::product(sum, turn);
            sum = (sum.0 + product.re, sum.1 + product.im);
        }
        store(sum.0 * sum.0 + sum.1 * sum.1, powers);
    }
}
