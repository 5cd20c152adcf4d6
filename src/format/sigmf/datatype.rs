//! SigMF's sample types.

use std::fmt;
use std::io::{self, Read};
use std::str::FromStr;

use super::error::SigmfError;
use crate::fault::{Fault, Result};
use crate::format::Format;
use crate::format::converted::{CHUNK_BYTES, Converted, Converter, narrow, read_once};

/// A value of `core:datatype`, such as `cf32_le`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datatype {
    pub complex: bool,
    /// `f`, `i` or `u`.
    kind: char,
    bits: usize,
    big_endian: bool,
}

impl FromStr for Datatype {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self> {
        let elements = [('f', 32), ('f', 64), ('i', 8), ('i', 16), ('i', 32), ('u', 8), ('u', 16), ('u', 32)];
        let (name, big_endian) = text.strip_suffix("_be").map_or((text, false), |name| (name, true));
        // The byte order is required, but some recorders leave it out, or give one for single bytes.
        let name = if big_endian { name } else { name.strip_suffix("_le").unwrap_or(name) };
        let element = elements.into_iter().find(|(kind, bits)| name.get(1..) == Some(&format!("{kind}{bits}")));
        let (kind, bits) =
            element.filter(|_| name.starts_with(['c', 'r'])).ok_or_else(|| SigmfError::Datatype(text.to_owned()))?;
        Ok(Self { complex: name.starts_with('c'), kind, bits, big_endian: big_endian && bits > 8 })
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.bits == 8 { "" } else { ["_le", "_be"][usize::from(self.big_endian)] };
        write!(f, "{}{}{}{order}", if self.complex { 'c' } else { 'r' }, self.kind, self.bits)
    }
}

impl Datatype {
    pub fn sample_bytes(self) -> usize {
        self.bits / 8 * (1 + usize::from(self.complex))
    }

    /// The datatype that is `format`, if there is one.
    pub fn of(format: Format) -> Option<Self> {
        format!("{}{format}", if format.is_symbols() { "" } else { "r" }).parse().ok()
    }

    /// The format that this is, if there is one.
    pub fn format(self) -> Option<Format> {
        Format::all().find(|&format| Self::of(format) == Some(self))
    }

    /// Presents samples of this type as little-endian `f32`. Unsigned values lose their offset.
    pub fn as_f32<R: Read + Send>(self, input: R) -> impl Read + Send {
        Converted::new(Samples { input, datatype: self, bytes: Vec::new() })
    }

    fn value(self, element: &[u8]) -> f32 {
        let push = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word = if self.big_endian { element.iter().fold(0, push) } else { element.iter().rev().fold(0, push) };
        match (self.kind, self.bits) {
            ('f', 32) => f32::from_bits(word as u32),
            ('f', _) => narrow(f64::from_bits(word)),
            ('i', _) => ((word << (64 - self.bits)) as i64 >> (64 - self.bits)) as f32,
            _ => (word as i64 - (1 << (self.bits - 1))) as f32,
        }
    }
}

struct Samples<R> {
    input: R,
    datatype: Datatype,
    /// Input that is not yet converted: less than an element between calls.
    bytes: Vec<u8>,
}

impl<R: Read> Converter for Samples<R> {
    fn convert(&mut self, values: &mut Vec<f32>) -> io::Result<bool> {
        let (more, size) = (read_once(&mut self.input, CHUNK_BYTES, &mut self.bytes)?, self.datatype.bits / 8);
        values.extend(self.bytes.chunks_exact(size).map(|element| self.datatype.value(element)));
        self.bytes.drain(..self.bytes.len() / size * size);
        Ok(more)
    }
}
