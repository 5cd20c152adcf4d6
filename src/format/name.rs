//! The formats of the coded side, by name.

use super::Element;
use crate::bits::{Backend, Soft};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Packed bits, most significant first, each frame starting on a byte
    Bits,
    /// One bit in each byte
    Unpacked,
    /// A signed byte for each bit, written as 4 x LLR
    I8,
    /// The same, offset by 128
    U8,
    /// A little-endian 16-bit integer for each bit, written as 4 x LLR
    I16,
    /// A little-endian 32-bit float LLR for each bit
    F32,
    /// A little-endian 64-bit float LLR for each bit
    F64,
    /// LLRs in a NumPy file
    Npy,
    /// LLRs as decimal numbers
    Text,
    /// Symbols: little-endian 32-bit floats I and Q, written at unit energy
    Cf32,
    /// Symbols: little-endian 16-bit integers, written at amplitude 4096
    Ci16,
    /// Symbols: signed bytes, written at amplitude 32
    Ci8,
    /// The same, offset by 128
    Cu8,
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
}

impl Order {
    pub fn is_symbols(self) -> bool {
        matches!(self, Self::Symbols | Self::Plframes)
    }
}

const COMPLEX: [(Format, Element); 4] = [
    (Format::Cf32, Element::F32),
    (Format::Ci16, Element::I16),
    (Format::Ci8, Element::I8),
    (Format::Cu8, Element::U8),
];

const BARE: [(Format, Element); 7] = [
    (Format::Bits, Element::Bits),
    (Format::Unpacked, Element::Unpacked),
    (Format::I8, Element::I8),
    (Format::U8, Element::U8),
    (Format::I16, Element::I16),
    (Format::F32, Element::F32),
    (Format::F64, Element::F64),
];

impl From<Element> for Format {
    fn from(element: Element) -> Self {
        BARE.iter().find(|pair| pair.1 == element).map_or(Self::F32, |pair| pair.0)
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        clap::ValueEnum::to_possible_value(self).map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

impl Format {
    /// The bare format with these values in this order.
    pub fn of(element: Element, order: Order) -> Self {
        COMPLEX.iter().find(|pair| order.is_symbols() && pair.1 == element).map_or(element.into(), |pair| pair.0)
    }

    pub fn is_symbols(self) -> bool {
        COMPLEX.iter().any(|pair| pair.0 == self)
    }

    /// What its values are once it has been opened. Text and NumPy files are read as floats.
    pub fn element(self) -> Element {
        BARE.iter().chain(&COMPLEX).find(|pair| pair.0 == self).map_or(Element::F32, |pair| pair.1)
    }

    /// Appends a frame of bits or LLRs.
    pub fn write(self, soft: Soft<'_>, backend: Backend, out: &mut Vec<u8>) {
        match self {
            Self::Text => super::text::write_frame(&Vec::from_iter((0..soft.len()).map(|index| soft.at(index))), out),
            _ => self.element().write(soft, backend, out),
        }
    }
}
