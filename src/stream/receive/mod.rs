//! The receiver in the decode pipeline. It turns a source of a radio's samples into one of PLFRAME symbols, which a
//! tracker then reads like any other.

mod feed;
mod race;
mod recording;
mod timeline;
mod wishes;

pub use race::{Reception, Tuned, race};
pub use timeline::Timeline;
pub use wishes::{TuningError, Wishes};
