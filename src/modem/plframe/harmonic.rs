//! What the data symbols of a frame say about its carrier.
//!
//! Multiplying a symbol's angle by the number of points on the outer ring strips its modulation and its scrambling,
//! and leaves a tone at that multiple of the carrier's offset (Viterbi and Viterbi's estimator).

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::Found;
use super::anchors::Term;
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::complex::Complex;
use crate::modem::level::Moments;
use crate::modem::{Level, Modcod, Symbol, math};

/// Symbols of more than this many times the mean signal energy are left out.
const WILD: f32 = 25.0;

#[derive(Clone, Copy, Debug)]
pub struct Harmonic {
    /// A multiple of 4.
    pub order: u32,
    /// A symbol's weight is its energy less this, which leaves the inner rings out.
    floor: f32,
    /// Turns a sum of weighted harmonics into a log-likelihood.
    scale: Complex,
}

impl Harmonic {
    /// The strongest harmonic of a MODCOD, 1 dB above its threshold.
    pub fn of(modcod: &Modcod) -> Self {
        let level = Level::at_esn0_db(modcod.operating_esn0_db() + 1.0);
        let points = || modcod.constellation().points().iter().map(|&point| Complex::from(point));
        let strength = |order: u32| {
            let blur = |point: Complex| libm::expf(-((order * order) as f32) / (4.0 * level.esn0 * point.power()));
            points().map(|point| point.harmonic(order) * (point.power().powi(2) * blur(point))).sum::<Complex>().power()
        };
        let order = (4..=48).step_by(4).max_by(|&a, &b| strength(a).total_cmp(&strength(b))).unwrap_or(4);

        // The mean and the power of the weighted harmonic, by the trapezoid rule over ±4 sigma of noise.
        let peak = points().map(Complex::power).fold(0.0, f32::max);
        let mut trials = [0.0, 0.5 * peak, 0.75 * peak].map(|floor| (floor, Complex::default(), 0.0));
        let steps = || (-8..=8).map(|step| step as f32 / 2.0);
        for offset in steps().flat_map(|re| steps().map(move |im| Complex { re, im })) {
            let chance = libm::expf(-offset.power() / 2.0) / (8.0 * std::f32::consts::PI * points().len() as f32);
            for received in points().map(|point| point + offset * level.sigma()) {
                let harmonic = received.harmonic(order);
                for (floor, mean, power) in &mut trials {
                    let weight = (received.power() - *floor).max(0.0);
                    (*mean, *power) = (*mean + harmonic * (weight * chance), *power + weight * weight * chance);
                }
            }
        }
        trials.sort_by(|a, b| (b.1.power() / b.2).total_cmp(&(a.1.power() / a.2)));
        let (floor, mean, power) = trials[0];
        Self { order, floor, scale: mean.conj() * (2.0 / power) }
    }

    /// The terms of a frame's data, good for carrier offsets up to `reach` turns per symbol.
    pub fn terms(&self, backend: Backend, symbols: &[Symbol], found: &Found, esn0: f32, reach: f64) -> Vec<Term> {
        let Some(moments) = Moments::of(backend, &symbols[..2048]) else { return Vec::new() };
        let gain = (1.0 + 1.0 / esn0).sqrt() / moments.rms;
        // The tone may turn by a fifth of a circle within a term.
        let blocks = ((0.2 / (f64::from(self.order) * reach)) as usize / 8).clamp(1, 30);
        let mut terms = Vec::new();
        for run in found.pls.data() {
            for (index, part) in symbols[run.clone()].as_chunks().0.chunks(blocks).enumerate() {
                let sum = with_simd!(backend, simd => weighted_sum(simd, self, gain, part));
                let time = (run.start + 8 * blocks * index + 4 * part.len()) as f64 - 0.5;
                terms.push(Term { time, value: if found.mirrored { sum.conj() } else { sum } * self.scale });
            }
        }
        terms
    }
}

#[simd]
fn weighted_sum<S: Simd>(simd: S, harmonic: &Harmonic, gain: f32, symbols: &[[Symbol; 8]]) -> Complex {
    let zero = f32x8::splat(simd, 0.0);
    let (mut sum, half_order) = ((zero, zero), harmonic.order / 2);
    for block in symbols {
        let (i, q) = math::split(simd, block);
        let (i, q) = (i * gain, q * gain);
        let power = i * i + q * q;
        let inverse = f32x8::splat(simd, 1.0) / power;
        let double = ((i * i - q * q) * inverse, i * q * (inverse + inverse));
        let mut tone = double;
        for bit in (0..half_order.ilog2()).rev() {
            tone = math::product(tone, tone);
            if half_order >> bit & 1 == 1 {
                tone = math::product(tone, double);
            }
        }
        let (weight, usable) = (power - harmonic.floor, power.simd_gt(harmonic.floor + 1e-6) & power.simd_lt(WILD));
        sum = (sum.0 + usable.select(tone.0 * weight, zero), sum.1 + usable.select(tone.1 * weight, zero));
    }
    Complex { re: math::sum(sum.0), im: math::sum(sum.1) }
}
