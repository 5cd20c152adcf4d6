//! The `file` payload: any bytes, with a record in each BBFRAME. `docs/file-format.md` specifies it.
//!
//! A *block* is a BB header, a record and data. It usually fills one frame, but several *small* frames are joined to
//! hold one. A block is *sealed* if its CRC holds, and otherwise its data is a *guess*. A file is *protected* if it has
//! recovery blocks, and *plain* if not. Each file of a concatenation is a *member*.

mod envelope;
mod heading;
mod joined;
mod likeness;
mod mark;
mod members;
mod order;
mod output;
mod pack;
mod record;
mod recovery;
mod search;
#[cfg(test)]
mod tests;
mod unpack;

pub use envelope::{Blocks, is_sealed};
pub use heading::Heading;
pub use likeness::{could_start_a_file, known_record_bits, starts_like_a_record};
pub use mark::{Extent, Mark};
pub use pack::FilePacker;
pub use recovery::PERCENTS;
pub use search::{FileSearch, Sign};
pub use unpack::FileUnpacker;
