//! How one number is stored.

use half::f16;

/// How the bits of a word stand for a signed value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    TwosComplement,
    /// Half of the range is added to the value.
    Offset,
    SignMagnitude,
}

impl Form {
    pub const NAMED: [(&str, Self); 3] =
        [("twos-complement", Self::TwosComplement), ("offset", Self::Offset), ("sign-magnitude", Self::SignMagnitude)];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// The low bits of a whole number, as hardware holds an LLR.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word {
    pub bits: u8,
    pub form: Form,
}

impl Word {
    /// The sizes of the words that are looked for in a wider number.
    pub const BITS: std::ops::RangeInclusive<u8> = 3..=16;

    #[inline]
    fn value(self, whole: u64) -> i64 {
        let (unused, sign) = (64 - self.bits, 1 << (self.bits - 1));
        let extended = |word: u64| (word << unused) as i64 >> unused;
        match self.form {
            Form::TwosComplement => extended(whole),
            Form::Offset => extended(whole ^ sign),
            Form::SignMagnitude if whole & sign == 0 => extended(whole),
            Form::SignMagnitude => -extended(whole ^ sign),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub bytes: u8,
    pub is_float: bool,
    pub big_endian: bool,
    /// The word that it holds. Every integer has one. A float has one if it is a whole number that stands for a word,
    /// as those from text and arrays may.
    pub word: Option<Word>,
}

impl Number {
    pub const fn float(bytes: u8) -> Self {
        Self { bytes, is_float: true, big_endian: false, word: None }
    }

    pub const fn integer(bytes: u8, form: Form) -> Self {
        Self { bytes, is_float: false, big_endian: false, word: Some(Word { bits: 8 * bytes, form }) }
    }

    pub const fn reversed(self) -> Self {
        Self { big_endian: !self.big_endian && self.bytes > 1, ..self }
    }

    pub fn with_word(self, bits: u8, form: Form) -> Self {
        Self { word: Some(Word { bits, form }), ..self }
    }

    pub fn is_offset(self) -> bool {
        self.word.is_some_and(|word| word.form == Form::Offset)
    }

    /// The number of the same size and order that a format names: a float, or a whole signed or unsigned integer.
    pub fn storage(self) -> Self {
        let form = if self.is_offset() { Form::Offset } else { Form::TwosComplement };
        let little = if self.is_float { Self::float(self.bytes) } else { Self::integer(self.bytes, form) };
        Self { big_endian: self.big_endian, ..little }
    }

    /// Its word, unless the name of its storage says it all.
    pub fn special_word(self) -> Option<Word> {
        self.word.filter(|_| self != self.storage())
    }

    /// The bits that are stored at the start of `bytes`.
    #[inline]
    pub fn stored(self, bytes: &[u8]) -> u64 {
        let (bytes, push) = (&bytes[..self.bytes.into()], |all: u64, &byte: &u8| all << 8 | u64::from(byte));
        if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rfold(0, push) }
    }

    /// What the `stored` bits stand for.
    #[inline]
    pub fn value(self, stored: u64) -> f32 {
        let float = match (self.is_float, self.bytes) {
            (false, _) => return self.word.map_or(0, |word| word.value(stored)) as f32,
            (true, 2) => f16::from_bits(stored as u16).to_f32_const(),
            (true, 4) => f32::from_bits(stored as u32),
            (true, _) => f64::from_bits(stored) as f32,
        };
        match self.word {
            Some(word) if float.is_finite() => word.value(float as i64 as u64) as f32,
            _ => float,
        }
    }

    /// Appends the values of the numbers in `bytes`.
    pub fn read(self, bytes: &[u8], values: &mut Vec<f32>) {
        // With the size known, the compiler loads a number at once.
        fn read_sized<const BYTES: usize>(number: Number, bytes: &[u8], values: &mut Vec<f32>) {
            let number = Number { bytes: BYTES as u8, ..number };
            values.extend(bytes.as_chunks::<BYTES>().0.iter().map(|bytes| number.value(number.stored(bytes))));
        }
        match self.bytes {
            1 => read_sized::<1>(self, bytes, values),
            2 => read_sized::<2>(self, bytes, values),
            4 => read_sized::<4>(self, bytes, values),
            _ => read_sized::<8>(self, bytes, values),
        }
    }

    /// Stores `value` in `bytes`. An integer is rounded, and saturates as far below zero as above. A special word is
    /// never written.
    pub fn write(self, value: f32, bytes: &mut [u8]) {
        let most = i64::MAX >> (64 - 8 * self.bytes);
        let stored = match (self.is_float, self.bytes) {
            (true, 2) => f16::from_f32_const(value).to_bits().into(),
            (true, 4) => value.to_bits().into(),
            (true, _) => f64::from(value).to_bits(),
            (false, _) => {
                let offset = if self.is_offset() { most as u64 + 1 } else { 0 };
                ((value.round() as i64).clamp(-most, most) as u64).wrapping_add(offset)
            }
        };
        bytes.copy_from_slice(&stored.to_le_bytes()[..bytes.len()]);
        if self.big_endian {
            bytes.reverse();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_word_of_three_bits_has_its_value() {
        for (form, expected) in [
            (Form::TwosComplement, [0, 1, 2, 3, -4, -3, -2, -1]),
            (Form::Offset, [-4, -3, -2, -1, 0, 1, 2, 3]),
            (Form::SignMagnitude, [0, 1, 2, 3, 0, -1, -2, -3]),
        ] {
            let [byte, float] = [Number::integer(1, form), Number::float(4)].map(|number| number.with_word(3, form));
            for (word, value) in (0..8u8).zip(expected.map(|value| value as f32)) {
                assert_eq!(byte.value(u64::from(word | 0xa8)), value, "{}", form.name());
                assert_eq!(float.value(f32::from(word).to_bits().into()), value);
            }
        }
    }
}
