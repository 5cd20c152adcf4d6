//! Working out format, sign, code and alignment from the data.
//!
//! The bytes' statistics suggest an element type. The signs alone then show the code and the offset, since far
//! more of the right code's checks hold than chance allows. A trial decode confirms it and settles the sign.

pub mod detector;
pub mod diagnose;
pub mod element;
mod lock;
pub mod mapped;
mod offsets;
mod phase;
pub mod probe;
mod signs;
pub mod spread;
pub mod trial;

pub use detector::{Detector, Hints};
pub use lock::{Lock, Window};
