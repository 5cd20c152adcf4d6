//! Which streams a carrier has.

use std::collections::BTreeMap;

use super::gse::packet::looks_like_gse;
use super::header::{BbHeader, StreamId};

/// One stream, as its frames' headers describe it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream {
    /// The header of its first frame.
    pub header: BbHeader,
    pub frames: u64,
    /// Whether any of its frames parses as GSE.
    pub gse: bool,
}

/// The streams found in a set of BBFRAMEs.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    streams: BTreeMap<StreamId, Stream>,
}

impl Survey {
    /// Takes note of an unscrambled frame, if its header's CRC is right.
    pub fn add(&mut self, frame: &[u8]) {
        let Some(header) = BbHeader::parse(frame) else { return };
        let stream = self.streams.entry(header.stream()).or_insert(Stream { header, frames: 0, gse: false });
        stream.frames += 1;
        stream.gse = stream.gse || looks_like_gse(frame);
    }

    /// The streams, by rising ISI.
    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        self.streams.values()
    }
}
