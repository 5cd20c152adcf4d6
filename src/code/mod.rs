//! What a code is: the DVB catalogue, and parity-check matrices in sparse and circulant form.

pub mod circulant;
pub mod dvb;
pub mod names;
pub mod sparse;
pub mod tables;

pub use circulant::{CirculantMatrix, Diagonal};
pub use dvb::{DvbCode, FrameSize, Standard};
pub use sparse::SparseMatrix;
