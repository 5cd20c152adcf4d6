//! The record of a block in a file without recovery blocks: format version 1.

use super::envelope::{Envelope, FILLER, LAST, PLAIN_VERSION};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// Where the data lies in its file.
    pub offset: u64,
    pub len: usize,
    pub last: bool,
    /// The block only fills up a frame or a spread group, after the last.
    pub filler: bool,
    /// The CRC of the block before, or 0.
    pub previous: u32,
    pub crc: u32,
    pub variable_coding: bool,
}

impl Record {
    pub fn new(envelope: Envelope, crc: u32) -> Self {
        let Envelope { flags, address: offset, previous, len, variable_coding, .. } = envelope;
        Self { offset, len, last: flags & LAST != 0, filler: flags & FILLER != 0, previous, crc, variable_coding }
    }

    pub fn envelope(&self) -> Envelope {
        let Self { offset: address, len, previous, variable_coding, .. } = *self;
        let flags = if self.last { LAST } else { 0 } | if self.filler { FILLER } else { 0 };
        Envelope { version: PLAIN_VERSION, flags, address, previous, len, variable_coding }
    }
}
