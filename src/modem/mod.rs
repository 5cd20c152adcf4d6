//! Constellations, interleavers, demappers, PLFRAMEs and channels.

pub mod appearance;
pub mod channel;
pub mod complex;
pub mod constellation;
pub mod error;
pub mod fading;
pub mod interleaver;
pub mod level;
mod likelihood;
pub mod mapper;
pub mod math;
pub mod modcod;
pub mod noise;
pub mod plframe;
pub mod rotation;

pub use channel::GaussianChannel;
pub use constellation::{Constellation, Symbol};
pub use fading::{Fading, FadingChannel};
pub use interleaver::Interleaver;
pub use level::Level;
pub use mapper::Modem;
pub use modcod::Modcod;
pub use noise::Noise;
pub use rotation::Rotation;
