//! A PLFRAME whose header has been read.

use super::header::HEADER;
use super::layout::Pls;

/// A frequency that an earlier frame showed, in turns per symbol.
#[derive(Clone, Copy, Debug)]
pub struct Hint {
    pub frequency: f64,
    pub deviation: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub start: u64,
    pub pls: Pls,
    pub mirrored: bool,
    /// The PLS value of the header that follows, if that is to be used too.
    pub next: Option<u8>,
    pub(super) hint: Option<Hint>,
}

impl Found {
    /// The symbols from `start` on that a receiver takes: the frame, and perhaps the header that follows.
    pub fn span(&self) -> usize {
        self.pls.symbols() + if self.next.is_some() { HEADER } else { 0 }
    }
}
