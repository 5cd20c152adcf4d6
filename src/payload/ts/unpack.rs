//! BBFRAMEs into transport packets.
//!
//! BCH vouches for a packet that lies within one recovered frame. The danger is a packet joined from two frames that
//! were not neighbours, so such a packet must agree with SYNCD and, in normal mode, with its CRC-8.

use std::io::{self, Write};

use super::packet::{MAX_UNIT_BYTES, NULL_PACKET, PACKET_BYTES, SYNC_BYTE};
use crate::bits::packed;
use crate::fault::Result;
use crate::payload::finding::{Count, Findings};
use crate::payload::header::{BbHeader, NO_PACKET_START, StreamKind, crc8};
use crate::payload::interface::{Frame, Unpacker};
use crate::payload::kind::Payload;
use crate::payload::multistream::{Choice, Selector};
use crate::payload::survey::Survey;

const TRANSPORT_ERROR_INDICATOR: u8 = 0x80;

/// The number of lost frames that a gap of unknown length is taken for.
const FRAMES_IN_A_GAP: usize = 16;

/// The form of a unit, which is a packet as the stream carries it: its length, and whether it has a CRC-8 and a DNP.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct UnitShape {
    unit_bits: usize,
    has_crc: bool,
    has_dnp: bool,
}

impl UnitShape {
    fn of(header: &BbHeader) -> Self {
        let (has_crc, has_dnp) = (!header.high_efficiency, header.null_packets_deleted);
        let unit_bits = if has_crc { header.upl.into() } else { 8 * (PACKET_BYTES - 1 + usize::from(has_dnp)) };
        Self { unit_bits, has_crc, has_dnp }
    }
}

fn is_possible(header: &BbHeader) -> bool {
    let UnitShape { unit_bits, has_crc, has_dnp } = UnitShape::of(header);
    let issy_lengths: &[usize] = if header.issy { &[2, 3] } else { &[0] };
    let upl_fits =
        !has_crc || issy_lengths.iter().any(|issy| unit_bits == 8 * (PACKET_BYTES + issy + has_dnp as usize));
    let syncd_fits = header.syncd <= header.dfl || header.syncd == NO_PACKET_START;
    upl_fits && syncd_fits && usize::from(header.syncd.min(header.dfl)) < unit_bits
}

pub struct TsUnpacker {
    selector: Selector,
    /// The header of the stream's previous frame.
    previous: Option<BbHeader>,
    /// Frames lost since then, of whatever stream.
    lost_frames: usize,
    shape: UnitShape,
    /// Whether a unit's start has been seen since the last break.
    in_step: bool,
    unit: [u8; MAX_UNIT_BYTES],
    /// Bits of `unit` collected. A whole unit stays until the next one brings its CRC.
    filled: usize,
    /// Whether `unit` has parts of several frames, and whether frames were lost between those.
    joined: bool,
    doubtful: bool,
    /// Whether `unit` has been written already, having ended with the frame it began in.
    written: bool,
    /// The packets of the current frame, so that a frame costs one write.
    output: Vec<u8>,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    packets: u64,
    restored: u64,
    flagged: u64,
    breaks: u64,
    cut: u64,
}

impl TsUnpacker {
    /// Unpacks stream `isi`, or else the first transport stream.
    pub fn new(isi: Option<u8>) -> Self {
        Self {
            selector: Selector::new(Payload::Ts, &[StreamKind::Transport], isi),
            previous: None,
            lost_frames: 0,
            shape: UnitShape::default(),
            in_step: false,
            unit: [0; MAX_UNIT_BYTES],
            filled: 0,
            joined: false,
            doubtful: false,
            written: false,
            output: Vec::new(),
            counts: Counts::default(),
        }
    }

    fn is_whole(&self) -> bool {
        self.filled > 0 && self.filled == self.shape.unit_bits
    }

    /// Whether this frame takes up the stream where the previous one left off.
    fn continues(&self, header: &BbHeader, previous: &BbHeader) -> bool {
        let unit_bits = self.shape.unit_bits;
        let missing = (unit_bits - self.filled) % unit_bits;
        let in_place = match header.syncd {
            NO_PACKET_START => missing >= usize::from(header.dfl),
            syncd => missing == usize::from(syncd),
        };
        // After a loss SYNCD may be right by chance, and is bound to be if the lost frames held whole units.
        let hidden = |lost: usize| (lost * usize::from(previous.dfl)).is_multiple_of(unit_bits);
        let checkable = || self.shape.has_crc && !(1..=self.lost_frames.min(unit_bits)).any(hidden);
        UnitShape::of(header) == self.shape && in_place && (self.lost_frames == 0 || missing == 0 || checkable())
    }

    fn unpack(&mut self, header: BbHeader, data: &[u8]) {
        let mut position = 0;
        if self.in_step && self.previous.is_some_and(|previous| self.continues(&header, &previous)) {
            self.joined |= !self.is_whole();
            self.doubtful |= self.lost_frames > 0 && !self.is_whole();
            // After a loss the first byte may be another packet's CRC, and a new stream starts with a zero.
            if self.is_whole() && !self.doubtful && (self.lost_frames > 0 || data[0] == 0) {
                self.write_packet(0);
            }
        } else {
            self.counts.breaks += u64::from(self.in_step);
            self.release();
            position = header.syncd.min(header.dfl).into();
            self.counts.cut += u64::from(self.previous.is_none() && position > 0);
            (self.shape, self.in_step) = (UnitShape::of(&header), header.syncd != NO_PACKET_START);
        }
        (self.previous, self.lost_frames) = (Some(header), 0);

        let end = usize::from(header.dfl);
        while position < end {
            // The byte that checks a unit is the first of the next, and in medium frames it too can be cut in two.
            if self.is_whole() {
                let mut crc = [0];
                if end - position >= 8 {
                    packed::copy(data, position, &mut crc, 0, 8);
                    self.check(crc[0]);
                }
                self.release();
            }
            self.joined &= self.filled > 0;
            let len = (self.shape.unit_bits - self.filled).min(end - position);
            packed::copy(data, position, &mut self.unit, self.filled, len);
            (position, self.filled) = (position + len, self.filled + len);
        }
        if self.is_whole() && !(self.joined && self.shape.has_crc) {
            self.write_packet(0);
        }
    }

    /// Deals with the whole unit if `crc` is not its CRC.
    fn check(&mut self, crc: u8) {
        if !self.shape.has_crc || crc8(&self.unit[1..self.filled / 8]) == crc {
            self.doubtful = false;
        } else if self.written {
            // The packet is sound and its successor is missing, unless a new stream starts here.
            self.counts.breaks += u64::from(crc != 0);
        } else if self.joined {
            self.counts.breaks += 1;
            self.filled = 0;
        } else {
            self.counts.flagged += 1;
            self.write_packet(TRANSPORT_ERROR_INDICATOR);
        }
    }

    /// Writes the unit if it is whole and nothing speaks against it, and makes room for the next.
    fn release(&mut self) {
        if self.is_whole() && !self.doubtful {
            self.write_packet(0);
        }
        (self.filled, self.joined, self.doubtful, self.written) = (0, false, false, false);
    }

    fn write_packet(&mut self, flags: u8) {
        if std::mem::replace(&mut self.written, true) {
            return;
        }
        let deleted = if self.shape.has_dnp { self.unit[self.filled / 8 - 1] } else { 0 };
        (0..deleted).for_each(|_| self.output.extend_from_slice(&NULL_PACKET));
        let body = &self.unit[usize::from(self.shape.has_crc)..][..PACKET_BYTES - 1];
        self.output.extend([SYNC_BYTE, body[0] | flags]);
        self.output.extend_from_slice(&body[1..]);
        self.counts.restored += u64::from(deleted);
        self.counts.packets += u64::from(deleted) + 1;
    }

    fn flush(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.output)?;
        self.output.clear();
        Ok(())
    }
}

impl Unpacker for TsUnpacker {
    fn frame(&mut self, frame: Frame<'_>, out: &mut dyn Write) -> Result<bool> {
        match self.selector.choose(frame, is_possible) {
            Choice::Ours(header, data) => {
                let flagged = self.counts.flagged;
                self.unpack(header, data);
                self.flush(out)?;
                Ok(self.counts.flagged == flagged)
            }
            Choice::Other => Ok(true),
            Choice::Lost => {
                self.lost_frames = self.lost_frames.saturating_add(1);
                Ok(false)
            }
        }
    }

    fn lose(&mut self, _bytes: u64, _out: &mut dyn Write) -> Result<()> {
        self.lost_frames = self.lost_frames.saturating_add(FRAMES_IN_A_GAP);
        Ok(())
    }

    fn finish(&mut self, survey: &Survey, out: &mut dyn Write) -> Result<Findings> {
        self.counts.cut += u64::from(self.filled > 0 && !self.is_whole());
        self.release();
        self.flush(out)?;
        let (mut findings, counts) = (self.selector.findings(survey)?, &self.counts);
        findings.counts.extend([("packets", counts.packets), ("null_packets_restored", counts.restored)]);
        findings.count(Count::TsBreaks, counts.breaks);
        findings.count(Count::TsCrcErrors, counts.flagged);
        findings.count(Count::CutPackets, counts.cut);
        Ok(findings)
    }
}
