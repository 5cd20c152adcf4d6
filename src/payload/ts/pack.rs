//! Transport packets into BBFRAMEs.

use std::io::BufRead;

use super::packet::{NULL_PACKET, PACKET_BYTES, SYNC_BYTE};
use super::source::PacketSource;
use crate::fault::{Fault, Result};
use crate::payload::error::OptionError;
use crate::payload::finding::{Count, Findings};
use crate::payload::header::{BbHeader, NO_PACKET_START, StreamKind, crc8};
use crate::payload::interface::{Packer, data_field};

#[derive(Clone, Copy, Debug, Default)]
pub struct TsOptions {
    /// Marks the stream as one of several.
    pub isi: Option<u8>,
    pub high_efficiency: bool,
    pub delete_null_packets: bool,
    /// The length of the ISSY field: 2 or 3.
    pub issy_bytes: Option<u8>,
    /// The symbols that the carrier sends for each byte of its data fields.
    pub symbols_per_byte: f64,
    /// Whether the code changes from frame to frame (ACM).
    pub variable_coding: bool,
}

pub struct TsPacker {
    header: BbHeader,
    issy_bytes: usize,
    source: PacketSource,
    /// The unit being sent, and how much of it has gone.
    unit: Vec<u8>,
    sent: usize,
    previous_crc: u8,
    packets_read: u64,
    /// A file has no clock, so its packets are taken to arrive evenly, at the rate that fills the carrier.
    symbols_per_packet: f64,
    deleted: u64,
    altered: u64,
}

impl TsPacker {
    pub fn new(options: TsOptions) -> Result<Self> {
        let issy_bytes = match (options.issy_bytes, options.high_efficiency) {
            (None, _) => 0,
            (Some(2), false) => 2,
            (Some(3), _) => 3,
            (Some(2), true) => return Err(Fault::usage(OptionError::ShortIssyInHighEfficiency)),
            (Some(other), _) => return Err(Fault::usage(OptionError::IssyLength(other))),
        };
        let mut header = BbHeader {
            isi: options.isi,
            constant_coding: !options.variable_coding,
            issy: issy_bytes > 0,
            null_packets_deleted: options.delete_null_packets,
            high_efficiency: options.high_efficiency,
            ..BbHeader::new(StreamKind::Transport)
        };
        let sent_bytes = if options.high_efficiency { PACKET_BYTES - 1 } else { PACKET_BYTES + issy_bytes };
        let unit_bytes = sent_bytes + usize::from(options.delete_null_packets);
        if !options.high_efficiency {
            header.upl = 8 * unit_bytes as u16;
            header.sync = SYNC_BYTE;
        }
        let source = PacketSource::default();
        Ok(Self {
            header,
            issy_bytes,
            source,
            unit: vec![],
            sent: 0,
            previous_crc: 0,
            packets_read: 0,
            symbols_per_packet: unit_bytes as f64 * options.symbols_per_byte,
            deleted: 0,
            altered: 0,
        })
    }

    /// The next packet to send, and the number of null packets deleted before it.
    fn next_packet(&mut self, input: &mut dyn BufRead) -> Result<Option<([u8; PACKET_BYTES], u8)>> {
        let Some(mut packet) = self.source.next(input)? else { return Ok(None) };
        let mut deleted = 0;
        // A null packet is sent after all when the counter is full, or when no packet follows to carry the count.
        while self.header.null_packets_deleted && is_null(&packet) && deleted < u8::MAX {
            let Some(next) = self.source.next(input)? else { break };
            self.altered += u64::from(packet != NULL_PACKET);
            (packet, deleted) = (next, deleted + 1);
        }
        self.deleted += u64::from(deleted);
        self.packets_read += u64::from(deleted) + 1;
        Ok(Some((packet, deleted)))
    }

    fn next_unit(&mut self, input: &mut dyn BufRead) -> Result<bool> {
        let Some((packet, deleted)) = self.next_packet(input)? else { return Ok(false) };
        let (normal, issy) = (!self.header.high_efficiency, self.issy());
        self.unit.clear();
        self.unit.extend(normal.then_some(self.previous_crc));
        self.unit.extend_from_slice(&packet[1..]);
        if normal {
            self.unit.extend_from_slice(&issy[3 - self.issy_bytes..]);
        }
        self.unit.extend(self.header.null_packets_deleted.then_some(deleted));
        if normal {
            self.previous_crc = crc8(&self.unit[1..]);
        }
        self.sent = 0;
        Ok(true)
    }

    /// The latest packet's time in symbols: `0` and 15 bits in the last two bytes, or `10` and 22 bits (EN 302 307-1,
    /// annex D.2).
    fn issy(&self) -> [u8; 3] {
        let time = ((self.packets_read - 1) as f64 * self.symbols_per_packet) as u64;
        let [.., a, b, c] =
            if self.issy_bytes == 2 { time & 0x7fff } else { time & 0x3f_ffff | 0x80_0000 }.to_be_bytes();
        [a, b, c]
    }
}

fn is_null(packet: &[u8; PACKET_BYTES]) -> bool {
    packet[1] & 0x1f == 0x1f && packet[2] == 0xff
}

impl Packer for TsPacker {
    fn fill(&mut self, input: &mut dyn BufRead, frame: &mut [u8], bits: usize) -> Result<bool> {
        let field = data_field(frame, bits, 1)?;
        let mut header = BbHeader { syncd: NO_PACKET_START, ..self.header };
        let mut used = 0;
        while used < field.len() && (self.sent < self.unit.len() || self.next_unit(input)?) {
            if self.sent == 0 && header.syncd == NO_PACKET_START {
                header.syncd = 8 * used as u16;
                if header.high_efficiency && header.issy {
                    let [a, b, c] = self.issy();
                    (header.upl, header.sync) = (u16::from_be_bytes([a, b]), c);
                }
            }
            let len = (self.unit.len() - self.sent).min(field.len() - used);
            field[used..][..len].copy_from_slice(&self.unit[self.sent..][..len]);
            (used, self.sent) = (used + len, self.sent + len);
        }
        if used > 0 {
            BbHeader { dfl: 8 * used as u16, ..header }.write(frame);
        }
        Ok(used > 0)
    }

    fn findings(&mut self) -> Findings {
        let mut findings = Findings::default();
        self.source.report(&mut findings);
        findings.counts.push(("null_packets_deleted", self.deleted));
        findings.count(Count::AlteredNullPackets, self.altered);
        findings
    }
}
