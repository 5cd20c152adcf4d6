//! The BBFRAME header (EN 302 307-1, clause 5.1.6; EN 302 755, clause 5.1.7).

use byteorder::{BigEndian, ByteOrder};

pub const HEADER_BYTES: usize = 10;

/// SYNCD where no packet starts in the frame.
pub const NO_PACKET_START: u16 = 0xffff;

const CRC8_TABLE: [u8; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut crc, mut bit) = (byte as u8, 0);
        while bit < 8 {
            crc = crc << 1 ^ (0xd5 * (crc >> 7));
            bit += 1;
        }
        table[byte] = crc;
        byte += 1;
    }
    table
};

/// The CRC-8 of headers and transport packets (EN 302 307-1, clause 5.1.4).
pub fn crc8(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |crc, byte| CRC8_TABLE[usize::from(crc ^ byte)])
}

/// The TS/GS field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StreamKind {
    Packetized = 0,
    Continuous = 1,
    GseHem = 2,
    Transport = 3,
}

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
