//! Constellations, interleavers, demappers, PLFRAMEs and channels.

mod math;
pub mod noise;

pub use noise::Noise;
