//! Files with recovery blocks, which are format version 2: an erasure code across each group of blocks.

mod erasure;
mod group;
mod label;
mod plan;
mod protect;
mod restore;
#[cfg(test)]
mod tests;

pub use label::{Label, Role};
pub use plan::PERCENTS;
pub use protect::Protector;
pub use restore::Restorer;
