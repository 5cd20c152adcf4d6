//! What frames carry.

pub mod gse;
pub mod header;
pub mod interface;
pub mod multistream;
mod pcap;
pub mod scrambler;
pub mod ts;

pub use header::BbHeader;
pub use interface::{Findings, Frame, Packer, Unpacker};
