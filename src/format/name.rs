//! The formats of the coded side, by name.

use super::Element;
use super::number::{Form, Number};
use crate::bits::{Backend, Soft};

/// [`Format::help`] describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Bits,
    Unpacked,
    /// A bare number for each bit.
    Real(Number),
    /// Two for each symbol.
    Complex(Number),
    Npy,
    Npz,
    Mat,
    Wav,
    Text,
    Hex,
    Bin,
    Bbframe,
}

/// How a frame's values follow one another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// One for each bit, as the encoder made them.
    #[default]
    Codeword,
    /// One for each bit, as they come from a demapper: still interleaved.
    Mapped,
    /// I and Q of each symbol.
    Symbols,
    /// The same, with headers, pilots and scrambling.
    Plframes,
    /// One for each bit of the whole codeword, with zeros for those that are punctured.
    Unpunctured,
    /// Randomised, and behind CCSDS's markers.
    Marked,
}

impl Order {
    pub fn is_symbols(self) -> bool {
        matches!(self, Self::Symbols | Self::Plframes)
    }
}

const I8: Number = Number::integer(1, Form::TwosComplement);
const U8: Number = Number::integer(1, Form::Offset);
const I16: Number = Number::integer(2, Form::TwosComplement);
const U16: Number = Number::integer(2, Form::Offset);
const I32: Number = Number::integer(4, Form::TwosComplement);
const U32: Number = Number::integer(4, Form::Offset);
const I64: Number = Number::integer(8, Form::TwosComplement);
const F16: Number = Number::float(2);
const F32: Number = Number::float(4);
const F64: Number = Number::float(8);

/// Each format, its name, and a line that describes it.
const ROWS: [(Format, &str, &str); 36] = [
    (Format::Bits, "bits", "Packed bits, most significant first, each frame starting on a byte"),
    (Format::Unpacked, "unpacked", "One bit in each byte"),
    (Format::Real(I8), "i8", "A signed byte for each bit, written as 4 x LLR"),
    (Format::Real(U8), "u8", "An unsigned byte for each bit, offset by 128"),
    (Format::Real(I16), "i16", "A little-endian 16-bit integer for each bit, written as 4 x LLR"),
    (Format::Real(U16), "u16", "A little-endian 16-bit integer for each bit, offset by 32768"),
    (Format::Real(I32), "i32", "A little-endian 32-bit integer for each bit, written as 4 x LLR"),
    (Format::Real(U32), "u32", "A little-endian 32-bit integer for each bit, offset by 2^31"),
    (Format::Real(I64), "i64", "A little-endian 64-bit integer for each bit, written as 4 x LLR"),
    (Format::Real(F16), "f16", "A little-endian 16-bit float LLR for each bit"),
    (Format::Real(F32), "f32", "A little-endian 32-bit float LLR for each bit"),
    (Format::Real(F64), "f64", "A little-endian 64-bit float LLR for each bit"),
    (Format::Npy, "npy", "A NumPy array"),
    (Format::Npz, "npz", "A NumPy archive of arrays"),
    (Format::Mat, "mat", "A MATLAB file of version 5 to 7"),
    (Format::Text, "text", "Decimal numbers"),
    (Format::Hex, "hex", "Hexadecimal words"),
    (Format::Bin, "bin", "Binary words, such as 1101"),
    (Format::Complex(F32), "cf32", "Symbols: little-endian 32-bit floats I and Q, written at unit energy"),
    (Format::Complex(F64), "cf64", "Symbols: little-endian 64-bit floats I and Q, written at unit energy"),
    (Format::Complex(I16), "ci16", "Symbols: little-endian 16-bit integers, written at amplitude 4096"),
    (Format::Complex(I8), "ci8", "Symbols: signed bytes, written at amplitude 32"),
    (Format::Complex(U8), "cu8", "Symbols: unsigned bytes, offset by 128"),
    (Format::Wav, "wav", "A WAV or RF64 file whose two channels are I and Q"),
    (Format::Bbframe, "bbframe", "BBFRAMEs that another demodulator has decoded"),
    (Format::Real(I16.reversed()), "i16be", "A big-endian 16-bit integer for each bit"),
    (Format::Real(U16.reversed()), "u16be", "A big-endian 16-bit integer for each bit, offset by 32768"),
    (Format::Real(I32.reversed()), "i32be", "A big-endian 32-bit integer for each bit"),
    (Format::Real(U32.reversed()), "u32be", "A big-endian 32-bit integer for each bit, offset by 2^31"),
    (Format::Real(I64.reversed()), "i64be", "A big-endian 64-bit integer for each bit"),
    (Format::Real(F16.reversed()), "f16be", "A big-endian 16-bit float LLR for each bit"),
    (Format::Real(F32.reversed()), "f32be", "A big-endian 32-bit float LLR for each bit"),
    (Format::Real(F64.reversed()), "f64be", "A big-endian 64-bit float LLR for each bit"),
    (Format::Complex(F32.reversed()), "cf32be", "Symbols: big-endian 32-bit floats I and Q"),
    (Format::Complex(F64.reversed()), "cf64be", "Symbols: big-endian 64-bit floats I and Q"),
    (Format::Complex(I16.reversed()), "ci16be", "Symbols: big-endian 16-bit integers"),
];

/// The format in which such elements are stored. It says nothing of a special word.
impl From<Element> for Format {
    fn from(element: Element) -> Self {
        match element {
            Element::Bits => Self::Bits,
            Element::Unpacked => Self::Unpacked,
            Element::Number(number) => Self::Real(number.storage()),
        }
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl Format {
    pub const I8: Self = Self::Real(I8);
    pub const F32: Self = Self::Real(F32);
    pub const CF32: Self = Self::Complex(F32);

    pub fn all() -> impl Iterator<Item = Self> {
        ROWS.iter().map(|row| row.0)
    }

    pub fn named(name: &str) -> Option<Self> {
        ROWS.iter().find(|row| row.1.eq_ignore_ascii_case(name)).map(|row| row.0)
    }

    fn row(self) -> Option<&'static (Self, &'static str, &'static str)> {
        ROWS.iter().find(|row| row.0 == self)
    }

    pub fn name(self) -> &'static str {
        self.row().map_or("", |row| row.1)
    }

    pub fn help(self) -> &'static str {
        self.row().map_or("", |row| row.2)
    }

    /// The bare format with these values in this order.
    pub fn of(element: Element, order: Order) -> Self {
        match element.into() {
            Self::Real(number) if order.is_symbols() && Self::Complex(number).row().is_some() => Self::Complex(number),
            format => format,
        }
    }

    pub fn is_symbols(self) -> bool {
        matches!(self, Self::Complex(_))
    }

    /// Whether opening it converts its values to `f32`. They may then stand for bits, words, LLRs or symbols.
    pub fn is_converted(self) -> bool {
        matches!(self, Self::Npy | Self::Npz | Self::Mat | Self::Text)
    }

    pub fn is_writable(self) -> bool {
        !matches!(self, Self::Npz | Self::Mat | Self::Wav | Self::Hex | Self::Bin | Self::Bbframe)
    }

    /// What its values are once it has been opened.
    pub fn element(self) -> Element {
        match self {
            Self::Bits | Self::Bbframe => Element::Bits,
            Self::Unpacked => Element::Unpacked,
            Self::Real(number) | Self::Complex(number) => Element::Number(number),
            _ => Element::F32,
        }
    }

    /// Appends a frame of bits or LLRs.
    pub fn write(self, soft: Soft<'_>, backend: Backend, out: &mut Vec<u8>) {
        match self {
            Self::Text => super::text::write_frame(&Vec::from_iter((0..soft.len()).map(|index| soft.at(index))), out),
            _ => self.element().write(soft, backend, out),
        }
    }
}
