//! Other programs' files of arrays, and compression. Captures and matrices both come in them.

mod archive;
mod array;
mod compressed;
mod error;
mod mat;
pub mod npy;
mod npz;
mod scalar;
#[cfg(test)]
pub mod tests;

pub use archive::{Archive, ArchiveKind, read_whole};
pub use array::{Array, Content, Numbers};
pub use compressed::Compression;
pub use error::ContainerError;
