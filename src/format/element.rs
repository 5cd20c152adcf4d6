//! Bare values, one for each bit: reading them and writing them.

use byteorder::{ByteOrder, LittleEndian};

use super::number::{Form, Number};
use crate::bits::soft::STEPS_PER_LLR;
use crate::bits::{Backend, Soft, Values, packed};
use crate::modem::Symbol;

/// The LLR written for a bit that has met no noise.
pub const NOISELESS_LLR: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Bits,
    Unpacked,
    Number(Number),
}

impl Element {
    pub const I8: Self = Self::Number(Number::integer(1, Form::TwosComplement));
    pub const U8: Self = Self::Number(Number::integer(1, Form::Offset));
    pub const I16: Self = Self::Number(Number::integer(2, Form::TwosComplement));
    pub const F32: Self = Self::Number(Number::float(4));
    pub const F64: Self = Self::Number(Number::float(8));

    pub fn number(self) -> Option<Number> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    pub fn bits(self) -> u64 {
        match self {
            Self::Bits => 1,
            Self::Unpacked => 8,
            Self::Number(number) => 8 * u64::from(number.bytes),
        }
    }

    /// The commonest element of its size. A search uses it for all the elements of that size until it has found frames.
    pub fn commonest(self) -> Self {
        self.number().map_or(self, |number| [Self::I8, Self::I16, Self::F32, Self::F64][number.bytes.ilog2() as usize])
    }

    pub fn is_float(self) -> bool {
        self.number().is_some_and(|number| number.is_float)
    }

    pub fn is_hard(self) -> bool {
        matches!(self, Self::Bits | Self::Unpacked)
    }

    /// The room that a frame of `values` takes. Each frame starts on a byte.
    pub fn frame_bytes(self, values: usize) -> u64 {
        (self.bits() * values as u64).div_ceil(8)
    }

    /// The amplitude at which symbols are written. Bytes then round 38 dB below the signal, with room for noise.
    pub fn unit_amplitude(self) -> f32 {
        match self {
            Self::Number(Number { is_float: false, bytes: 1, .. }) => 32.0,
            Self::Number(Number { is_float: false, .. }) => 4096.0,
            _ => 1.0,
        }
    }

    /// The amplitude at which shaped pulses are written: a quarter of what a radio takes for full scale. The peaks of
    /// I and Q stay below that at every roll-off.
    pub fn sample_amplitude(self) -> f32 {
        if self.is_float() { 0.25 } else { (1u64 << self.bits().saturating_sub(3)) as f32 }
    }

    /// Appends `gain` times the I and Q of each symbol. Integers saturate.
    pub fn write_symbols(self, symbols: &[Symbol], gain: f32, backend: Backend, out: &mut Vec<u8>) {
        let (start, values) = (out.len(), symbols.as_flattened());
        if self == Self::F32 {
            out.resize(start + 4 * values.len(), 0);
            let places = out[start..].as_chunks_mut().0.iter_mut();
            return places.zip(values).for_each(|(bytes, value)| *bytes = (gain * value).to_le_bytes());
        }
        if self == Self::I16 {
            // This rounds as `f32::round` does, but without a call for each value, which a radio could not wait for.
            let round = |value: f32| (value.clamp(-32767.0, 32767.0) + 0.5f32.next_down().copysign(value)) as i16;
            out.resize(start + 2 * values.len(), 0);
            let places = out[start..].as_chunks_mut().0.iter_mut();
            return places.zip(values).for_each(|(bytes, value)| *bytes = round(gain * value).to_le_bytes());
        }
        let gain = if self.is_float() { gain } else { gain / STEPS_PER_LLR };
        self.write(Soft { values: Values::F32(values), gain }, backend, out);
    }

    /// Appends the pairs of I and Q in `bytes`.
    pub fn append_symbols(self, bytes: &[u8], out: &mut Vec<Symbol>) {
        fn append<const BYTES: usize>(bytes: &[u8], out: &mut Vec<Symbol>, value: impl Fn([u8; BYTES]) -> f32) {
            // The compiler vectorises a loop over single values, but not one over pairs.
            let (numbers, start) = (bytes.as_chunks::<BYTES>().0, out.len());
            out.resize(start + numbers.len() / 2, [0.0; 2]);
            out[start..].as_flattened_mut().iter_mut().zip(numbers).for_each(|(to, &number)| *to = value(number));
        }
        match self {
            Self::I8 => append(bytes, out, |[byte]| f32::from(byte as i8)),
            Self::U8 => append(bytes, out, |[byte]| f32::from((byte ^ 0x80) as i8)),
            Self::I16 => append(bytes, out, |bytes| f32::from(i16::from_le_bytes(bytes))),
            Self::F32 => append(bytes, out, f32::from_le_bytes),
            _ => {
                let len = bytes.len() / self.frame_bytes(2) as usize;
                out.extend(Layout::from(self).symbols(bytes, 0, len, &mut Scratch::default()));
            }
        }
    }

    /// Appends a frame. The integer types count steps of a quarter of an LLR.
    pub fn write(self, soft: Soft<'_>, backend: Backend, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + self.frame_bytes(soft.len()) as usize, 0);
        let (out, llrs) = (&mut out[start..], (0..soft.len()).map(|index| soft.at(index)));
        match self {
            Self::Bits => soft.harden(backend, out),
            Self::Unpacked => out.iter_mut().zip(llrs).for_each(|(byte, llr)| *byte = u8::from(llr < 0.0)),
            Self::I8 | Self::U8 => soft.quantize(backend, 127, bytemuck::cast_slice_mut(out)),
            Self::F32 => out.chunks_exact_mut(4).zip(llrs).for_each(|(bytes, llr)| LittleEndian::write_f32(bytes, llr)),
            Self::Number(number) => {
                let scale = if number.is_float { 1.0 } else { STEPS_PER_LLR };
                out.chunks_exact_mut(number.bytes.into())
                    .zip(llrs)
                    .for_each(|(bytes, llr)| number.write(scale * llr, bytes));
            }
        }
        if self == Self::U8 {
            out.iter_mut().for_each(|byte| *byte ^= 0x80);
        }
    }
}

/// How to read a file's values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub element: Element,
    /// What to subtract from each float, where all are positive: 0.5 for bits or probabilities, 128 for bytes.
    pub center: f32,
}

impl From<Element> for Layout {
    fn from(element: Element) -> Self {
        Self { element, center: 0.0 }
    }
}

/// Room for values that cannot be used where they lie.
#[derive(Default)]
pub struct Scratch {
    bytes: Vec<u8>,
    floats: Vec<f32>,
}

impl Layout {
    /// `len` values from bit `start` of `bytes` on. Only packed bits may start within a byte.
    pub fn read<'a>(self, bytes: &'a [u8], start: u64, len: usize, scratch: &'a mut Scratch) -> Values<'a> {
        let (bytes, shift) = (&bytes[(start / 8) as usize..], (start % 8) as usize);
        let stored = &bytes[..self.element.frame_bytes(len) as usize];
        let Scratch { bytes: copy, floats } = scratch;
        copy.clear();
        floats.clear();
        match self.element {
            Element::Bits if shift == 0 => return Values::Bits { packed: stored, len },
            Element::Bits => {
                copy.resize(stored.len(), 0);
                packed::copy(bytes, shift, copy, 0, len);
                return Values::Bits { packed: copy, len };
            }
            Element::Unpacked => {
                let (eights, rest) = stored.as_chunks::<8>();
                // The product gathers the low bit of each byte into the top byte, first byte highest.
                let gather = |eight: &[u8; 8]| {
                    (u64::from_le_bytes(*eight) & 0x0101_0101_0101_0101).wrapping_mul(0x8040_2010_0804_0201)
                };
                copy.extend(eights.iter().map(|eight| (gather(eight) >> 56) as u8));
                copy.extend(packed::collect(rest.iter().map(|byte| byte & 1 == 1)));
                return Values::Bits { packed: copy, len };
            }
            Element::I8 => return Values::I8(bytemuck::cast_slice(stored)),
            Element::U8 => {
                copy.extend(stored.iter().map(|byte| byte ^ 0x80));
                return Values::I8(bytemuck::cast_slice(copy));
            }
            Element::I16 => {
                floats.extend(stored.as_chunks().0.iter().map(|&bytes| f32::from(i16::from_le_bytes(bytes))))
            }
            Element::F32 => match bytemuck::try_cast_slice(stored) {
                Ok(values) if self.center == 0.0 && cfg!(target_endian = "little") => return Values::F32(values),
                _ => floats.extend(stored.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes) - self.center)),
            },
            Element::F64 => {
                floats.extend(stored.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes) as f32 - self.center))
            }
            Element::Number(number) if number.bytes == 1 => {
                let values: [u8; 256] = std::array::from_fn(|byte| number.value(byte as u64) as i8 as u8);
                copy.extend(stored.iter().map(|&byte| values[usize::from(byte)]));
                return Values::I8(bytemuck::cast_slice(copy));
            }
            Element::Number(number) => number.read(stored, floats),
        }
        Values::F32(floats)
    }

    /// `len` symbols from bit `start` of `bytes` on.
    pub fn symbols<'a>(self, bytes: &'a [u8], start: u64, len: usize, scratch: &'a mut Scratch) -> &'a [Symbol] {
        if self.element.bits() > 8 {
            let Values::F32(values) = self.read(bytes, start, 2 * len, scratch) else { return &[] };
            return values.as_chunks().0;
        }
        scratch.floats.clear();
        if let Some(number) = self.element.number() {
            number.read(&bytes[(start / 8) as usize..][..2 * len], &mut scratch.floats);
        }
        scratch.floats.as_chunks().0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_of_16_bits_are_rounded_as_any_other_integers() {
        let values = [0.5, -0.5, 0.5f32.next_down(), 1.5, 2.5, -2.4, 32766.5, -32768.0, 1e20, f32::NAN];
        let (mut symbols, mut numbers) = (Vec::new(), Vec::new());
        Element::I16.write_symbols(values.as_chunks().0, 1.0, Backend::best(), &mut symbols);
        Element::I16.write(
            Soft { values: Values::F32(&values), gain: 1.0 / STEPS_PER_LLR },
            Backend::best(),
            &mut numbers,
        );
        assert_eq!(symbols, numbers);
    }

    #[test]
    fn each_element_is_written_as_documented_and_read_back() {
        let llrs = [4.0, -0.3, 40.0, -1e9, 1.0, 2.0, -3.0, 5.0, -6.0];
        for (element, start) in [
            (Element::Bits, &[0b0101_0010, 0x80][..]),
            (Element::Unpacked, &[0, 1, 0, 1]),
            (Element::I8, &[16, 255, 127, 129]),
            (Element::U8, &[144, 127, 255, 1]),
            (Element::I16, &[16, 0, 255, 255, 160, 0, 1, 128]),
            (Element::F32, &[0, 0, 0x80, 0x40]),
            (Element::F64, &[0, 0, 0, 0, 0, 0, 0x10, 0x40]),
            (Element::Number(Number::float(2)), &[0, 0x44, 0xcd, 0xb4]),
            (Element::Number(Number::float(4).reversed()), &[0x40, 0x80, 0, 0]),
            (Element::Number(Number::integer(2, Form::Offset).reversed()), &[0x80, 16, 0x7f, 255, 0x80, 160, 0, 1]),
            (Element::Number(Number::integer(4, Form::TwosComplement)), &[16, 0, 0, 0, 255, 255, 255, 255]),
        ] {
            let (mut bytes, mut scratch) = (vec![9], Scratch::default());
            element.write(Soft::llrs(&llrs), Backend::best(), &mut bytes);
            assert!(bytes[1..].starts_with(start), "{element:?}");
            let read = Soft { values: Layout::from(element).read(&bytes, 8, 9, &mut scratch), gain: 1.0 };
            assert!(llrs.iter().enumerate().all(|(index, llr)| llr * read.at(index) > 0.0), "{element:?}");
        }
    }
}
