//! Frames written with a value for each bit, as hard decisions or as posterior LLRs, in place of a payload.

use std::io::Write;

use crate::bits::{Backend, Soft, Values};
use crate::fault::{Fault, Result};
use crate::format::Format;
use crate::sync::Batch;

#[derive(Debug, thiserror::Error)]
#[error("frames of {0} and of {1} bits do not fit one NumPy array; write them as bare floats")]
pub struct UnequalFrames(usize, usize);

/// Whether frames in `format` are posterior LLRs, and not hard decisions.
pub fn holds_posteriors(format: Format) -> bool {
    !matches!(format, Format::Bits | Format::Unpacked | Format::Text)
}

pub struct Listing {
    format: Format,
    backend: Backend,
    /// The bits in the latest frame.
    pub frame_bits: Option<usize>,
    bytes: Vec<u8>,
}

impl Listing {
    pub fn new(format: Format, backend: Backend) -> Self {
        Self { format, backend, frame_bits: None, bytes: Vec::new() }
    }

    /// Whether a frame that was not recovered is of use: its posteriors are, to a demapper that iterates.
    pub fn wants_failed_frames(&self) -> bool {
        holds_posteriors(self.format)
    }

    fn write(&mut self, soft: Soft<'_>, out: &mut dyn Write) -> Result<()> {
        match self.frame_bits.replace(soft.len()) {
            Some(before) if before != soft.len() && self.format == Format::Npy => {
                return Err(Fault::usage(UnequalFrames(before, soft.len())));
            }
            _ => self.bytes.clear(),
        }
        if self.format == Format::Text {
            self.bytes.extend((0..soft.len()).flat_map(|bit| if soft.at(bit) < 0.0 { *b"1 " } else { *b"0 " }));
            self.bytes.pop();
            self.bytes.push(b'\n');
        } else {
            self.format.write(soft, self.backend, &mut self.bytes);
        }
        Ok(out.write_all(&self.bytes)?)
    }

    pub fn frame(&mut self, batch: &Batch, frame: usize, out: &mut dyn Write) -> Result<()> {
        let bits = Values::Bits { packed: batch.delivered(frame), len: batch.delivered_bits() };
        self.write(batch.posteriors(frame).map_or(Soft { values: bits, gain: 1.0 }, Soft::llrs), out)
    }

    /// Stands in for a frame that was never found, with `bits` of which nothing is known.
    pub fn blank(&mut self, bits: usize, out: &mut dyn Write) -> Result<()> {
        self.write(Soft::steps(&vec![0; bits]), out)
    }
}
