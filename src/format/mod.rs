//! How bits, LLRs and symbols lie in a file.

mod converted;
pub mod element;
pub mod name;
pub mod npy;
// Its metadata is JSON, which nothing else below the command needs.
#[cfg(feature = "cli")]
pub mod sigmf;
pub mod spread;
#[cfg(test)]
mod tests;
pub mod text;

pub use element::{Element, Layout};
pub use name::{Format, Order};
