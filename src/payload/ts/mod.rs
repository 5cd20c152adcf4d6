//! MPEG transport streams, by the standards' mode adaptation (EN 302 307-1, clause 5.1 and annex D; EN 302 755,
//! clause 5.1).
//!
//! Each packet becomes a unit, and units run on from frame to frame:
//!
//! ```text
//! normal mode:           CRC-8 of the previous unit, 187 bytes, [ISSY: 2 or 3 bytes], [DNP: 1 byte]
//! high-efficiency mode:                              187 bytes,                       [DNP: 1 byte]
//! ```

mod pack;
mod source;
mod unpack;

use crc::{CRC_8_DVB_S2, Crc, Table};

pub use pack::{TsOptions, TsPacker};
pub use unpack::TsUnpacker;

const PACKET_BYTES: usize = 188;
const SYNC_BYTE: u8 = 0x47;
const MAX_UNIT_BYTES: usize = PACKET_BYTES + 3 + 1;

/// What a deleted null packet comes back as.
const NULL_PACKET: [u8; PACKET_BYTES] = {
    let mut packet = [0xff; PACKET_BYTES];
    (packet[0], packet[1], packet[3]) = (SYNC_BYTE, 0x1f, 0x10);
    packet
};

/// The header's CRC-8 again, but 16 bytes a step, since it covers the whole stream.
static UNIT_CRC: Crc<u8, Table<16>> = Crc::<u8, Table<16>>::new(&CRC_8_DVB_S2);
