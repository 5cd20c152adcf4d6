//! The whole BBFRAMEs of one stream of a carrier.

use std::io::Write;

use super::error::UnpackError;
use super::finding::{Count, Findings};
use super::header::BbHeader;
use super::interface::{Frame, Unpacker};
use super::kind::Payload;
use super::raw::RawUnpacker;
use super::survey::Survey;
use crate::fault::{Fault, Result};

/// Writes the frames whose headers name one ISI, or none. A frame with no such header may be any stream's, so no place is
/// kept for it.
pub struct SelectedFrames {
    isi: Option<u8>,
    frames: RawUnpacker,
    is_found: bool,
    bad_headers: u64,
}

impl SelectedFrames {
    pub fn new(isi: Option<u8>) -> Self {
        Self { isi, frames: RawUnpacker::default(), is_found: false, bad_headers: 0 }
    }
}

impl Unpacker for SelectedFrames {
    fn frame(&mut self, frame: Frame<'_>, out: &mut dyn Write) -> Result<bool> {
        let Some(header) = BbHeader::parse(frame.bytes) else {
            self.bad_headers += u64::from(frame.recovered);
            return Ok(false);
        };
        if header.isi != self.isi {
            return Ok(frame.recovered);
        }
        self.is_found = true;
        self.frames.frame(frame, out)
    }

    fn lose(&mut self, _bytes: u64, _out: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self, survey: &Survey, out: &mut dyn Write) -> Result<Findings> {
        if !self.is_found {
            return Err(Fault::input(UnpackError::StreamAbsent {
                payload: Payload::Bbframe,
                isi: self.isi,
                others: survey.streams().copied().collect(),
                bad_headers: self.bad_headers,
                impossible_headers: 0,
            }));
        }
        let mut findings = self.frames.finish(survey, out)?;
        findings.count(Count::BadHeaders, self.bad_headers);
        Ok(findings)
    }
}
