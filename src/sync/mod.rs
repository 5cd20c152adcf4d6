//! Finding frames in an input, and staying in step with them.
//!
//! The [`Tracker`] has no clock and does no I/O. It is given bytes and decoded jobs, and answers with jobs, frames,
//! events, or the need for more. It decides only at positions that the data fixes, so how the bytes arrive, and how
//! many jobs are in flight, change nothing.
//!
//! A *piece* is what a framing cuts: usually one frame. A *unit* is the pieces that are judged together: one, or the
//! small frames that make up a block of a file. A *run* is a series of units that are all read in the same way, and its
//! *grid* is the positions at which they are due. A *seal* is a check of the payload's own, such as a block's CRC.
//! Positions and `i64` lengths count bits of the input.

mod attempt;
mod diagnosis;
mod event;
mod gauge;
mod lanes;
mod later;
mod level;
mod lock;
mod numbers;
mod plan;
pub mod posteriors;
mod proof;
pub mod quality;
mod readings;
mod retry;
mod run;
mod salvage;
mod seal;
mod search;
mod survey;
mod tracker;
mod worker;

pub use diagnosis::{Conflict, Content, Diagnosis, Identified, Unrecovered, starts_with_frames};
pub use event::{Amount, Edge, Event, Item, Reading, Stretch};
pub use gauge::Scatter;
pub use readings::likely;
pub use run::{Evidence, Proofs};
pub use search::GIVE_UP_BYTES;
pub use tracker::{FirstSearch, Step, Tracker};
pub use worker::{Batch, Decoding, Frames, Job, Worker, delivered_bits};
