//! A 5G NR transport block: its parameters, and what follows from them (TS 38.212, clauses 5.2.2, 5.4.2 and 7.2).

mod block;
mod error;
mod parameters;

pub use block::TransportBlock;

/// A name with every parameter that must be given.
pub const EXAMPLE: &str = "nr:a=8424,rate=873/1024,g=9888,qm=6";
