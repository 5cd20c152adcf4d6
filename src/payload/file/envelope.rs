//! What the blocks of every format version share: their size, a BB header, and a record that ends in a CRC.

use byteorder::{BigEndian, ByteOrder};

use crate::payload::header::{BbHeader, HEADER_BYTES, StreamKind};

/// The first byte of a record. Its four leading zero bits read as padding to a GSE receiver.
pub const MARKER: u8 = 0x0c;
/// The format versions of a file without recovery blocks, and of one with them.
pub const PLAIN_VERSION: u8 = 1;
pub const RECOVERY_VERSION: u8 = 2;
/// The flags that mean the same in both format versions.
pub const LAST: u8 = 1;
pub const FILLER: u8 = 2;

const RECORD_BYTES: usize = 16;
pub const CRC_AT: usize = HEADER_BYTES + 12;
pub const DATA_AT: usize = HEADER_BYTES + RECORD_BYTES;

/// Frames smaller than this are joined, so that the header and the record take at most a tenth.
const LEAST_BLOCK_BITS: usize = 2048;
/// DFL is a 16-bit count of bits, so frames larger than this are divided into several blocks.
const MOST_BLOCK_BYTES: usize = HEADER_BYTES + 8191;

/// How blocks lie in frames: `frames` frames in a row hold `count` blocks of `bytes`. Either `frames` or `count` is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocks {
    pub frames: usize,
    pub count: usize,
    pub bytes: usize,
}

impl Blocks {
    pub fn in_frames_of(bits: usize) -> Self {
        let frames = LEAST_BLOCK_BITS.div_ceil(bits);
        let count = (frames * bits / 8).div_ceil(MOST_BLOCK_BYTES);
        Self { frames, count, bytes: frames * bits / 8 / count }
    }
}

/// Everything in a block that its CRC covers, but the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope {
    pub version: u8,
    pub flags: u8,
    /// 48 bits that say where the block belongs, in the way of its version.
    pub address: u64,
    /// The CRC of an earlier block, or 0.
    pub previous: u32,
    /// The bytes of data.
    pub len: usize,
    pub variable_coding: bool,
}

fn checksum(head: &[u8], data: &[u8]) -> u32 {
    // A transmitter sets the roll-off after the block is made, so the CRC takes that field as 0.
    let mut covered = [0; CRC_AT];
    covered.copy_from_slice(&head[..CRC_AT]);
    if let Some(header) = BbHeader::parse(head).filter(|header| header.roll_off != 0) {
        BbHeader { roll_off: 0, ..header }.write(&mut covered);
    }
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&covered);
    hasher.update(data);
    hasher.finalize()
}

/// The bytes of data that the block's BB header claims, if it is a header that fits.
pub fn claimed_len(block: &[u8]) -> Option<usize> {
    let header =
        BbHeader::parse(block).filter(|header| header.kind == StreamKind::Continuous && header.dfl % 8 == 0)?;
    (usize::from(header.dfl) / 8).checked_sub(RECORD_BYTES).filter(|len| DATA_AT + len <= block.len())
}

impl Envelope {
    /// The block up to its CRC.
    fn head(&self) -> [u8; CRC_AT] {
        let (mut head, dfl) = ([0; CRC_AT], (8 * (RECORD_BYTES + self.len)) as u16);
        BbHeader { dfl, constant_coding: !self.variable_coding, ..BbHeader::new(StreamKind::Continuous) }
            .write(&mut head);
        let record = &mut head[HEADER_BYTES..];
        record[0] = MARKER;
        record[1] = self.version << 4 | self.flags;
        BigEndian::write_u48(&mut record[2..], self.address);
        BigEndian::write_u32(&mut record[8..], self.previous);
        head
    }

    /// The CRC of a block with this envelope around `data`.
    pub fn crc(&self, data: &[u8]) -> u32 {
        checksum(&self.head(), data)
    }

    /// Writes the header and the record in front of the data, and returns the CRC.
    pub fn write(&self, block: &mut [u8]) -> u32 {
        block[..CRC_AT].copy_from_slice(&self.head());
        let crc = checksum(block, &block[DATA_AT..DATA_AT + self.len]);
        BigEndian::write_u32(&mut block[CRC_AT..], crc);
        crc
    }

    /// The block's envelope and its CRC, if that is right.
    pub fn read(block: &[u8]) -> Option<(Self, u32)> {
        let len = claimed_len(block)?;
        let (record, crc) = (&block[HEADER_BYTES..], BigEndian::read_u32(&block[CRC_AT..]));
        if record[0] != MARKER || crc != checksum(block, &block[DATA_AT..DATA_AT + len]) {
            return None;
        }
        let envelope = Self {
            version: record[1] >> 4,
            flags: record[1] & 0x0f,
            address: BigEndian::read_u48(&record[2..]),
            previous: BigEndian::read_u32(&record[8..]),
            len,
            variable_coding: !BbHeader::parse(block)?.constant_coding,
        };
        Some((envelope, crc))
    }
}

/// Whether `block` is one of a file, in any version, and its CRC holds.
pub fn is_sealed(block: &[u8]) -> bool {
    Envelope::read(block).is_some()
}
