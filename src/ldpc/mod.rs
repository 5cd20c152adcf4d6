//! LDPC encoders and decoders.

pub mod engine;
pub mod options;

pub use engine::{Engine, Finished, Receiver};
pub use options::{Algorithm, DecoderOptions, EngineKind, Precision, Schedule, Stop};
