//! What a code is: the DVB catalogue, and parity-check matrices in sparse and circulant form.

pub mod analysis;
pub mod built_in;
pub mod circulant;
pub mod definition;
pub mod drawing;
pub mod dvb;
pub mod files;
pub mod make;
pub mod names;
pub mod sparse;
pub mod tables;

pub use circulant::{CirculantMatrix, Diagonal};
pub use definition::Definition;
pub use dvb::{DvbCode, FrameSize, Standard};
pub use sparse::SparseMatrix;
