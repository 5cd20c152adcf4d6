//! The formats of the coded side, by name.

use super::Element;
use crate::bits::{Backend, Soft};

/// [`Format::help`] describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Bits,
    Unpacked,
    I8,
    U8,
    I16,
    F32,
    F64,
    Npy,
    Text,
    Cf32,
    Ci16,
    Ci8,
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
        f.write_str(self.name())
    }
}

impl Format {
    pub const ALL: [Self; 13] = [
        Self::Bits,
        Self::Unpacked,
        Self::I8,
        Self::U8,
        Self::I16,
        Self::F32,
        Self::F64,
        Self::Npy,
        Self::Text,
        Self::Cf32,
        Self::Ci16,
        Self::Ci8,
        Self::Cu8,
    ];

    /// The format's name, and a line that describes it.
    fn row(self) -> (&'static str, &'static str) {
        match self {
            Self::Bits => ("bits", "Packed bits, most significant first, each frame starting on a byte"),
            Self::Unpacked => ("unpacked", "One bit in each byte"),
            Self::I8 => ("i8", "A signed byte for each bit, written as 4 x LLR"),
            Self::U8 => ("u8", "The same, offset by 128"),
            Self::I16 => ("i16", "A little-endian 16-bit integer for each bit, written as 4 x LLR"),
            Self::F32 => ("f32", "A little-endian 32-bit float LLR for each bit"),
            Self::F64 => ("f64", "A little-endian 64-bit float LLR for each bit"),
            Self::Npy => ("npy", "LLRs in a NumPy file"),
            Self::Text => ("text", "LLRs as decimal numbers"),
            Self::Cf32 => ("cf32", "Symbols: little-endian 32-bit floats I and Q, written at unit energy"),
            Self::Ci16 => ("ci16", "Symbols: little-endian 16-bit integers, written at amplitude 4096"),
            Self::Ci8 => ("ci8", "Symbols: signed bytes, written at amplitude 32"),
            Self::Cu8 => ("cu8", "The same, offset by 128"),
        }
    }

    pub fn name(self) -> &'static str {
        self.row().0
    }

    pub fn help(self) -> &'static str {
        self.row().1
    }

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
