//! Benchmarks, error-rate simulation, limits and plots.

pub mod bench;
pub mod demo;
pub mod limits;
pub mod plot;
pub mod sim;
pub mod stats;
pub mod theory;
