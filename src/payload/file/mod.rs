//! The `file` payload: any bytes, with a record in each BBFRAME. `docs/file-format.md` specifies it.

mod joined;
mod likeness;
mod order;
mod pack;
mod record;
mod search;
#[cfg(test)]
mod tests;
mod unpack;

#[allow(unused_imports)]
pub use likeness::{could_start_a_file, known_record_bits, starts_like_a_record};
pub use pack::FilePacker;
#[allow(unused_imports)]
pub use record::{Blocks, is_sealed};
pub use search::{FileSearch, Sign};
pub use unpack::FileUnpacker;
