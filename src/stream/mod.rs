//! The encode and decode pipelines.
