//! Benchmarks, error-rate simulation, limits and plots.

pub mod limits;
pub mod stats;
pub mod theory;
