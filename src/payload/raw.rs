//! Frames as they are: the `raw`, `bbframe` and `codeword` payloads.

use std::io::{self, BufRead, Write};

use super::{Findings, Frame, Packer, Unpacker};
use crate::fault::Result;

/// Reads until `buffer` is full or the input ends, and returns how much was read.
pub fn read_full(input: &mut dyn BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..])? {
            0 => break,
            len => filled += len,
        }
    }
    Ok(filled)
}

#[derive(Default)]
pub struct RawPacker {
    findings: Findings,
}

impl Packer for RawPacker {
    fn fill(&mut self, input: &mut dyn BufRead, frame: &mut [u8], _bits: usize) -> Result<bool> {
        let len = read_full(input, frame)?;
        if 0 < len && len < frame.len() {
            self.findings
                .notes
                .push(format!("the last frame had {len} of its {} bytes, and was filled with zeros", frame.len()));
        }
        Ok(len > 0)
    }

    fn findings(&mut self) -> Findings {
        std::mem::take(&mut self.findings)
    }
}

#[derive(Default)]
pub struct RawUnpacker {
    written: u64,
    damaged: super::ranges::Ranges,
}

impl Unpacker for RawUnpacker {
    fn frame(&mut self, frame: Frame<'_>, out: &mut dyn Write) -> Result<bool> {
        out.write_all(frame.bytes)?;
        let start = self.written;
        self.written += frame.bytes.len() as u64;
        if !frame.recovered {
            self.damaged.add(start..self.written);
        }
        Ok(frame.recovered)
    }

    fn finish(&mut self, _: &mut dyn Write) -> io::Result<Findings> {
        Ok(Findings { damage: self.damaged.as_damaged_bytes().into_iter().collect(), ..Findings::default() })
    }
}
