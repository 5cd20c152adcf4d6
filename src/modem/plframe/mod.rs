//! PLFRAMEs at one sample per symbol (EN 302 307-1 and -2, clause 5.5).
//!
//! Reading has two parts. A [`Framer`] walks the recording and finds the headers. A [`Receiver`] then recovers the
//! carrier of one frame from that frame alone and what the framer said of it, so frames can go to any thread.

mod anchors;
mod carrier;
mod framer;
mod harmonic;
mod header;
mod layout;
mod receiver;
mod scrambler;
#[cfg(test)]
mod tests;
mod wander;
mod writer;

pub use framer::{Event, Found, Framer, Recording};
pub use header::HEADER;
pub use layout::Pls;
pub use receiver::Receiver;
pub use scrambler::Scrambler;
pub use writer::write;
