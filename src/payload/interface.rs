//! How a payload fills frames, and empties them again.

use std::io::{self, BufRead, Write};

use crate::fault::Result;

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

    /// An unknown number of frames, perhaps none, was lost before the next one.
    fn gap(&mut self) {}

    /// Writes what is left.
    fn finish(&mut self, out: &mut dyn Write) -> io::Result<Findings>;
}

/// Sentences for the user, without final stops.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    /// Data that is damaged or missing. Any entry makes the exit status 3.
    pub damage: Vec<String>,
    /// What is worth knowing but is no damage.
    pub notes: Vec<String>,
    /// Named counts for the report, such as `packets`.
    pub counts: Vec<(&'static str, u64)>,
}

/// `count` and its noun, such as `1 frame` or `2 frames`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Findings {
    /// Records a count and, unless it is zero, a sentence of damage such as "2 packets dropped".
    pub(super) fn damaged(&mut self, key: &'static str, count: u64, noun: &str, what: &str) {
        self.counts.push((key, count));
        self.damage.extend((count > 0).then(|| format!("{} {what}", counted(count, noun))));
    }

    /// The same for what is no damage.
    pub(super) fn noted(&mut self, key: &'static str, count: u64, noun: &str, what: &str) {
        self.counts.push((key, count));
        self.notes.extend((count > 0).then(|| format!("{} {what}", counted(count, noun))));
    }
}
