//! The codes that LDPC is compared with.

pub mod bcjr;
pub mod block;
pub mod convolutional;
mod divider;
pub mod error;
pub mod interleaver;
pub mod trellis;
pub mod turbo;

pub use block::BlockCode;
pub use interleaver::Interleaver;
pub use trellis::Trellis;
