//! What a code is: the standards' catalogues, and parity-check matrices in sparse and circulant form.

pub mod analysis;
pub mod built_in;
pub mod ccsds;
pub mod circulant;
pub mod definition;
pub mod drawing;
pub mod dvb;
pub mod files;
pub mod make;
pub mod names;
pub mod nr;
pub mod sparse;
pub mod standard;
pub mod tables;

pub use circulant::{CirculantMatrix, Diagonal};
pub use definition::Definition;
pub use dvb::{DvbCode, FrameSize, Standard};
pub use sparse::SparseMatrix;
pub use standard::StandardCode;
