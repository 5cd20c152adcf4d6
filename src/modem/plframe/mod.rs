//! PLFRAMEs at one sample per symbol (EN 302 307-1 and -2, clause 5.5).
//!
//! Reading has two parts. [`find`] reads the headers, and a [`Framer`] carries the frequency from one to the next.
//! A [`Receiver`] then recovers the carrier of one frame from that frame and the framer's hint alone,
//! so frames can go to any thread.

mod anchors;
mod carrier;
pub mod find;
mod found;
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

pub use found::Found;
pub use framer::Framer;
pub use header::{HEADER, Match};
pub use layout::{LONGEST, Pls};
pub use receiver::Receiver;
pub use scrambler::Scrambler;
pub use writer::write;
