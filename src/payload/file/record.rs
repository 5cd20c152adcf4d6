//! One block of a file: a BB header, a record, and data.

use byteorder::{BigEndian, ByteOrder};

use crate::fault::{Fault, Result};
use crate::payload::error::UnpackError;
use crate::payload::header::{BbHeader, HEADER_BYTES, StreamKind};

/// Its four leading zero bits read as padding to a GSE receiver.
pub const MARKER: u8 = 0x0c;
pub const VERSION: u8 = 1;
const LAST: u8 = 1;
const FILLER: u8 = 2;

const RECORD_BYTES: usize = 16;
pub const CRC_AT: usize = HEADER_BYTES + 12;
pub const DATA_AT: usize = HEADER_BYTES + RECORD_BYTES;

/// Frames smaller than this are joined, so that the header and the record take at most a tenth.
const LEAST_BLOCK_BITS: usize = 2048;
/// DFL counts bits in 16, so frames larger than this are divided.
const MOST_BLOCK_BYTES: usize = HEADER_BYTES + 8191;

/// How blocks lie in frames: `frames` frames in a row hold `count` blocks of `bytes`, and one of the two is 1.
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// Where the data lies in its file.
    pub offset: u64,
    pub len: usize,
    pub last: bool,
    /// The block only fills up a frame or a spread group, after the last.
    pub filler: bool,
    /// The CRC of the block before, or 0.
    pub previous: u32,
    pub crc: u32,
}

fn checksum(block: &[u8], len: usize) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&block[..CRC_AT]);
    hasher.update(&block[DATA_AT..DATA_AT + len]);
    hasher.finalize()
}

/// The bytes of data that the block's BB header claims, if it is a header that fits.
pub fn claimed_len(block: &[u8]) -> Option<usize> {
    let header =
        BbHeader::parse(block).filter(|header| header.kind == StreamKind::Continuous && header.dfl % 8 == 0)?;
    (usize::from(header.dfl) / 8).checked_sub(RECORD_BYTES).filter(|len| DATA_AT + len <= block.len())
}

impl Record {
    /// Writes the header and the record in front of the data, and returns the CRC.
    pub fn write(&self, block: &mut [u8], variable_coding: bool) -> u32 {
        let dfl = (8 * (RECORD_BYTES + self.len)) as u16;
        BbHeader { dfl, constant_coding: !variable_coding, ..BbHeader::new(StreamKind::Continuous) }.write(block);
        let record = &mut block[HEADER_BYTES..];
        record[0] = MARKER;
        record[1] = VERSION << 4 | if self.last { LAST } else { 0 } | if self.filler { FILLER } else { 0 };
        BigEndian::write_u48(&mut record[2..], self.offset);
        BigEndian::write_u32(&mut record[8..], self.previous);
        let crc = checksum(block, self.len);
        BigEndian::write_u32(&mut block[CRC_AT..], crc);
        crc
    }

    /// The block's record if its CRC is right, or an error if a later version wrote it.
    pub fn read(block: &[u8]) -> Result<Option<Self>> {
        let Some(len) = claimed_len(block) else { return Ok(None) };
        let (record, crc) = (&block[HEADER_BYTES..], BigEndian::read_u32(&block[CRC_AT..]));
        if record[0] != MARKER || crc != checksum(block, len) {
            return Ok(None);
        }
        match record[1] >> 4 {
            VERSION => Ok(Some(Self {
                offset: BigEndian::read_u48(&record[2..]),
                len,
                last: record[1] & LAST != 0,
                filler: record[1] & FILLER != 0,
                previous: BigEndian::read_u32(&record[8..]),
                crc,
            })),
            found => Err(Fault::input(UnpackError::NewerVersion { found, known: VERSION })),
        }
    }
}

/// Whether `block` is one of a file, in any version, and its CRC holds.
pub fn is_sealed(block: &[u8]) -> bool {
    !matches!(Record::read(block), Ok(None))
}
