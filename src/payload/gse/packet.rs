//! The syntax of a GSE packet (TS 102 606-1, clause 4.2).
//!
//! After two bytes of start flag, end flag, label type and length come:
//!
//! ```text
//! whole:                              protocol, label, PDU
//! first:   fragment ID, Total Length, protocol, label, part of the PDU
//! middle:  fragment ID,                                part of the PDU
//! last:    fragment ID,                                part of the PDU, CRC-32
//! ```

use std::str::FromStr;

use crc::{CRC_32_MPEG_2, Crc, Table};

use crate::payload::header::{BbHeader, HEADER_BYTES, StreamKind};

pub const START: u8 = 0x80;
pub const END: u8 = 0x40;
/// The label type that repeats the frame's previous label. Middle and last fragments have it too.
pub const REUSED_LABEL: u8 = 0x30;
const NO_LABEL: u8 = 0x20;
const SHORT_LABEL: u8 = 0x10;

/// The most that the 12-bit length can count.
pub const MAX_BODY_BYTES: usize = 0xfff;

static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_MPEG_2);

pub fn crc32(parts: &[&[u8]]) -> [u8; 4] {
    let mut digest = CRC.digest();
    parts.iter().for_each(|part| digest.update(part));
    digest.finalize().to_be_bytes()
}

/// The address of a packet's receiver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Label {
    #[default]
    Broadcast,
    Short([u8; 3]),
    Long([u8; 6]),
}

impl Label {
    pub(super) fn bytes(&self) -> &[u8] {
        match self {
            Self::Broadcast => &[],
            Self::Short(bytes) => bytes,
            Self::Long(bytes) => bytes,
        }
    }

    pub(super) fn type_bits(self) -> u8 {
        match self {
            Self::Broadcast => NO_LABEL,
            Self::Short(_) => SHORT_LABEL,
            Self::Long(_) => 0,
        }
    }

    pub(super) fn mac_address(self) -> [u8; 6] {
        match self {
            Self::Broadcast => [0xff; 6],
            Self::Short([a, b, c]) => [0, 0, 0, a, b, c],
            Self::Long(bytes) => bytes,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LabelError {
    #[error("GSE reserves the label of six zero bytes")]
    Reserved,
    #[error("a label is 3 or 6 bytes in hex, such as 0a0b0c or 02:00:00:00:00:01")]
    Malformed,
}

impl FromStr for Label {
    type Err = LabelError;

    fn from_str(text: &str) -> Result<Self, LabelError> {
        let text = text.to_ascii_lowercase();
        let digits = text.trim_start_matches("0x").replace([':', '-', '.', ' '], "");
        let value = digits.chars().try_fold(0u64, |value, digit| Some(value << 4 | u64::from(digit.to_digit(16)?)));
        match (digits.len(), value.map(u64::to_be_bytes)) {
            _ if text == "none" => Ok(Self::Broadcast),
            (12, Some([.., 0, 0, 0, 0, 0, 0])) => Err(LabelError::Reserved),
            (12, Some([_, _, bytes @ ..])) => Ok(Self::Long(bytes)),
            (6, Some([.., a, b, c])) => Ok(Self::Short([a, b, c])),
            _ => Err(LabelError::Malformed),
        }
    }
}

/// The fields before a PDU.
#[derive(Clone, Copy)]
pub struct Address {
    pub protocol: u16,
    /// `None` if the previous label is reused.
    pub label: Option<Label>,
}

pub enum Packet<'a> {
    Whole { address: Address, pdu: &'a [u8] },
    First { id: u8, total_length: u16, address: Address, part: &'a [u8] },
    Middle { id: u8, part: &'a [u8] },
    Last { id: u8, part: &'a [u8], crc: [u8; 4] },
}

impl<'a> Packet<'a> {
    /// The length of the packet at the start of `data`, once its first two bytes are there.
    pub fn len(data: &[u8]) -> Option<usize> {
        Some(2 + (usize::from(u16::from_be_bytes(*data.first_chunk()?)) & MAX_BODY_BYTES))
    }

    /// Takes the packet at the start of `data` off it, unless it is incomplete or too short for its own fields.
    pub fn take(data: &mut &'a [u8]) -> Option<Self> {
        let (bytes, rest) = data.split_at_checked(Self::len(data)?)?;
        let (flags, mut body) = (bytes[0], &bytes[2..]);
        let packet = if flags & (START | END) == START | END {
            Self::Whole { address: take_address(flags, &mut body)?, pdu: body }
        } else {
            let [id] = take_bytes(&mut body)?;
            if flags & START != 0 {
                let total_length = u16::from_be_bytes(take_bytes(&mut body)?);
                Self::First { id, total_length, address: take_address(flags, &mut body)?, part: body }
            } else if flags & END != 0 {
                let (part, &crc) = body.split_last_chunk()?;
                Self::Last { id, part, crc }
            } else {
                Self::Middle { id, part: body }
            }
        };
        *data = rest;
        Some(packet)
    }
}

pub fn take_bytes<const N: usize>(data: &mut &[u8]) -> Option<[u8; N]> {
    let (&bytes, rest) = data.split_first_chunk()?;
    *data = rest;
    Some(bytes)
}

fn take_address(flags: u8, body: &mut &[u8]) -> Option<Address> {
    let protocol = u16::from_be_bytes(take_bytes(body)?);
    let label = match flags & REUSED_LABEL {
        REUSED_LABEL => None,
        NO_LABEL => Some(Label::Broadcast),
        SHORT_LABEL => Some(Label::Short(take_bytes(body)?)),
        _ => Some(Label::Long(take_bytes(body)?)),
    };
    Some(Address { protocol, label })
}

/// Whether the rest of a data field holds no packet: it is empty, or padding.
pub fn is_exhausted(data: &[u8]) -> bool {
    data.first().is_none_or(|flags| flags >> 4 == 0)
}

/// The packets of a data field, without the CRC-32 that ends it when SYNC is 1. `None` if that CRC is wrong.
pub fn checked<'a>(header: &BbHeader, data: &'a [u8]) -> Option<&'a [u8]> {
    if header.sync != 1 || header.high_efficiency || data.is_empty() {
        return Some(data);
    }
    data.split_last_chunk().filter(|&(packets, &crc)| crc32(&[packets]) == crc).map(|(packets, _)| packets)
}

/// Whether an unscrambled BBFRAME is GSE-HEM, or a continuous stream that GSE packets and zeros fill exactly.
pub fn looks_like_gse(frame: &[u8]) -> bool {
    let Some(header) = BbHeader::parse(frame) else { return false };
    if !header.dfl.is_multiple_of(8) {
        return false;
    }
    let field = frame[HEADER_BYTES..].get(..usize::from(header.dfl / 8));
    let Some(mut data) = field.and_then(|field| checked(&header, field)) else { return false };
    if header.kind != StreamKind::Continuous || is_exhausted(data) {
        return header.kind == StreamKind::GseHem && header.high_efficiency;
    }
    while !is_exhausted(data) {
        let legal = data[0] & START != 0 || data[0] & REUSED_LABEL == REUSED_LABEL;
        if !legal || Packet::take(&mut data).is_none() {
            return false;
        }
    }
    data.iter().all(|&byte| byte == 0)
}
