//! From a radio's samples to symbols and back: carrier search, filters, timing, frequency and phase.

pub mod filter;
pub mod impairments;
mod interpolator;
pub mod pulse;
pub mod shaper;
