//! BBFRAMEs into a pcap file of Ethernet frames, each addressed to its packet's label.

use std::io::Write;

use super::packet::{self, Address, Label, Packet, take_bytes};
use super::reassembly::{Pdu, Reassembler};
use crate::fault::{Fault, Result};
use crate::payload::error::UnpackError;
use crate::payload::file::is_sealed;
use crate::payload::finding::{Count, Findings};
use crate::payload::header::{BbHeader, NO_PACKET_START, StreamId, StreamKind};
use crate::payload::interface::{Frame, Unpacker};
use crate::payload::kind::Payload;
use crate::payload::multistream::{Choice, Selector};
use crate::payload::pcap::{self, MIN_ETHERTYPE};
use crate::payload::survey::Survey;

/// Mandatory extension headers (RFC 4326, section 5; RFC 5163, section 3.2).
const BRIDGED_FRAME: u16 = 1;
const JOINED_PDUS: u16 = 3;

pub struct GseUnpacker {
    selector: Selector,
    reassembler: Reassembler,
    /// The label that the next packet may reuse.
    label: Option<Label>,
    /// GSE-HEM: the start of a packet that the previous frame cut off, or `None` until a packet's start is found.
    slice: Option<Vec<u8>>,
    /// The index of the current frame, which is the packets' time stamp in microseconds.
    frame_index: u64,
    /// What the current frame yields, so that a frame costs one write.
    output: Vec<u8>,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    frames: u64,
    packets: u64,
    signalling: u64,
    malformed: u64,
    bad_fields: u64,
    breaks: u64,
    cut: u64,
}

fn is_possible(header: &BbHeader) -> bool {
    let syncd_fits = header.syncd == NO_PACKET_START || header.syncd <= header.dfl && header.syncd.is_multiple_of(8);
    header.dfl.is_multiple_of(8) && (header.kind != StreamKind::GseHem || syncd_fits)
}

impl GseUnpacker {
    /// Unpacks stream `isi`, or else the first generic stream.
    pub fn new(isi: Option<u8>) -> Self {
        let mut output = Vec::new();
        pcap::write_header(&mut output);
        Self {
            selector: Selector::new(Payload::Gse, &[StreamKind::Continuous, StreamKind::GseHem], isi),
            reassembler: Reassembler::default(),
            label: None,
            slice: None,
            frame_index: 0,
            output,
            counts: Counts::default(),
        }
    }

    /// Makes it unpack `stream`, if that is known to be the GSE among the generic streams.
    pub fn following(mut self, stream: Option<StreamId>) -> Self {
        if let Some(stream) = stream {
            self.selector.follow(stream);
        }
        self
    }

    /// Notes that frames may be missing. Fragments wait on, since their CRC-32 will tell. A sliced packet has no such
    /// check.
    fn gap(&mut self) {
        self.counts.breaks += u64::from(self.slice.take().is_some_and(|slice| !slice.is_empty()));
        self.label = None;
    }

    /// Unpacks a data field of whole packets. Returns whether it was sound.
    fn whole_field(&mut self, header: &BbHeader, data: &[u8]) -> bool {
        self.label = None;
        let sound = packet::checked(header, data).is_some_and(|data| packet::is_exhausted(self.packets(data)));
        self.counts.bad_fields += u64::from(!sound);
        sound
    }

    /// Unpacks a GSE-HEM data field, whose first and last packets may be shared with its neighbours.
    fn sliced_field(&mut self, header: &BbHeader, data: &[u8]) -> bool {
        let starts_here = header.syncd != NO_PACKET_START;
        let (head, rest) = data.split_at(if starts_here { usize::from(header.syncd / 8) } else { data.len() });
        if let Some(mut slice) = self.slice.take() {
            slice.extend_from_slice(head);
            let len = Packet::len(&slice);
            if len == Some(slice.len()) || slice.is_empty() {
                self.counts.malformed += u64::from(!self.packets(&slice).is_empty());
                self.slice = Some(Vec::new());
            } else if !starts_here && len.is_none_or(|len| len > slice.len()) {
                self.slice = Some(slice);
            } else {
                self.counts.breaks += 1;
                self.label = None;
            }
        }
        self.counts.cut += u64::from(self.counts.frames == 1 && !head.is_empty());
        if !starts_here {
            return true;
        }
        let tail = self.packets(rest);
        let tail = if packet::is_exhausted(tail) { &[] } else { tail };
        let sound = Packet::len(tail).is_none_or(|len| len > tail.len());
        self.slice = sound.then(|| tail.to_vec());
        self.counts.bad_fields += u64::from(!sound);
        sound
    }

    /// Handles the packets at the start of `data`, and returns what is left.
    fn packets<'a>(&mut self, mut data: &'a [u8]) -> &'a [u8] {
        while !packet::is_exhausted(data)
            && let Some(packet) = Packet::take(&mut data)
        {
            match packet {
                Packet::Whole { address, pdu } => {
                    if let Some(label) = self.resolve(address) {
                        self.deliver(label, address.protocol, pdu);
                    }
                }
                Packet::First { id, total_length, address, part } => {
                    let (protocol, label_reused) = (address.protocol, address.label.is_none());
                    let pdu = |label| Pdu { total_length, protocol, label, label_reused, bytes: part.to_vec() };
                    let pdu = self.resolve(address).map(pdu);
                    self.reassembler.first(id, pdu);
                }
                Packet::Middle { id, part } => self.reassembler.middle(id, part),
                Packet::Last { id, part, crc } => {
                    if let Some(pdu) = self.reassembler.last(id, part, crc) {
                        self.deliver(pdu.label, pdu.protocol, &pdu.bytes);
                    }
                }
            }
        }
        data
    }

    /// The packet's label, unless it reuses one where there is none to reuse.
    fn resolve(&mut self, address: Address) -> Option<Label> {
        let label = address.label.or(self.label);
        self.label = label.filter(|&label| label != Label::Broadcast);
        self.counts.malformed += u64::from(label.is_none());
        label
    }

    fn deliver(&mut self, label: Label, protocol: u16, pdu: &[u8]) {
        if self.follow_extensions(label, protocol, pdu).is_none() {
            self.counts.malformed += 1;
        }
    }

    /// Writes what lies behind the extension headers. `None` if they overrun the PDU.
    fn follow_extensions(&mut self, label: Label, mut protocol: u16, mut pdu: &[u8]) -> Option<()> {
        // An optional extension has as many 16-bit words as its high byte says, the last being the next protocol.
        while (0x100..MIN_ETHERTYPE).contains(&protocol) {
            pdu = pdu.get(2 * usize::from(protocol >> 8) - 2..)?;
            protocol = u16::from_be_bytes(take_bytes(&mut pdu)?);
        }
        match protocol {
            MIN_ETHERTYPE.. => self.write(&[&label.mac_address(), &[0; 6], &protocol.to_be_bytes(), pdu]),
            BRIDGED_FRAME => self.write(&[pdu]),
            JOINED_PDUS => {
                let ethertype = take_bytes::<2>(&mut pdu)?;
                while !pdu.is_empty() {
                    let len = u16::from_be_bytes(take_bytes(&mut pdu)?) & 0x7fff;
                    self.write(&[&label.mac_address(), &[0; 6], &ethertype, pdu.split_off(..usize::from(len))?]);
                }
            }
            _ => self.counts.signalling += 1,
        }
        Some(())
    }

    fn write(&mut self, parts: &[&[u8]]) {
        pcap::write_record(self.frame_index, parts, &mut self.output);
        self.counts.packets += 1;
    }
}

impl Unpacker for GseUnpacker {
    fn frame(&mut self, frame: Frame<'_>, out: &mut dyn Write) -> Result<bool> {
        // To GSE, a file's record looks like padding.
        let is_file = is_sealed(frame.bytes);
        if is_file && self.counts.frames == 0 {
            return Err(Fault::input(UnpackError::FileIsNotGse));
        }
        let (header, data) = match self.selector.choose(frame, is_possible) {
            Choice::Ours(header, data) => (header, data),
            Choice::Other => return Ok(true),
            Choice::Lost => {
                self.gap();
                return Ok(false);
            }
        };
        self.frame_index = frame.index;
        self.counts.frames += 1;
        self.reassembler.next_frame();
        let sound = match header.kind {
            _ if is_file => {
                self.counts.bad_fields += 1;
                false
            }
            StreamKind::GseHem => self.sliced_field(&header, data),
            _ => self.whole_field(&header, data),
        };
        out.write_all(&self.output)?;
        self.output.clear();
        Ok(sound)
    }

    fn lose(&mut self, _bytes: u64, _out: &mut dyn Write) -> Result<()> {
        self.gap();
        Ok(())
    }

    fn finish(&mut self, survey: &Survey, out: &mut dyn Write) -> Result<Findings> {
        let (mut findings, counts) = (self.selector.findings(survey)?, &self.counts);
        if counts.frames > 0 && counts.packets == 0 && counts.bad_fields > counts.frames / 2 {
            return Err(Fault::input(UnpackError::StreamIsNotGse));
        }
        out.write_all(&std::mem::take(&mut self.output))?;
        findings.counts.push(("packets", counts.packets));
        findings.count(Count::BadDataFields, counts.bad_fields);
        findings.count(Count::MalformedPackets, counts.malformed);
        findings.count(Count::GseBreaks, counts.breaks);
        findings.count(Count::SignallingPackets, counts.signalling);
        let unfinished = self.slice.as_ref().is_some_and(|slice| !slice.is_empty());
        self.reassembler.report(counts.cut + u64::from(unfinished), &mut findings);
        Ok(findings)
    }
}
