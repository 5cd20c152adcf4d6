//! LDPC encoders and decoders.

pub mod bit_flip;
pub mod engine;
pub mod float;
pub mod options;

pub use engine::{Engine, Finished, Receiver};
pub use options::{Algorithm, DecoderOptions, EngineKind, Precision, Schedule, Stop};
