//! Packed bits, LLRs and the choice of instruction set.
//!
//! Throughout the crate, bits pack most significant first and a positive LLR means 0.

pub mod backend;
pub mod gf2;
pub mod lookahead;
pub mod packed;
pub mod scale;
pub mod soft;
pub mod steps;
pub mod vector;

pub use backend::{Backend, Isa};
pub use soft::{Soft, Values};
