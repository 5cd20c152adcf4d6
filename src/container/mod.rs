//! Other programs' files of arrays and of samples, compression, and the encodings of text. Captures and matrices both
//! come in them.

mod archive;
mod array;
mod compressed;
pub mod encoding;
mod error;
mod mat;
pub mod npy;
mod npz;
mod scalar;
#[cfg(test)]
pub mod tests;
pub mod wav;

pub use archive::{Archive, ArchiveKind, read_whole, reserve};
pub use array::{Array, Content, Numbers};
pub use compressed::Compression;
pub use error::ContainerError;
