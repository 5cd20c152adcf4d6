//! The BBFRAME header (EN 302 307-1, clause 5.1.6; EN 302 755, clause 5.1.7).

use byteorder::{BigEndian, ByteOrder};
use crc::{CRC_8_DVB_S2, Crc, Table};

pub const HEADER_BYTES: usize = 10;

/// SYNCD where no packet starts in the frame.
pub const NO_PACKET_START: u16 = 0xffff;

/// The bytes of a transport packet.
const TS_PACKET_BYTES: u16 = 188;
/// The bytes of the longest GSE packet.
const MOST_GSE_BYTES: u16 = 2 + 0xfff;

/// The tables take 16 bytes a step, for speed: this CRC covers every byte of a transport stream.
static CRC8: Crc<u8, Table<16>> = Crc::<u8, Table<16>>::new(&CRC_8_DVB_S2);

/// The CRC-8 of headers and transport packets (EN 302 307-1, clause 5.1.4).
pub fn crc8(bytes: &[u8]) -> u8 {
    CRC8.checksum(bytes)
}

/// The TS/GS field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StreamKind {
    Packetized = 0,
    Continuous = 1,
    GseHem = 2,
    Transport = 3,
}

/// What tells a carrier's streams apart: the ISI, if there is one, and the kind.
pub type StreamId = (Option<u8>, StreamKind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BbHeader {
    pub kind: StreamKind,
    /// The stream's identifier, if the carrier has several.
    pub isi: Option<u8>,
    pub constant_coding: bool,
    pub issy: bool,
    pub null_packets_deleted: bool,
    pub roll_off: u8,
    /// Bits in a packet; 0 for a continuous stream.
    pub upl: u16,
    /// Bits of data after the header.
    pub dfl: u16,
    pub sync: u8,
    /// Bits of data before the first packet that starts in the frame.
    pub syncd: u16,
    pub high_efficiency: bool,
}

impl BbHeader {
    /// The header of a single stream with constant coding and no options.
    pub fn new(kind: StreamKind) -> Self {
        Self {
            kind,
            isi: None,
            constant_coding: true,
            issy: false,
            null_packets_deleted: false,
            roll_off: 0,
            upl: 0,
            dfl: 0,
            sync: 0,
            syncd: 0,
            high_efficiency: false,
        }
    }

    /// The header at the start of an unscrambled frame, if its CRC is right. Its fields may still be impossible.
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let bytes = frame.first_chunk::<HEADER_BYTES>()?;
        let mode = crc8(&bytes[..9]) ^ bytes[9];
        let flag = |bit: u8| bytes[0] >> bit & 1 == 1;
        let kinds = [StreamKind::Packetized, StreamKind::Continuous, StreamKind::GseHem, StreamKind::Transport];
        (mode <= 1).then(|| Self {
            kind: kinds[usize::from(bytes[0] >> 6)],
            isi: (!flag(5)).then_some(bytes[1]),
            constant_coding: flag(4),
            issy: flag(3),
            null_packets_deleted: flag(2),
            roll_off: bytes[0] & 3,
            upl: BigEndian::read_u16(&bytes[2..]),
            dfl: BigEndian::read_u16(&bytes[4..]),
            sync: bytes[6],
            syncd: BigEndian::read_u16(&bytes[7..]),
            high_efficiency: mode == 1,
        })
    }

    pub fn stream(&self) -> StreamId {
        (self.isi, self.kind)
    }

    /// The bytes that hold the DFL bits of data, if they fit in the frame of `bits` bits.
    pub fn data<'a>(&self, frame: &'a [u8], bits: usize) -> Option<&'a [u8]> {
        let end = 8 * HEADER_BYTES + usize::from(self.dfl);
        if end > bits {
            return None;
        }
        frame.get(HEADER_BYTES..end.div_ceil(8))
    }

    /// Whether the frame with this `data` only keeps the carrier busy. Its DFL is then 0 or 1, or its data is all
    /// GSE's padding. A SYNC of 1 promises a CRC-32 after that, which zeros are not.
    pub fn is_idle(&self, data: &[u8]) -> bool {
        self.dfl <= 1 || self.kind == StreamKind::Continuous && self.sync != 1 && data.iter().all(|&byte| byte == 0)
    }

    /// Whether the fields are those that a real stream of its kind has.
    pub fn has_plausible_fields(&self) -> bool {
        let Self { upl, dfl, syncd, high_efficiency, .. } = *self;
        let starts_within = |bits: u16| syncd == NO_PACKET_START || syncd <= dfl && syncd < bits;
        let is_in_bytes = dfl.is_multiple_of(8) && (syncd == NO_PACKET_START || syncd.is_multiple_of(8));
        match (self.kind, high_efficiency) {
            _ if dfl <= 1 => true,
            (StreamKind::Transport, false) => {
                // Up to three bytes of ISSY, and a count of deleted null packets, may follow each packet.
                let is_packet = upl.is_multiple_of(8) && (TS_PACKET_BYTES..=TS_PACKET_BYTES + 4).contains(&(upl / 8));
                is_packet && starts_within(upl)
            }
            (StreamKind::Transport, true) => is_in_bytes && starts_within(8 * TS_PACKET_BYTES),
            (StreamKind::GseHem, true) => {
                is_in_bytes && !self.null_packets_deleted && starts_within(8 * MOST_GSE_BYTES)
            }
            (StreamKind::Continuous, false) => upl == 0,
            (StreamKind::Packetized, false) => is_in_bytes && upl > 0 && upl.is_multiple_of(8) && starts_within(upl),
            _ => false,
        }
    }

    pub fn write(&self, frame: &mut [u8]) {
        let flags = [self.isi.is_none(), self.constant_coding, self.issy, self.null_packets_deleted];
        frame[0] = flags.iter().fold(self.kind as u8, |byte, &flag| byte << 1 | u8::from(flag)) << 2 | self.roll_off;
        frame[1] = self.isi.unwrap_or(0);
        BigEndian::write_u16(&mut frame[2..], self.upl);
        BigEndian::write_u16(&mut frame[4..], self.dfl);
        frame[6] = self.sync;
        BigEndian::write_u16(&mut frame[7..], self.syncd);
        frame[9] = crc8(&frame[..9]) ^ u8::from(self.high_efficiency);
    }
}

/// Whether a descrambled frame of `bits` bits has a BB header whose CRC holds, and whose fields are those of a real
/// transport, GSE or generic stream. Random bytes pass about four times in 10^6.
pub fn is_plausible(frame: &[u8], bits: usize) -> bool {
    BbHeader::parse(frame).is_some_and(|header| header.data(frame, bits).is_some() && header.has_plausible_fields())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_from_gr_dtv_are_read_and_written_back() {
        assert_eq!(crc8(b"123456789"), 0xbc);
        let normal = [0xf0, 0, 0x05, 0xe0, 0x7d, 0x80, 0x47, 0x03, 0xc0, 0x2b];
        let high_efficiency = [0xf0, 0, 0, 0, 0xa7, 0xd0, 0, 0x01, 0xa8, 0x85];
        let plain = BbHeader::new(StreamKind::Transport);
        for (bytes, header) in [
            (normal, BbHeader { upl: 1504, dfl: 32128, sync: 0x47, syncd: 960, ..plain }),
            (high_efficiency, BbHeader { dfl: 42960, syncd: 424, high_efficiency: true, ..plain }),
        ] {
            let mut written = [0; HEADER_BYTES];
            header.write(&mut written);
            assert_eq!((BbHeader::parse(&bytes), written), (Some(header), bytes));
        }
    }
}
