//! Seeded Gaussian noise, the same on every back end.

use std::f32::consts::PI;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8, u32x8};
use fearless_simd_macros::simd;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::math;
use crate::bits::backend::with_simd;
use crate::bits::vector::{load, store};
use crate::bits::{Backend, packed};

/// Samples are made this many at a time, in separate short loops whose iterations the CPU can overlap.
const BLOCK: usize = 256;

/// A stream of independent standard normal samples. How it is cut into calls does not change it.
#[derive(Clone)]
pub struct Noise {
    backend: Backend,
    /// The four state words of eight xoshiro128++ generators.
    state: [[u32; 8]; 4],
    /// Kept here because clearing it on the stack made the compiler spill the generators' state.
    words: [u32; BLOCK],
    block: [f32; BLOCK],
    used: usize,
}

impl Noise {
    /// The stream of one frame of a run. Every pair of `seed` and `frame` gives an unrelated stream.
    pub fn new(backend: Backend, seed: u64, frame: u64) -> Self {
        // Two rounds of a Feistel network, so that every word of the key depends on both numbers.
        let mix = |value| Xoshiro256PlusPlus::seed_from_u64(value).next_u64();
        let first = frame ^ mix(seed);
        let mut one = Xoshiro256PlusPlus::seed_from_u64(first);
        let mut other = Xoshiro256PlusPlus::seed_from_u64(seed ^ one.next_u64());
        let state = [(); 4].map(|()| [(); 8].map(|()| one.next_u32() ^ other.next_u32()));
        Self { backend, state, words: [0; BLOCK], block: [0.0; BLOCK], used: BLOCK }
    }

    /// Adds noise of standard deviation `sigma` to each value.
    pub fn add(&mut self, sigma: f32, values: &mut [f32]) {
        with_simd!(self.backend, simd => add(simd, self, sigma, values));
    }

    /// The true LLRs of the first `out.len()` packed bits, sent antipodally: mean ±`mean`, variance 2 * `mean`.
    ///
    /// `mean` is 4 Es/N0 for BPSK and 2 Es/N0 for QPSK.
    pub fn llrs(&mut self, bits: &[u8], mean: f32, out: &mut [f32]) {
        with_simd!(self.backend, simd => antipodal(simd, bits, mean, out));
        self.add((2.0 * mean).sqrt(), out);
    }
}

/// Writes `level` for each 0 among the first `out.len()` packed bits, and its negative for each 1.
#[simd]
pub(super) fn antipodal<S: Simd>(simd: S, bits: &[u8], level: f32, out: &mut [f32]) {
    let bit_of_lane = u32x8::from_fn(simd, |lane| 0x80 >> lane);
    let (if_zero, if_one) = (f32x8::splat(simd, level), f32x8::splat(simd, -level));
    let (blocks, rest) = out.as_chunks_mut::<8>();
    for (block, &byte) in blocks.iter_mut().zip(bits) {
        store((bit_of_lane & u32::from(byte)).simd_eq(0).select(if_zero, if_one), block);
    }
    for (index, value) in rest.iter_mut().enumerate() {
        *value = if packed::get(bits, 8 * blocks.len() + index) { -level } else { level };
    }
}

#[simd]
fn add<S: Simd>(simd: S, noise: &mut Noise, sigma: f32, mut values: &mut [f32]) {
    while !values.is_empty() {
        if noise.used == BLOCK {
            uniform(simd, &mut noise.state, &mut noise.words);
            normal(simd, &noise.words, &mut noise.block);
            noise.used = 0;
        }
        let (part, rest) = values.split_at_mut(values.len().min(BLOCK - noise.used));
        for (value, sample) in part.iter_mut().zip(&noise.block[noise.used..]) {
            *value += sigma * sample;
        }
        noise.used += part.len();
        values = rest;
    }
}

#[inline(always)]
fn uniform<S: Simd>(simd: S, state: &mut [[u32; 8]; 4], words: &mut [u32; BLOCK]) {
    let (mut a, mut b): (u32x8<S>, u32x8<S>) = (load(simd, &state[0]), load(simd, &state[1]));
    let (mut c, mut d): (u32x8<S>, u32x8<S>) = (load(simd, &state[2]), load(simd, &state[3]));
    for out in words.as_chunks_mut::<8>().0 {
        let sum = a + d;
        store((sum << 7 | sum >> 25) + a, out);
        let (mixed_c, mixed_d) = (c ^ a, d ^ b);
        (a, b, c, d) = (a ^ mixed_d, b ^ mixed_c, mixed_c ^ b << 9, mixed_d << 11 | mixed_d >> 21);
    }
    *state = [a.into(), b.into(), c.into(), d.into()];
}

/// The Box-Muller transform: each two words give two samples.
#[inline(always)]
fn normal<S: Simd>(simd: S, words: &[u32; BLOCK], samples: &mut [f32; BLOCK]) {
    let (words, samples) = (words.as_chunks::<16>().0, samples.as_chunks_mut::<16>().0);
    for (words, samples) in words.iter().zip(samples.iter_mut()) {
        // The radius takes 31 bits of the first word and the low 9 of the second, and so reaches 7.5 sigma.
        let coarse: i32x8<S> = (load::<S, u32x8<S>>(simd, words) >> 1).bitcast();
        let fine: i32x8<S> = (load::<S, u32x8<S>>(simd, &words[8..]) & 0x1ff).bitcast();
        let steps = coarse.to_float::<f32x8<S>>() * 512.0 + (fine.to_float::<f32x8<S>>() + 0.5);
        store(math::ln(steps * (1.0 / (1u64 << 40) as f32)) * -2.0, samples);
    }
    for (words, samples) in words.iter().zip(samples) {
        // The angle covers a half circle, and the bit that the radius left chooses which.
        let radius = load::<S, f32x8<S>>(simd, samples).sqrt();
        let half_turns = load::<S, u32x8<S>>(simd, &words[8..]).bitcast::<i32x8<S>>() >> 9;
        let (sin, cos) = math::sin_cos((half_turns.to_float::<f32x8<S>>() + 0.5) * (PI / (1 << 23) as f32));
        let side = load::<S, u32x8<S>>(simd, words) << 31;
        store(radius * sin, samples);
        store(((radius * cos).bitcast::<u32x8<S>>() ^ side).bitcast::<f32x8<S>>(), &mut samples[8..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(backend: Backend, seed: u64, frame: u64, len: usize) -> Vec<f32> {
        let mut values = vec![0.0; len];
        Noise::new(backend, seed, frame).add(1.0, &mut values);
        values
    }

    #[test]
    fn the_distribution_is_normal_into_both_tails() {
        // Bins half a sigma wide; the outermost two hold everything beyond 4.5 sigma.
        let (mut counts, frames, len) = ([0.0; 20], 500, 64800);
        for frame in 0..frames {
            for sample in samples(Backend::best(), 1, frame, len) {
                counts[((sample * 2.0 + 10.0) as usize).min(19)] += 1.0;
            }
        }
        let below = |edge: usize| match edge {
            0 => 0.0,
            20 => 1.0,
            _ => libm::erfc((5.0 - edge as f64 / 2.0) / 2f64.sqrt()) / 2.0,
        };
        for (bin, count) in counts.into_iter().enumerate() {
            let expected = (below(bin + 1) - below(bin)) * (frames as usize * len) as f64;
            assert!((count - expected).abs() < 4.0 * expected.sqrt(), "bin {bin}: {count} for {expected}");
        }
    }

    #[test]
    fn the_transform_is_exact_out_to_seven_sigma() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut words: [u32; BLOCK] = std::array::from_fn(|i| rng.next_u32() >> if i & 8 == 0 { i / 8 } else { 0 });
        (words[0], words[8]) = (0, 0);
        let mut out = [0.0; BLOCK];
        normal(fearless_simd::Fallback::new(), &words, &mut out);
        for i in (0..BLOCK).filter(|i| i & 8 == 0) {
            let (first, second) = (words[i], words[i + 8]);
            let u = (f64::from(first >> 1) * 512.0 + f64::from(second & 0x1ff) + 0.5) / 2f64.powi(40);
            let angle = (f64::from(second as i32 >> 9) + 0.5) * std::f64::consts::PI / 2f64.powi(23);
            let (radius, side) = ((-2.0 * u.ln()).sqrt(), 1.0 - 2.0 * f64::from(first & 1));
            assert!((f64::from(out[i]) - radius * angle.sin()).abs() < 1e-5);
            assert!((f64::from(out[i + 8]) - side * radius * angle.cos()).abs() < 1e-5);
        }
        assert!(out[8] > 7.5);
    }

    #[test]
    fn samples_frames_and_seeds_are_uncorrelated() {
        let len = 1 << 17;
        let stream = |seed, frame| samples(Backend::best(), seed, frame, len);
        let base = stream(0, 1);
        let shifted = (1..=32).chain([BLOCK]).map(|lag| base[lag..].to_vec());
        for other in shifted.chain([stream(1, 0), stream(1, 1), stream(0, 0), stream(0, 2)]) {
            let mean =
                |f: fn(f32) -> f32| base.iter().zip(&other).map(|(&a, &b)| f(a) * f(b)).sum::<f32>() / len as f32;
            assert!(mean(|x| x).abs() < 4.0 / (len as f32).sqrt());
            assert!(mean(|x| x * x - 1.0).abs() < 8.0 / (len as f32).sqrt());
        }
    }

    #[test]
    fn every_backend_gives_the_same_stream_however_it_is_cut() {
        let (whole, bits) = (samples(Backend::best(), 3, 4, 1003), [0x5b; 126]);
        for backend in Backend::available() {
            let (mut noise, mut values) = (Noise::new(backend, 3, 4), vec![0.0; 1003]);
            values.chunks_mut(77).for_each(|part| noise.add(1.0, part));
            assert_eq!(values, whole, "{backend:?}");
            Noise::new(backend, 3, 4).llrs(&bits, 8.0, &mut values);
            let llr = |i: usize| if packed::get(&bits, i) { -8.0 } else { 8.0 } + 4.0 * whole[i];
            assert!((0..1003).all(|i| values[i] == llr(i)), "{backend:?}");
        }
    }
}
