//! The pipelines that join an input to an output: source, worker pool, ordered delivery, report.

pub mod channel;
pub mod damage;
mod decode;
mod deliver;
pub mod encode;
pub mod helper;
mod ledger;
pub mod listing;
pub mod mark;
mod open;
pub mod pool;
pub mod report;
mod settings;
pub mod source;
pub mod transmit;

pub use decode::{NoFrames, capture, decode};
pub use encode::{EncodeSettings, encode};
pub use report::Report;
pub use settings::DecodeSettings;
pub use source::Source;
