//! A carrier's frequency and phase, through PLFRAMEs at one sample per symbol.

mod candidates;
mod course;
mod feedback;
mod harmonic;
mod lattice;
mod oscillator;
mod terms;
#[cfg(test)]
mod tests;
mod tracking;
mod walk;

pub use course::wrapped;
pub use oscillator::Oscillator;
pub use terms::Frame;
pub use tracking::{Followed, Tracking, loss_db};
