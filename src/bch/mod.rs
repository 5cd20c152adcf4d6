//! DVB's outer BCH code, and the algebra that it shares with the other BCH and Reed-Solomon codes.

pub mod field;
pub mod locator;
pub mod outer;
pub mod remainder;

pub use field::Field;
pub use locator::Locator;
pub use outer::OuterCode;
