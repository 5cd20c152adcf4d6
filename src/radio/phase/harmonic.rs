//! What the data symbols of a frame say about its carrier.
//!
//! Multiplying a symbol's angle by the number of points on the outer ring strips its modulation, and
//! leaves a tone at that multiple of the carrier's offset (Viterbi and Viterbi's estimator).

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::course::Course;
use super::terms::{Frame, Term};
use crate::bits::backend::with_simd;
use crate::modem::complex::Complex;
use crate::modem::level::Moments;
use crate::modem::plframe::RUN;
use crate::modem::{Level, Modcod, Symbol, math};

/// Symbols of more than this many times the mean signal energy are left out.
const WILD: f32 = 25.0;
/// The symbols that give the amplitude. Even the shortest frame has as many.
const LEVEL_SYMBOLS: usize = 3072;

#[derive(Clone, Copy, Debug)]
pub struct Harmonic {
    /// An even number.
    pub order: u32,
    /// A symbol's weight is its energy less this, which leaves the inner rings out.
    floor: f32,
    /// Turns a sum of weighted harmonics into a log-likelihood.
    scale: Complex,
    /// What a symbol adds to that on average, where the phase is right.
    strength: f32,
    /// The amplitude of the symbols with their noise.
    rms: f32,
}

impl Harmonic {
    /// The strongest harmonic of a MODCOD at this Es/N0.
    pub fn of(modcod: &Modcod, esn0_db: f64) -> Self {
        let level = Level::at_esn0_db(esn0_db);
        let points = || modcod.constellation().points().iter().map(|&point| Complex::from(point));
        let strength = |order: u32| {
            let blur = |point: Complex| libm::expf(-((order * order) as f32) / (4.0 * level.esn0 * point.power()));
            points().map(|point| point.harmonic(order) * (point.power().powi(2) * blur(point))).sum::<Complex>().power()
        };
        let order = (2..=48).step_by(2).max_by(|&a, &b| strength(a).total_cmp(&strength(b))).unwrap_or(4);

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
        let rms = (1.0 + 1.0 / level.esn0).sqrt();
        Self { order, floor, scale: mean.conj() * (2.0 / power), strength: 2.0 * mean.power() / power, rms }
    }

    /// The terms of a frame's data, each of about `len` symbols, a multiple of 8.
    pub fn terms(&self, frame: Frame<'_>, course: Course, len: usize) -> Vec<Term> {
        let Some(moments) = Moments::of(frame.backend, &frame.symbols[..LEVEL_SYMBOLS]) else { return Vec::new() };
        let (gain, mut room) = (self.rms / moments.rms, [[0.0; 2]; RUN]);
        let mut terms = Vec::with_capacity(frame.symbols.len() / len + 1);
        for run in frame.pls.data() {
            let symbols = &mut room[..run.len()];
            frame.turn_back(run.clone(), |time| course.at(time), symbols);
            for (first, part) in (run.start..).step_by(len).zip(symbols.as_chunks().0.chunks(len / 8)) {
                let (sum, len) =
                    (with_simd!(frame.backend, simd => weighted_sum(simd, self, gain, part)), 8 * part.len());
                let (time, strength) = (first as f64 + (len - 1) as f64 / 2.0, self.strength * len as f32);
                terms.push(Term { time, len, order: self.order, value: sum * self.scale, strength });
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
