//! How a payload fills frames, and empties them again.

use std::io::{BufRead, Write};

use super::error::OptionError;
use super::finding::Findings;
use super::header::HEADER_BYTES;
use super::survey::Survey;
use crate::codec::{Outcome, Verdict};
use crate::fault::{Fault, Result};

/// Cuts the uncoded input into unscrambled frames.
pub trait Packer {
    /// Fills the zeroed `frame` of `bits` bits, which may differ from call to call, reading no more than it needs.
    /// Returns false, with nothing in the frame, once everything has been sent.
    fn fill(&mut self, input: &mut dyn BufRead, frame: &mut [u8], bits: usize) -> Result<bool>;

    /// What the user should know about the input, once it has ended.
    fn findings(&mut self) -> Findings {
        Findings::default()
    }
}

/// A decoded, descrambled frame.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// Its place among the input's frames, from 0.
    pub index: u64,
    pub bytes: &'a [u8],
    pub bits: usize,
    /// If false, the bytes are only a best guess.
    pub recovered: bool,
}

/// Takes frames in order, and writes what they carry.
pub trait Unpacker {
    /// Returns whether the frame was sound: recovered, and passing the payload's own checks on it.
    fn frame(&mut self, frame: Frame<'_>, out: &mut dyn Write) -> Result<bool>;

    /// Frames of about `bytes` together, perhaps none, were lost before the next one.
    fn lose(&mut self, bytes: u64, out: &mut dyn Write) -> Result<()>;

    /// Writes what is left. `survey` has the headers of all the recovered frames.
    fn finish(&mut self, survey: &Survey, out: &mut dyn Write) -> Result<Findings>;
}

/// Hears each frame's outcome after the payload's own checks.
pub type Judged<'a> = &'a mut dyn FnMut(Outcome);

/// The outcome of a frame that was never found.
pub const LOST: Outcome = Outcome { verdict: Verdict::Failed, iterations: 0, corrections: 0 };

/// The decoder's outcome, once the payload has found the frame sound or not.
pub fn amended(outcome: Outcome, is_sound: bool) -> Outcome {
    let verdict = match outcome.verdict {
        _ if !is_sound => Verdict::Failed,
        Verdict::Failed => Verdict::Recovered,
        verdict => verdict,
    };
    Outcome { verdict, ..outcome }
}

/// The whole bytes after the header of a frame of `bits` bits, as far as DFL can count them.
pub fn data_field(frame: &mut [u8], bits: usize, min_bytes: usize) -> Result<&mut [u8]> {
    let needed = 8 * (HEADER_BYTES + min_bytes);
    if bits < needed {
        return Err(Fault::usage(OptionError::FrameTooSmall { needed, bits }));
    }
    Ok(&mut frame[HEADER_BYTES..(bits / 8).min(HEADER_BYTES + usize::from(u16::MAX / 8))])
}
