//! The encode and decode pipelines: source, worker pool, ordered sink, report.

pub mod acquire;
pub mod channel;
pub mod damage;
pub mod decode;
pub mod deliver;
pub mod encode;
pub mod first;
pub mod helper;
mod losses;
pub mod open;
pub mod plain;
pub mod plframes;
pub mod pool;
pub mod quality;
pub mod report;
pub mod signal;
pub mod source;
mod spread;
pub mod transmit;
pub mod worker;

pub use decode::{DecodeSettings, decode};
pub use encode::{EncodeSettings, encode};
pub use report::Report;
pub use source::Source;

// The report holds sentences, with or without the command.
#[cfg(feature = "cli")]
use crate::cli::wording;
#[cfg(not(feature = "cli"))]
#[path = "../cli/wording"]
mod wording {
    pub mod payloads;
    mod plural;

    pub use plural::counted;
}
