//! The encode and decode pipelines.

pub mod pool;
