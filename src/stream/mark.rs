//! The end of the encode pipeline for CCSDS frames: the marker, the randomiser and the tail.

use crate::bits::packed;
use crate::code::ccsds::{FILL_BYTE, Marker, Randomiser};
use crate::codec::{self, Code};
use crate::fault::Result;

pub struct MarkerWriter {
    marker: Marker,
    sequence: Vec<u8>,
}

impl MarkerWriter {
    /// Fails if `code` has no marker. Those that have one are whole bytes long.
    pub fn new(code: &dyn Code, randomiser: Randomiser) -> Result<Self> {
        Ok(Self { marker: codec::standard::marker(code)?, sequence: randomiser.sequence(code.sent_bits()) })
    }

    /// Whether all the input is one message behind one marker.
    pub fn makes_one_message(&self) -> bool {
        self.marker.starts_a_message
    }

    /// What fills the last frame of a raw input.
    pub fn fill_byte(&self) -> u8 {
        if self.makes_one_message() { FILL_BYTE } else { 0 }
    }

    /// What is sent for frame `number`, whose codeword is `word`.
    pub fn frame(&self, number: u64, word: &[u8]) -> Vec<u8> {
        let marker = if number == 0 || !self.makes_one_message() { self.marker.bytes } else { &[] };
        let mut frame = [marker, word].concat();
        packed::xor(&mut frame[marker.len()..], &self.sequence);
        frame
    }

    /// What is sent after the last frame.
    pub fn tail(&self) -> &'static [u8] {
        self.marker.tail(8 * self.sequence.len())
    }
}
