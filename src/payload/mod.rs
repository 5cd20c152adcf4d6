//! What frames carry.

pub mod header;
pub mod interface;
pub mod scrambler;

pub use header::BbHeader;
pub use interface::{Findings, Frame, Packer, Unpacker};
