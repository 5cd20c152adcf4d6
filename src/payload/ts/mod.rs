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
mod packet;
mod source;
mod unpack;

pub use pack::{TsOptions, TsPacker};
pub use packet::{PACKET_BYTES, SYNC_BYTE};
pub use unpack::TsUnpacker;
