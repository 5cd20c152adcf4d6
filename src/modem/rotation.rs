//! Turning symbols: by a carrier's phase, and by the quarter turns of a scrambler.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, u32x8};
use fearless_simd_macros::simd;

use super::complex::Complex;
use super::{Symbol, math};
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::bits::vector::store;

/// The carrier is computed afresh after this many symbols, before rounding errors reach 1e-4.
const RUN: usize = 1440;

/// Multiplies symbol n by `gain` * exp(2πj (`phase` + `frequency` * n)), after conjugating it if `mirror`.
#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    pub mirror: bool,
    pub gain: f32,
    /// In whole turns.
    pub phase: f64,
    /// In turns per symbol.
    pub frequency: f64,
}

impl Rotation {
    pub const NONE: Self = Self { mirror: false, gain: 1.0, phase: 0.0, frequency: 0.0 };

    /// The same rotation, for the symbols from `offset` on.
    pub fn from(self, offset: u64) -> Self {
        Self { phase: (self.phase + self.frequency * offset as f64).fract(), ..self }
    }

    pub fn apply(self, backend: Backend, symbols: &mut [Symbol]) {
        self.turn(backend, None, symbols);
    }

    /// Also multiplies each symbol by j to the power of its entry in `quarter_turns`.
    pub fn apply_with(self, backend: Backend, quarter_turns: &[u8], symbols: &mut [Symbol]) {
        self.turn(backend, Some(quarter_turns), symbols);
    }

    fn turn(self, backend: Backend, quarter_turns: Option<&[u8]>, symbols: &mut [Symbol]) {
        let ratio = Complex::turn(self.frequency);
        for (start, run) in (0..).step_by(RUN).zip(symbols.chunks_mut(RUN)) {
            let first = Complex::turn(self.from(start as u64).phase) * self.gain;
            let counts = quarter_turns.map(|counts| &counts[start..][..run.len()]);
            let (blocks, rest) = run.as_chunks_mut();
            let mut carrier = with_simd!(backend, simd => turn(simd, first, ratio, self.mirror, counts, blocks));
            for (index, symbol) in (8 * blocks.len()..).zip(rest) {
                let value = Complex { re: symbol[0], im: if self.mirror { -symbol[1] } else { symbol[1] } };
                let Complex { re, im } = value.quarter_turns(counts.map_or(0, |counts| counts[index])) * carrier;
                (*symbol, carrier) = ([re, im], carrier * ratio);
            }
        }
    }
}

/// The carrier at four symbols. Each has its cosine twice, and its sine first with a minus and then with a plus.
#[derive(Clone, Copy)]
struct Carrier<S: Simd> {
    cos: f32x8<S>,
    sin: f32x8<S>,
}

impl<S: Simd> Carrier<S> {
    #[inline(always)]
    fn new(simd: S, four: [Complex; 4]) -> Self {
        let sin = f32x8::from_fn(simd, |lane| [-1.0, 1.0][lane % 2] * four[lane / 2].im);
        Self { cos: f32x8::from_fn(simd, |lane| four[lane / 2].re), sin }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self { cos: self.cos * other.cos - self.sin * other.sin, sin: self.sin * other.cos + self.cos * other.sin }
    }

    #[inline(always)]
    fn turn(self, symbols: f32x8<S>) -> f32x8<S> {
        symbols * self.cos + math::swapped(symbols) * self.sin
    }
}

/// Four symbols, each times j to the power of its count.
#[inline(always)]
fn quarter_turned<S: Simd>(simd: S, symbols: f32x8<S>, counts: [u8; 4]) -> f32x8<S> {
    let counts = u32x8::splat(simd, u32::from_le_bytes(counts)) >> u32x8::from_fn(simd, |lane| 8 * (lane as u32 / 2));
    // I is negated by one and two quarters, and Q by two and three.
    let signs = ((counts + u32x8::from_fn(simd, |lane| 1 - lane as u32 % 2)) & 2) << 30;
    ((counts & 1).simd_eq(0).select(symbols, math::swapped(symbols)).bitcast::<u32x8<S>>() ^ signs).bitcast()
}

/// Returns the carrier of the symbol after the last.
#[simd]
fn turn<S: Simd>(
    simd: S,
    first: Complex,
    ratio: Complex,
    mirror: bool,
    counts: Option<&[u8]>,
    blocks: &mut [[Symbol; 8]],
) -> Complex {
    let (second, twice) = (first * ratio, ratio * ratio);
    let mut early = Carrier::new(simd, [first, second, first * twice, second * twice]);
    let four_on = Carrier::new(simd, [twice * twice; 4]);
    let (mut late, eight_on) = (early.times(four_on), four_on.times(four_on));
    let signs = u32x8::from_fn(simd, |lane| u32::from(mirror && lane % 2 == 1) << 31);
    let counts = counts.map(|counts| &counts.as_chunks::<4>().0.as_chunks::<2>().0[..blocks.len()]);
    for (index, block) in blocks.iter_mut().enumerate() {
        let (low, high) = block.as_flattened_mut().split_at_mut(8);
        let mut a: f32x8<S> = (f32x8::from_slice(simd, low).bitcast::<u32x8<S>>() ^ signs).bitcast();
        let mut b: f32x8<S> = (f32x8::from_slice(simd, high).bitcast::<u32x8<S>>() ^ signs).bitcast();
        if let Some(counts) = counts {
            (a, b) = (quarter_turned(simd, a, counts[index][0]), quarter_turned(simd, b, counts[index][1]));
        }
        store(early.turn(a), low);
        store(late.turn(b), high);
        (early, late) = (early.times(eight_on), late.times(eight_on));
    }
    Complex { re: early.cos[0], im: early.sin[1] }
}

/// Turns each symbol by its own angle, which is within a whole turn either way.
pub fn turn_each(backend: Backend, turns: &[f32], symbols: &mut [Symbol]) {
    let ((angles, last_angles), (blocks, rest)) = (turns.as_chunks(), symbols.as_chunks_mut());
    with_simd!(backend, simd => turn_blocks(simd, angles, blocks));
    // The last few take the same arithmetic, so that it does not matter where a call ends.
    let (mut angles, mut block) = ([[0.0; 8]], [[[0.0; 2]; 8]]);
    angles[0][..rest.len()].copy_from_slice(last_angles);
    block[0][..rest.len()].copy_from_slice(rest);
    with_simd!(backend, simd => turn_blocks(simd, &angles, &mut block));
    rest.copy_from_slice(&block[0][..rest.len()]);
}

#[simd]
fn turn_blocks<S: Simd>(simd: S, turns: &[[f32; 8]], blocks: &mut [[Symbol; 8]]) {
    for (turns, block) in turns.iter().zip(blocks) {
        // A quarter of the angle is within the range of the series.
        let (sin, cos) = math::sin_cos(f32x8::from_slice(simd, turns) * std::f32::consts::FRAC_PI_2);
        let half = math::product((cos, sin), (cos, sin));
        let (i, q) = math::product(math::split(simd, block), math::product(half, half));
        let (low, high) = i.interleave(q);
        store(low, block.as_flattened_mut());
        store(high, &mut block.as_flattened_mut()[8..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_backend_turns_as_the_definition_says() {
        let counts: Vec<u8> = (0..3003u32).map(|n| (n * n / 7 % 4) as u8).collect();
        for (backend, mirror) in Backend::available().flat_map(|backend| [(backend, false), (backend, true)]) {
            let mut symbols = vec![[0.6, 0.8]; counts.len()];
            Rotation { mirror, gain: 2.0, phase: -0.3, frequency: 0.0123 }.apply_with(backend, &counts, &mut symbols);
            for (n, symbol) in symbols.iter().enumerate() {
                let turns = -0.3 + 0.0123 * n as f64 + f64::from(counts[n]) / 4.0;
                let (sin, cos) = (std::f64::consts::TAU * turns + if mirror { -0.8f64 } else { 0.8 }.asin()).sin_cos();
                assert!((symbol[0] - 2.0 * cos as f32).hypot(symbol[1] - 2.0 * sin as f32) < 3e-4, "{backend:?} {n}");
            }
        }
    }
}
