//! How bits, LLRs and symbols lie in a file.

mod converted;
pub mod npy;
pub mod text;
