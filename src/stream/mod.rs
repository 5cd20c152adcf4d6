//! The pipelines that join an input to an output: source, worker pool, ordered delivery, report.

pub mod arrange;
mod bbframes;
pub mod channel;
pub mod damage;
mod decode;
mod deliver;
pub mod encode;
pub mod helper;
pub mod information;
mod ledger;
pub mod link;
pub mod listing;
pub mod mark;
pub mod news;
pub mod open;
pub mod pool;
pub mod receive;
pub mod report;
mod settings;
mod shaping;
pub mod signal;
pub mod source;
#[cfg(test)]
mod tests;
pub mod transmit;
mod wav;

pub use bbframes::NoBbFrames;
pub use decode::{NoFrames, capture, decode};
pub use encode::{EncodeSettings, encode};
pub use report::Report;
pub use settings::{DecodeSettings, Selection};
pub use source::Source;
