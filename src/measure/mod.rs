//! Benchmarks, error-rate simulation, limits and plots.
