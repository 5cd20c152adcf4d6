//! From a radio's samples to symbols and back: carrier search, filters, timing, frequency and phase.

mod clipping;
mod demodulator;
mod edge;
mod filter;
mod finder;
pub mod impairments;
mod interpolator;
mod phase;
pub mod pulse;
mod receiver;
mod samples;
mod scan;
pub mod shaper;

pub use clipping::Clipping;
pub use demodulator::Piece;
pub use finder::{Finder, Trial};
pub use phase::{Followed, Frame, Oscillator, Tracking, loss_db};
pub use receiver::Receiver;
pub use samples::Samples;
pub use scan::{Band, Carrier, Hump, Scanner, Tuning};
