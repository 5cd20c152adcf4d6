//! The library's public interface.

mod checks;
mod code;
mod decoder;
mod encoder;
mod frame;
mod modcod;
mod options;
mod posteriors;
mod received;
mod stream;

pub use code::{Code, CodeOptions};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use frame::{Decoded, Frame};
pub use modcod::Modcod;
pub use options::DecoderOptions;
pub use received::Received;
pub use stream::{Event, StreamDecoder, StreamOptions, Summary};

pub use crate::codec::Verdict;
pub use crate::ldpc::{EngineKind, Precision, Schedule};
