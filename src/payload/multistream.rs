//! The streams on a carrier: telling which there are, and picking the frames of one.

use std::collections::BTreeMap;
use std::{fmt, io};

use super::gse::looks_like_gse;
use super::header::{HEADER_BYTES, StreamKind};
use super::interface::counted;
use super::{BbHeader, Findings, Frame};
use crate::fault::{Fault, Result};

/// One stream, as its frames' headers describe it.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    /// The header of its first frame.
    pub header: BbHeader,
    pub frames: u64,
    /// Whether any of its frames parses as GSE.
    pub gse: bool,
}

impl Stream {
    /// What the stream carries, in words.
    pub fn content(&self) -> String {
        let header = &self.header;
        match header.kind {
            StreamKind::Transport => {
                let options = [
                    (header.high_efficiency, ", high-efficiency mode"),
                    (header.issy, ", ISSY"),
                    (header.null_packets_deleted, ", null packets deleted"),
                ];
                options.iter().filter(|option| option.0).fold("transport stream".into(), |text, option| text + option.1)
            }
            StreamKind::GseHem => "GSE-HEM".into(),
            StreamKind::Continuous if self.gse => "GSE".into(),
            StreamKind::Continuous => "generic continuous stream".into(),
            StreamKind::Packetized => format!("generic packets of {} bits", header.upl),
        }
    }
}

impl fmt::Display for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.header.isi {
            Some(isi) => write!(f, "ISI {isi}")?,
            None => write!(f, "a single stream with no ISI")?,
        }
        write!(f, " ({}, {})", self.content(), counted(self.frames, "frame"))
    }
}

/// The streams found in a set of BBFRAMEs.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    streams: BTreeMap<(Option<u8>, StreamKind), Stream>,
}

impl Survey {
    /// Takes note of an unscrambled frame, and returns its header if the CRC is right.
    pub fn add(&mut self, frame: &[u8]) -> Option<BbHeader> {
        let header = BbHeader::parse(frame)?;
        let stream = self.streams.entry((header.isi, header.kind)).or_insert(Stream { header, frames: 0, gse: false });
        stream.frames += 1;
        stream.gse = stream.gse || looks_like_gse(frame);
        Some(header)
    }

    /// The streams, by rising ISI.
    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        self.streams.values()
    }
}

/// What a frame is to the stream being unpacked.
pub(super) enum Choice<'a> {
    /// One of its frames, with the bytes that hold its DFL bits of data.
    Ours(BbHeader, &'a [u8]),
    /// A sound frame of another stream.
    Other,
    /// A frame that cannot be used, and may have been one of ours.
    Lost,
}

/// Follows one stream: the one asked for, or else the first of the right kind.
pub(super) struct Selector {
    /// The payload's name, for messages.
    name: &'static str,
    kinds: &'static [StreamKind],
    wanted: Option<u8>,
    chosen: Option<(Option<u8>, StreamKind)>,
    survey: Survey,
    bad_crc: u64,
    impossible: u64,
}

impl Selector {
    pub fn new(name: &'static str, kinds: &'static [StreamKind], wanted: Option<u8>) -> Self {
        Self { name, kinds, wanted, chosen: None, survey: Survey::default(), bad_crc: 0, impossible: 0 }
    }

    /// `possible` tells whether a header makes sense for the payload; that the data fits the frame is checked here.
    pub fn choose<'a>(&mut self, frame: Frame<'a>, possible: fn(&BbHeader) -> bool) -> Choice<'a> {
        if !frame.recovered {
            return Choice::Lost;
        }
        let Some(header) = self.survey.add(frame.bytes) else {
            self.bad_crc += 1;
            return Choice::Lost;
        };
        let stream = (header.isi, header.kind);
        let eligible = self.kinds.contains(&header.kind) && (self.wanted.is_none() || self.wanted == header.isi);
        if !eligible || self.chosen.is_some_and(|chosen| chosen != stream) {
            return Choice::Other;
        }
        let end = 8 * HEADER_BYTES + usize::from(header.dfl);
        match frame.bytes.get(HEADER_BYTES..end.div_ceil(8)) {
            Some(data) if end <= frame.bits && possible(&header) => {
                self.chosen = Some(stream);
                Choice::Ours(header, data)
            }
            _ => {
                self.impossible += 1;
                Choice::Lost
            }
        }
    }

    /// What was skipped, or an error if frames were recovered and none belongs to the stream.
    pub fn findings(&self) -> io::Result<Findings> {
        let (ours, others): (Vec<&Stream>, _) =
            self.survey.streams().partition(|stream| Some((stream.header.isi, stream.header.kind)) == self.chosen);
        let mut findings = Findings::default();
        findings.damaged("bad_headers", self.bad_crc, "frame", "skipped for a wrong CRC in the BB header");
        findings.damaged("impossible_headers", self.impossible, "frame", "skipped for an impossible DFL, SYNCD or UPL");
        let listed = others.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
        match (ours.first(), self.wanted) {
            (Some(ours), None) if !others.is_empty() => {
                findings.notes.push(format!("took {ours}; --isi selects one of the others: {listed}"));
            }
            (None, wanted) if !others.is_empty() || !findings.damage.is_empty() => {
                let isi = wanted.map(|isi| format!(" with ISI {isi}")).unwrap_or_default();
                let found = (!others.is_empty()).then(|| format!("the input carries {listed}"));
                let reasons: Vec<_> = found.into_iter().chain(findings.damage).collect();
                let message = format!("found no {}{isi}: {}", self.name, reasons.join("; "));
                return Err(io::Error::new(io::ErrorKind::InvalidData, message));
            }
            _ => {}
        }
        Ok(findings)
    }
}

/// The whole bytes after the header of a frame of `bits` bits, as far as DFL can count them.
pub(super) fn data_field(frame: &mut [u8], bits: usize, min_bytes: usize) -> Result<&mut [u8]> {
    let needed = 8 * (HEADER_BYTES + min_bytes);
    if bits < needed {
        return Err(Fault::usage(format!(
            "this payload needs frames of {needed} bits or more; the code carries {bits}"
        )));
    }
    Ok(&mut frame[HEADER_BYTES..(bits / 8).min(HEADER_BYTES + usize::from(u16::MAX / 8))])
}
