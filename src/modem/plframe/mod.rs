//! PLFRAMEs (EN 302 307-1 and -2, clause 5.5): their fields, making them, and finding their headers among symbols.

pub mod find;
mod gold;
pub mod header;
mod layout;
mod scrambler;
mod sof;
mod writer;

pub use gold::find_gold_code;
pub use header::{HEADER, Match};
pub use layout::{LONGEST, Pls, RUN};
pub use scrambler::Scrambler;
pub use writer::write;
