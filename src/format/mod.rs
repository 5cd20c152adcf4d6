//! How bits, LLRs and symbols lie in a file.

mod converted;
pub mod element;
pub mod name;
pub mod npy;
pub mod sigmf;
pub mod spread;
pub mod text;

pub use element::{Element, Layout};
pub use name::{Format, Order};
