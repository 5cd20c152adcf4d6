//! LDPC encoders and decoders.

pub mod accumulate;
pub mod batch;
pub mod bit_flip;
pub mod check_node;
pub mod engine;
pub mod error;
pub mod float;
pub mod frame;
pub mod general;
pub mod options;
mod patience;
#[cfg(test)]
mod reference;
pub mod select;
#[cfg(test)]
mod tests;

pub use engine::{Engine, Finished, Outer, Receiver};
pub use options::{Algorithm, DecoderOptions, EngineKind, Precision, Schedule, Stop};
