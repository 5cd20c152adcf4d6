//! From bytes to blocks, and from blocks to frames.

use std::io::BufRead;

use super::envelope::{Blocks, DATA_AT};
use super::record::Record;
use super::recovery::Protector;
use crate::bits::packed;
use crate::fault::Result;
use crate::payload::interface::Packer;
use crate::payload::raw::read_full;

/// What makes the blocks. After a file's last block, either makes filler for as long as it is asked.
enum Maker {
    /// It holds the next block's record.
    Plain(Record),
    Protected(Protector),
}

impl Maker {
    fn has_ended(&self) -> bool {
        match self {
            Self::Plain(next) => next.filler,
            Self::Protected(protector) => protector.has_ended(),
        }
    }

    fn fill(&mut self, input: &mut dyn BufRead, block: &mut [u8]) -> Result<()> {
        let record = match self {
            Self::Plain(record) => record,
            Self::Protected(protector) => return protector.fill(input, block),
        };
        if !record.filler {
            record.len = read_full(input, &mut block[DATA_AT..])?;
            record.last = input.fill_buf()?.is_empty();
        }
        let previous = record.envelope().write(block);
        let (offset, filler) = (record.offset + record.len as u64, record.filler || record.last);
        *record = Record { offset, previous, filler, len: 0, last: false, ..*record };
        Ok(())
    }
}

pub struct FilePacker {
    maker: Maker,
    /// Filler goes on until the number of frames is a multiple of this.
    group: u64,
    frames: u64,
    /// A block that spans several frames, and how many of them have been sent.
    joined: Vec<u8>,
    joined_sent: usize,
}

impl FilePacker {
    pub fn new(variable_coding: bool, group: usize) -> Self {
        Self::of(Maker::Plain(Record { variable_coding, ..Record::default() }), group)
    }

    /// A packer that adds `percent` recovery blocks, in frames of at least `bits`.
    pub fn with_recovery(variable_coding: bool, percent: u8, bits: usize) -> Self {
        Self::of(Maker::Protected(Protector::new(percent, Blocks::in_frames_of(bits), variable_coding)), 1)
    }

    fn of(maker: Maker, group: usize) -> Self {
        Self { maker, group: group as u64, frames: 0, joined: Vec::new(), joined_sent: 0 }
    }
}

impl Packer for FilePacker {
    fn fill(&mut self, input: &mut dyn BufRead, frame: &mut [u8], bits: usize) -> Result<bool> {
        if self.maker.has_ended() && self.joined_sent == 0 && self.frames.is_multiple_of(self.group) {
            return Ok(false);
        }
        self.frames += 1;
        let blocks = Blocks::in_frames_of(bits);
        if blocks.frames == 1 {
            let mut parts = frame.chunks_exact_mut(blocks.bytes).take(blocks.count);
            return parts.try_for_each(|block| self.maker.fill(input, block)).map(|()| true);
        }
        if self.joined_sent == 0 {
            let mut joined = vec![0; blocks.bytes + 1];
            self.maker.fill(input, &mut joined[..blocks.bytes])?;
            self.joined = joined;
        }
        packed::copy(&self.joined, self.joined_sent * bits, frame, 0, bits);
        self.joined_sent = (self.joined_sent + 1) % blocks.frames;
        Ok(true)
    }
}
