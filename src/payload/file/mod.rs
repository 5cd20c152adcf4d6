//! The `file` payload: any bytes, with a record in each BBFRAME. `docs/file-format.md` specifies it.

mod order;
mod pack;
mod record;
#[cfg(test)]
mod tests;
mod unpack;

pub use pack::FilePacker;
pub use record::{Blocks, could_start_a_file, starts_with_record};
pub use unpack::FileUnpacker;
