//! The one interface to every code, and what `-c` means.

pub mod classic;
pub mod interface;

pub use interface::{Code, Codec, Decoded, Decoder, Encoder, Outcome, Verdict};
