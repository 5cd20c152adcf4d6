//! How frames lie among the values of an input.
//!
//! Each way is one file that implements [`Framing`], and a row in [`catalogue`]. Positions count bits of the input,
//! whatever its values are. They are signed, since a frame that was cut may start before the input does.

pub mod catalogue;
mod interface;
mod mapped;
mod marked;
mod offsets;
mod orientation;
mod plain;
mod plframe;
pub mod probe;
mod signs;
mod spacing;
mod spread;
mod symbols;
mod telling;
mod turned;
mod unpunctured;
mod view;
mod window;

pub use catalogue::Hints;
pub use interface::{Cut, Description, Framing, Measured, Presence, Proposal, Reach, Turn, Workspace};
pub use probe::{Probe, Tally};
pub use spacing::code_by_markers;
pub use view::{Scope, View};
pub use window::{Need, Room, Window};
