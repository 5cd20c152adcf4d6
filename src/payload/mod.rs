//! What frames carry.

mod all_streams;
mod bbframe;
pub mod error;
pub mod file;
pub mod finding;
pub mod gse;
pub mod header;
pub mod interface;
pub mod kind;
pub mod multistream;
mod packing;
mod pcap;
pub mod ranges;
pub mod raw;
mod recognise;
pub mod rolloff;
pub mod scrambler;
pub mod survey;
#[cfg(test)]
mod tests;
pub mod ts;
mod unpacking;
mod waiting;

pub use all_streams::StreamOutputs;
pub use finding::{Finding, Findings};
pub use header::BbHeader;
pub use kind::Payload;
pub use packing::PackOptions;
pub use survey::Survey;
pub use unpacking::Unpacking;
