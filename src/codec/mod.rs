//! The one interface to every code, and what `-c` means.

pub mod classic;
pub mod dvb;
pub mod guard;
pub mod interface;
pub mod matrix;
pub mod puncture;
pub mod spec;
pub mod threshold;

pub use guard::decoder;
pub use interface::{Code, Codec, Decoded, Decoder, Encoder, Outcome, Verdict};
pub use spec::CodeOptions;
