//! How bits, LLRs and symbols lie in a file.

pub mod converted;
pub mod element;
pub mod file_name;
pub mod name;
pub mod number;
// Its metadata is JSON, which nothing else below the command needs.
#[cfg(feature = "cli")]
pub mod sigmf;
pub mod spread;
pub mod text;

pub use element::{Element, Layout};
pub use name::{Format, Order};
pub use number::{Form, Number, Word};
