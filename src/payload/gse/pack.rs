//! The packets of a capture file into BBFRAMEs.

use std::io::BufRead;

use super::packet::{END, Label, MAX_BODY_BYTES, REUSED_LABEL, START, crc32};
use crate::fault::Result;
use crate::payload::finding::{Count, Findings};
use crate::payload::header::{BbHeader, StreamKind};
use crate::payload::interface::{Packer, data_field};
use crate::payload::pcap::PcapReader;

/// A first fragment with a long label and one byte of its PDU.
const MIN_FIELD_BYTES: usize = 2 + 1 + 2 + 2 + 6 + 1;

#[derive(Clone, Copy, Debug, Default)]
pub struct GseOptions {
    /// Marks the stream as one of several.
    pub isi: Option<u8>,
    pub label: Label,
    /// Whether unfragmented packets leave out a label that their frame has given already.
    pub reuse_label: bool,
    /// Whether the code changes from frame to frame (ACM).
    pub variable_coding: bool,
}

#[derive(Default)]
pub struct GsePacker {
    options: GseOptions,
    reader: PcapReader,
    protocol: [u8; 2],
    /// The PDU being sent, and how much of it has gone. Empty between PDUs.
    pdu: Vec<u8>,
    sent: usize,
    fragment_id: u8,
    crc: [u8; 4],
    label_in_frame: bool,
    packets: u64,
    fragmented: u64,
    oversized: u64,
}

impl GsePacker {
    pub fn new(options: GseOptions) -> Self {
        Self { options, ..Self::default() }
    }

    fn total_length(&self, pdu_bytes: usize) -> Option<u16> {
        u16::try_from(2 + self.options.label.bytes().len() + pdu_bytes).ok()
    }

    fn next_pdu(&mut self, input: &mut dyn BufRead) -> Result<bool> {
        while let Some((protocol, pdu)) = self.reader.next(input)? {
            self.pdu.extend_from_slice(pdu);
            if self.total_length(self.pdu.len()).is_some() {
                (self.protocol, self.sent) = (protocol.to_be_bytes(), 0);
                self.packets += 1;
                return Ok(true);
            }
            self.pdu.clear();
            self.oversized += 1;
        }
        Ok(false)
    }

    /// Writes the PDU, or its first fragment, and returns the bytes used.
    fn start_pdu(&mut self, space: &mut [u8]) -> Option<usize> {
        let (label, room) = (self.options.label, body_room(space));
        let reuse = self.options.reuse_label && self.label_in_frame && label != Label::Broadcast;
        let (label_type, label_bytes) =
            if reuse { (REUSED_LABEL, &[][..]) } else { (label.type_bits(), label.bytes()) };
        self.label_in_frame = true;
        if 2 + label_bytes.len() + self.pdu.len() <= room {
            let used = write_packet(space, START | END | label_type, &[&self.protocol, label_bytes, &self.pdu]);
            self.pdu.clear();
            return Some(used);
        }
        // A first fragment always spells its label out: receivers disagree on whether the CRC covers a reused one.
        self.sent = room.checked_sub(5 + label.bytes().len()).filter(|&len| len > 0)?;
        let total_length = self.total_length(self.pdu.len())?.to_be_bytes();
        self.crc = crc32(&[&total_length, &self.protocol, label.bytes(), &self.pdu]);
        self.fragment_id = self.fragmented as u8;
        self.fragmented += 1;
        let fields = [&[self.fragment_id][..], &total_length, &self.protocol, label.bytes(), &self.pdu[..self.sent]];
        Some(write_packet(space, START | label.type_bits(), &fields))
    }

    /// Writes a middle or last fragment, and returns the bytes used.
    fn continue_pdu(&mut self, space: &mut [u8]) -> Option<usize> {
        let (rest, room) = (&self.pdu[self.sent..], body_room(space).checked_sub(1)?);
        if rest.len() + self.crc.len() <= room {
            let used = write_packet(space, END | REUSED_LABEL, &[&[self.fragment_id], rest, &self.crc]);
            self.pdu.clear();
            return Some(used);
        }
        // A byte is kept back so that the last fragment is not empty.
        let len = room.min(rest.len() - 1);
        if len == 0 {
            return None;
        }
        self.sent += len;
        Some(write_packet(space, REUSED_LABEL, &[&[self.fragment_id], &rest[..len]]))
    }
}

fn body_room(space: &[u8]) -> usize {
    space.len().saturating_sub(2).min(MAX_BODY_BYTES)
}

fn write_packet(space: &mut [u8], flags: u8, fields: &[&[u8]]) -> usize {
    let mut used = 2;
    for field in fields {
        space[used..][..field.len()].copy_from_slice(field);
        used += field.len();
    }
    space[..2].copy_from_slice(&(u16::from(flags) << 8 | (used - 2) as u16).to_be_bytes());
    used
}

impl Packer for GsePacker {
    fn fill(&mut self, input: &mut dyn BufRead, frame: &mut [u8], bits: usize) -> Result<bool> {
        let field = data_field(frame, bits, MIN_FIELD_BYTES)?;
        let mut used = 0;
        self.label_in_frame = false;
        while used < field.len() && (!self.pdu.is_empty() || self.next_pdu(input)?) {
            let space = &mut field[used..];
            let Some(len) = (if self.sent == 0 { self.start_pdu(space) } else { self.continue_pdu(space) }) else {
                break;
            };
            used += len;
        }
        if used > 0 {
            let (isi, constant_coding) = (self.options.isi, !self.options.variable_coding);
            BbHeader { isi, constant_coding, dfl: 8 * used as u16, ..BbHeader::new(StreamKind::Continuous) }
                .write(frame);
        }
        Ok(used > 0)
    }

    fn findings(&mut self) -> Findings {
        let mut findings = Findings::default();
        findings.counts.extend([("packets", self.packets), ("fragmented_packets", self.fragmented)]);
        findings.count(Count::OversizedPackets, self.oversized);
        self.reader.report(&mut findings);
        findings
    }
}
