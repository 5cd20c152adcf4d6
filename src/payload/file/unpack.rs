//! From frames to blocks.

use std::io::{self, Write};

use super::order::Assembler;
use super::record::{Blocks, starts_with_record};
use crate::bits::packed;
use crate::fault::Result;
use crate::payload::{Findings, Frame, Unpacker};

#[derive(Default)]
pub struct FileUnpacker {
    assembler: Assembler,
    /// Small frames that wait to become a block: their bits, their number and their size.
    joined: Vec<u8>,
    joined_frames: usize,
    bits: usize,
}

impl FileUnpacker {
    /// Whether some block among `frames`, which are all of one size, has a record.
    pub fn recognises(frames: &[Frame<'_>]) -> bool {
        let mut probe = Self::default();
        frames.iter().any(|frame| {
            let blocks = Blocks::in_frames_of(frame.bits);
            if blocks.frames == 1 {
                return starts_with_record(&frame.bytes[..blocks.bytes]);
            }
            probe.join(frame);
            probe.joined_frames >= blocks.frames
                && starts_with_record(&probe.block(probe.joined_frames - blocks.frames))
        })
    }

    fn join(&mut self, frame: &Frame<'_>) {
        self.bits = frame.bits;
        self.joined.resize(((self.joined_frames + 1) * frame.bits).div_ceil(8), 0);
        packed::copy(frame.bytes, 0, &mut self.joined, self.joined_frames * frame.bits, frame.bits);
        self.joined_frames += 1;
    }

    /// The block that would start at joined frame `first`.
    fn block(&self, first: usize) -> Vec<u8> {
        let mut block = vec![0; Blocks::in_frames_of(self.bits).bytes];
        let len = 8 * block.len();
        packed::copy(&self.joined, first * self.bits, &mut block, 0, len);
        block
    }

    /// Takes a block from the joined frames. Where the first is bad, frames may have been lost, so the next block
    /// is looked for at every frame; that waits for a second block's worth unless the input has `ended`.
    fn take_joined(&mut self, ended: bool, out: &mut dyn Write) -> Result<()> {
        let span = Blocks::in_frames_of(self.bits).frames;
        while self.joined_frames >= span {
            let is_due = ended || self.joined_frames == 2 * span - 1;
            let last_start = if is_due { self.joined_frames - span } else { 0 };
            if !is_due && self.joined_frames > span {
                break;
            }
            let start = (0..=last_start).find(|&first| starts_with_record(&self.block(first)));
            if start.is_none() && !is_due {
                break;
            }
            self.assembler.block(&self.block(0), out)?;
            let used = start.filter(|&start| start > 0).unwrap_or(span);
            self.joined_frames -= used;
            let rest = self.joined.clone();
            packed::copy(&rest, used * self.bits, &mut self.joined, 0, self.joined_frames * self.bits);
        }
        Ok(())
    }
}

impl Unpacker for FileUnpacker {
    fn frame(&mut self, frame: Frame<'_>, out: &mut dyn Write) -> Result<bool> {
        let blocks = Blocks::in_frames_of(frame.bits);
        if blocks.frames > 1 {
            self.join(&frame);
            return self.take_joined(false, out).map(|()| frame.recovered);
        }
        // The CRC has the last word, whatever the decoder made of the frame.
        let mut parts = frame.bytes.chunks_exact(blocks.bytes).take(blocks.count);
        parts.try_fold(true, |sound, block| Ok(self.assembler.block(block, out)? && sound))
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<Findings> {
        if self.joined_frames > 0 {
            self.take_joined(true, out).map_err(io::Error::other)?;
        }
        let mut findings = self.assembler.finish(out)?;
        if self.joined_frames > 0 && findings.damage.is_empty() && !self.assembler.ended_on_filler() {
            findings
                .damage
                .push(format!("the input is cut short: its last {} frames make no whole block", self.joined_frames));
        }
        Ok(findings)
    }
}
