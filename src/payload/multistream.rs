//! Picking the frames of one stream from a carrier.

use super::error::UnpackError;
use super::finding::{Count, Finding, Findings};
use super::header::{BbHeader, StreamId, StreamKind};
use super::interface::Frame;
use super::kind::Payload;
use super::survey::{Stream, Survey};
use crate::fault::{Fault, Result};

/// What a frame is to the stream being unpacked.
pub(super) enum Choice<'a> {
    /// One of its frames, with the bytes that hold its DFL bits of data.
    Ours(BbHeader, &'a [u8]),
    /// A sound frame that is idle, or of another stream.
    Other,
    /// A frame that cannot be used, and may have been one of ours.
    Lost,
}

/// Follows one stream: the one asked for, or else the first of the right kind to bring data.
pub(super) struct Selector {
    payload: Payload,
    kinds: &'static [StreamKind],
    wanted: Option<u8>,
    chosen: Option<StreamId>,
    /// The first stream that would be chosen if it were not idle.
    first_idle: Option<StreamId>,
    bad_headers: u64,
    impossible_headers: u64,
}

impl Selector {
    pub fn new(payload: Payload, kinds: &'static [StreamKind], wanted: Option<u8>) -> Self {
        Self { payload, kinds, wanted, chosen: None, first_idle: None, bad_headers: 0, impossible_headers: 0 }
    }

    /// Follows `stream`, even if another brings data first.
    pub fn follow(&mut self, stream: StreamId) {
        self.chosen = Some(stream);
    }

    /// `possible` tells whether a header makes sense for the payload; that the data fits the frame is checked here.
    pub fn choose<'a>(&mut self, frame: Frame<'a>, possible: fn(&BbHeader) -> bool) -> Choice<'a> {
        if !frame.recovered {
            return Choice::Lost;
        }
        let Some(header) = BbHeader::parse(frame.bytes) else {
            self.bad_headers += 1;
            return Choice::Lost;
        };
        let stream = header.stream();
        let eligible = self.kinds.contains(&header.kind) && (self.wanted.is_none() || self.wanted == header.isi);
        if !eligible || self.chosen.is_some_and(|chosen| chosen != stream) {
            return Choice::Other;
        }
        match header.data(frame.bytes, frame.bits) {
            Some(data) if header.is_idle(data) => {
                self.first_idle.get_or_insert(stream);
                Choice::Other
            }
            Some(data) if possible(&header) => {
                self.chosen = Some(stream);
                Choice::Ours(header, data)
            }
            _ => {
                self.impossible_headers += 1;
                Choice::Lost
            }
        }
    }

    /// What was skipped, or an error if frames were recovered and none belongs to the stream.
    pub fn findings(&self, survey: &Survey) -> Result<Findings> {
        let Self { payload, wanted, bad_headers, impossible_headers, .. } = *self;
        let taken = self.chosen.or(self.first_idle);
        let (ours, others): (Vec<Stream>, _) =
            survey.streams().partition(|stream| Some(stream.header.stream()) == taken);
        let mut findings = Findings::default();
        findings.count(Count::BadHeaders, bad_headers);
        findings.count(Count::ImpossibleHeaders, impossible_headers);
        match ours.first() {
            Some(&taken) if wanted.is_none() && !others.is_empty() => {
                findings.list.push(Finding::OtherStreams { taken, others });
            }
            None if !others.is_empty() || !findings.list.is_empty() => {
                let absent =
                    UnpackError::StreamAbsent { payload, isi: wanted, others, bad_headers, impossible_headers };
                return Err(Fault::input(absent));
            }
            _ => {}
        }
        Ok(findings)
    }
}
