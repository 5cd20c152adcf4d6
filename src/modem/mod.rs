//! Constellations, interleavers, demappers, PLFRAMEs and channels.

pub mod constellation;
mod math;
pub mod modcod;
pub mod noise;

pub use constellation::{Constellation, Symbol};
pub use modcod::Modcod;
pub use noise::Noise;
