//! Frames as they are: the `raw`, `bbframe` and `codeword` payloads.

use std::io::{self, BufRead, Read, Write};

use super::finding::{Finding, Findings};
use super::interface::{Frame, Packer, Unpacker};
use super::ranges::Ranges;
use super::survey::Survey;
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

pub struct RawPacker {
    /// What fills the last frame.
    fill_byte: u8,
    findings: Findings,
}

impl RawPacker {
    pub fn new(fill_byte: u8) -> Self {
        Self { fill_byte, findings: Findings::default() }
    }
}

impl Packer for RawPacker {
    fn fill(&mut self, input: &mut dyn BufRead, frame: &mut [u8], _bits: usize) -> Result<bool> {
        let len = read_full(input, frame)?;
        if 0 < len && len < frame.len() {
            frame[len..].fill(self.fill_byte);
            self.findings.list.push(Finding::LastFramePadded { len, frame_bytes: frame.len() });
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
    damaged: Ranges,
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

    fn lose(&mut self, bytes: u64, out: &mut dyn Write) -> Result<()> {
        io::copy(&mut io::repeat(0).take(bytes), out)?;
        self.damaged.add(self.written..self.written + bytes);
        self.written += bytes;
        Ok(())
    }

    fn finish(&mut self, _: &Survey, _: &mut dyn Write) -> Result<Findings> {
        let mut findings = Findings::default();
        if self.damaged.total() > 0 {
            findings.list.push(Finding::DamagedBytes(self.damaged.clone()));
        }
        Ok(findings)
    }
}
