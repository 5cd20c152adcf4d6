//! One frame's channel values, and their conversion to what a decoder works on.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::backend::{Backend, with_simd};
use super::packed;
use super::steps::{StepReader, with_steps};
use super::vector::{load, repeated, sign_bytes, store};

/// An int8 LLR, in a file or in a decoder, counts steps of 1 / `STEPS_PER_LLR`.
pub const STEPS_PER_LLR: f32 = 4.0;

/// The bytes in the widest vector.
const WIDEST: usize = 64;

/// Channel values as they were stored.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    I8(&'a [i8]),
    /// NaN is an unknown bit, and an infinity a certain one.
    F32(&'a [f32]),
    /// Hard decisions: a 0 bit has the value 1, and a 1 bit the value -1.
    Bits {
        packed: &'a [u8],
        len: usize,
    },
}

/// One frame of LLRs: each is `gain` times its stored value. A negative gain undoes the opposite sign convention.
#[derive(Clone, Copy, Debug)]
pub struct Soft<'a> {
    pub values: Values<'a>,
    pub gain: f32,
}

impl<'a> Soft<'a> {
    /// True LLRs.
    pub fn llrs(values: &'a [f32]) -> Self {
        Self { values: Values::F32(values), gain: 1.0 }
    }

    /// LLRs in steps of 1 / `STEPS_PER_LLR`.
    pub fn steps(values: &'a [i8]) -> Self {
        Self { values: Values::I8(values), gain: 1.0 / STEPS_PER_LLR }
    }

    pub fn len(&self) -> usize {
        match self.values {
            Values::I8(values) => values.len(),
            Values::F32(values) => values.len(),
            Values::Bits { len, .. } => len,
        }
    }

    /// The values in `range`. For packed bits, it starts at a multiple of 8.
    pub fn part(self, range: Range<usize>) -> Self {
        let values = match self.values {
            Values::I8(values) => Values::I8(&values[range]),
            Values::F32(values) => Values::F32(&values[range]),
            Values::Bits { packed, .. } => Values::Bits { packed: &packed[range.start / 8..], len: range.len() },
        };
        Self { values, ..self }
    }

    /// The LLR of one bit, with NaN as 0.
    #[inline]
    pub fn at(&self, index: usize) -> f32 {
        let llr = self.gain
            * match self.values {
                Values::I8(values) => f32::from(values[index]),
                Values::F32(values) => values[index],
                Values::Bits { packed, .. } => 1.0 - 2.0 * f32::from(packed::get(packed, index)),
            };
        if llr.is_nan() { 0.0 } else { llr }
    }

    /// How many of the LLRs in `range` are larger in size than `least`.
    pub fn count_above(self, least: f32, range: Range<usize>) -> usize {
        let least = least / self.gain.abs();
        match self.values {
            Values::I8(values) => {
                let least = least as u8;
                let of_few = |few: &[i8]| few.iter().map(|value| u8::from(value.unsigned_abs() > least)).sum::<u8>();
                values[range].chunks(128).map(|few| usize::from(of_few(few))).sum()
            }
            Values::F32(values) => values[range].iter().filter(|value| value.abs() > least).count(),
            Values::Bits { .. } => range.len() * usize::from(least < 1.0),
        }
    }

    /// Writes the LLRs, kept within ±`limit`, to the start of `out`.
    pub fn to_f32(self, limit: f32, out: &mut [f32]) {
        let out = &mut out[..self.len()];
        let finish =
            |value: f32| if (value * self.gain).is_nan() { 0.0 } else { (value * self.gain).clamp(-limit, limit) };
        match self.values {
            Values::I8(values) => out.iter_mut().zip(values).for_each(|(llr, &value)| *llr = finish(value.into())),
            Values::F32(values) => out.iter_mut().zip(values).for_each(|(llr, &value)| *llr = finish(value)),
            Values::Bits { .. } => {
                out.iter_mut().enumerate().for_each(|(i, llr)| *llr = self.at(i).clamp(-limit, limit))
            }
        }
    }

    /// Writes round(`STEPS_PER_LLR` * LLR), kept within ±`limit`, to the start of `out`.
    pub fn quantize(self, backend: Backend, limit: i8, out: &mut [i8]) {
        let (len, out) = (self.len(), &mut out[..self.len()]);
        match self.values {
            Values::Bits { packed, .. } => {
                let zero = ((self.gain * STEPS_PER_LLR).round() as i8).clamp(-limit, limit);
                with_simd!(backend, simd => expand(simd, packed, zero, out));
            }
            _ if len >= WIDEST => {
                with_simd!(backend, simd => with_steps!(self, limit, reader => convert(simd, reader, out)));
            }
            Values::I8(values) => out.copy_from_slice(&self.padded(Values::I8(&padded(values)), backend, limit)[..len]),
            Values::F32(values) => {
                out.copy_from_slice(&self.padded(Values::F32(&padded(values)), backend, limit)[..len])
            }
        }
    }

    /// The steps of one widest vector of other `values`, with this gain.
    fn padded(self, values: Values<'_>, backend: Backend, limit: i8) -> [i8; WIDEST] {
        let mut steps = [0; WIDEST];
        Soft { values, gain: self.gain }.quantize(backend, limit, &mut steps);
        steps
    }

    /// Packs the hard decisions into the start of `out`. An LLR of 0 gives a 0 bit.
    pub fn harden(self, backend: Backend, out: &mut [u8]) {
        let (inverted, out) = (self.gain < 0.0, &mut out[..self.len().div_ceil(8)]);
        match self.values {
            Values::I8(values) => with_simd!(backend, simd => pack_signs(simd, values, inverted, out)),
            Values::F32(values) => with_simd!(backend, simd => pack_float_signs(simd, values, inverted, out)),
            Values::Bits { packed, len } => {
                let mask = if inverted { 0xff } else { 0 };
                out.iter_mut().zip(packed).for_each(|(byte, stored)| *byte = stored ^ mask);
                packed::clear_from(out, len);
            }
        }
    }
}

fn padded<T: Copy + Default>(values: &[T]) -> [T; WIDEST] {
    std::array::from_fn(|index| values.get(index).copied().unwrap_or_default())
}

/// Fills `out`, which is at least a vector long. The last vector overlaps the one before.
#[simd]
fn convert<S: Simd, R: StepReader<S>>(simd: S, reader: R, out: &mut [i8]) {
    let (whole, last) = (out.len() / S::i8s::LEN * S::i8s::LEN, out.len() - S::i8s::LEN);
    reader.convert(simd, 0, &mut out[..whole]);
    reader.convert(simd, last, &mut out[last..]);
}

#[simd]
fn expand<S: Simd>(simd: S, packed: &[u8], zero: i8, out: &mut [i8]) {
    let len = S::i8s::LEN;
    let whole = out.len() / len * len;
    let byte_of_lane = S::u8s::from_fn(simd, |lane| (lane / 8) as u8);
    let bit_of_lane: S::u8s = repeated(simd, [128, 64, 32, 16, 8, 4, 2, 1, 128, 64, 32, 16, 8, 4, 2, 1]);
    let (if_zero, if_one) = (S::i8s::splat(simd, zero), S::i8s::splat(simd, -zero));
    for (out, bytes) in out.chunks_exact_mut(len).zip(packed.chunks_exact(len / 8)) {
        let mut word = [0; 8];
        word[..len / 8].copy_from_slice(bytes);
        let copies: S::u8s = S::u64s::splat(simd, u64::from_ne_bytes(word)).bitcast();
        let bits = copies.swizzle_dyn_within_blocks(byte_of_lane) & bit_of_lane;
        store(bits.simd_eq(bit_of_lane).select(if_one, if_zero), out);
    }
    for (index, value) in out.iter_mut().enumerate().skip(whole) {
        *value = if packed::get(packed, index) { -zero } else { zero };
    }
}

#[simd]
fn pack_signs<S: Simd>(simd: S, values: &[i8], inverted: bool, out: &mut [u8]) {
    let len = S::i8s::LEN;
    let whole = values.len() / len * len;
    for (block, bytes) in values.chunks_exact(len).zip(out.chunks_exact_mut(len / 8)) {
        let block: S::i8s = load(simd, block);
        let llrs = if inverted { S::i8s::splat(simd, 0).saturating_sub(block) } else { block };
        bytes.copy_from_slice(&sign_bytes(simd, llrs)[..len / 8]);
    }
    out[whole / 8..].fill(0);
    for (index, &value) in values.iter().enumerate().skip(whole) {
        packed::set(out, index, if inverted { value > 0 } else { value < 0 });
    }
}

#[simd]
fn pack_float_signs<S: Simd>(simd: S, values: &[f32], inverted: bool, out: &mut [u8]) {
    let sign = if inverted { -1.0 } else { 1.0 };
    let (blocks, rest) = values.as_chunks::<8>();
    for (block, byte) in blocks.iter().zip(out.iter_mut()) {
        *byte = (fearless_simd::f32x8::from_slice(simd, block).reverse() * sign).simd_lt(0.0).to_bitmask() as u8;
    }
    out[blocks.len()..].fill(0);
    for (index, &value) in rest.iter().enumerate() {
        packed::set(out, 8 * blocks.len() + index, value * sign < 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_backend_converts_as_the_definition_says() {
        let bytes: Vec<i8> = (0..301).map(|i| (i * 7) as i8).collect();
        let mut floats: Vec<f32> = bytes.iter().map(|&value| f32::from(value) * 0.37).collect();
        floats[3..8].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -0.0, 1e30]);
        let bits = Values::Bits { packed: bytemuck::cast_slice(&bytes), len: 301 };
        for backend in Backend::available() {
            for values in [Values::I8(&bytes), Values::F32(&floats), bits] {
                for (gain, limit) in [(0.25, 127), (-0.25, 47), (0.01, 47), (0.3, 127), (-2.0, 127), (31.0, 127)] {
                    let soft = Soft { values, gain };
                    let (mut steps, mut hard) = ([99; 301], [0xff; 38]);
                    soft.quantize(backend, limit, &mut steps);
                    soft.harden(backend, &mut hard);
                    for (i, &step) in steps.iter().enumerate() {
                        let exact = (soft.at(i) * STEPS_PER_LLR).clamp(-f32::from(limit), f32::from(limit));
                        assert!((f32::from(step) - exact).abs() <= 0.75, "{backend:?} {gain} {i}: {step} for {exact}");
                    }
                    assert_eq!(hard[..], packed::collect((0..301).map(|i| soft.at(i) < 0.0)));
                }
            }
        }
    }
}
