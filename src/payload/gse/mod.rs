//! Generic Stream Encapsulation (ETSI TS 102 606-1), to and from packet capture files.

mod pack;
pub(super) mod packet;
mod reassembly;
mod unpack;

pub use pack::{GseOptions, GsePacker};
pub use packet::Label;
pub use unpack::GseUnpacker;
