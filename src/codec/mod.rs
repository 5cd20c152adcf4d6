//! The one interface to every code, and what their names mean.

mod alignment;
pub mod catalogue;
pub mod classic;
pub mod dvb;
pub mod error;
pub mod guard;
pub mod interface;
pub mod matrix;
pub mod puncture;
pub mod spec;
pub mod standard;
#[cfg(test)]
mod tests;
pub mod threshold;
pub mod transport;

pub use guard::decoder;
pub use interface::{Code, Codec, Decoded, Decoder, Encoder, OperatingPoint, Outcome, SyndromeFormer, Verdict};
pub use spec::CodeOptions;
