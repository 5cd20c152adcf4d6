//! What frames carry.

pub mod file;
pub mod gse;
pub mod header;
pub mod interface;
pub mod kind;
pub mod multistream;
mod pcap;
pub mod ranges;
pub mod raw;
pub mod scrambler;
#[cfg(test)]
mod tests;
pub mod ts;

pub use header::BbHeader;
pub use interface::{Findings, Frame, Packer, Unpacker};
pub use kind::{PackOptions, Payload};
