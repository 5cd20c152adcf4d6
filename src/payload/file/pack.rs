//! From bytes to blocks, and from blocks to frames.

use std::io::BufRead;

use super::record::{Blocks, DATA_AT, Record};
use crate::bits::packed;
use crate::fault::Result;
use crate::payload::interface::Packer;
use crate::payload::raw::read_full;

#[derive(Default)]
pub struct FilePacker {
    variable_coding: bool,
    /// Filler goes on until the number of frames is a multiple of this.
    group: u64,
    frames: u64,
    next: Record,
    /// A block that spans several frames, and how many of them have been sent.
    joined: Vec<u8>,
    joined_sent: usize,
}

impl FilePacker {
    pub fn new(variable_coding: bool, group: usize) -> Self {
        Self { variable_coding, group: group as u64, ..Self::default() }
    }

    fn fill_block(&mut self, input: &mut dyn BufRead, block: &mut [u8]) -> Result<()> {
        let mut record = self.next;
        if !record.filler {
            record.len = read_full(input, &mut block[DATA_AT..])?;
            record.last = input.fill_buf()?.is_empty();
        }
        let previous = record.write(block, self.variable_coding);
        let (offset, filler) = (record.offset + record.len as u64, record.filler || record.last);
        self.next = Record { offset, previous, filler, ..Record::default() };
        Ok(())
    }
}

impl Packer for FilePacker {
    fn fill(&mut self, input: &mut dyn BufRead, frame: &mut [u8], bits: usize) -> Result<bool> {
        if self.next.filler && self.joined_sent == 0 && self.frames.is_multiple_of(self.group) {
            return Ok(false);
        }
        self.frames += 1;
        let blocks = Blocks::in_frames_of(bits);
        if blocks.frames == 1 {
            let mut parts = frame.chunks_exact_mut(blocks.bytes).take(blocks.count);
            return parts.try_for_each(|block| self.fill_block(input, block)).map(|()| true);
        }
        if self.joined_sent == 0 {
            let mut joined = vec![0; blocks.bytes + 1];
            self.fill_block(input, &mut joined[..blocks.bytes])?;
            self.joined = joined;
        }
        packed::copy(&self.joined, self.joined_sent * bits, frame, 0, bits);
        self.joined_sent = (self.joined_sent + 1) % blocks.frames;
        Ok(true)
    }
}
