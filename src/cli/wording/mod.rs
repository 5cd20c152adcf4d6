//! The sentences that the command prints for faults.
//!
//! A fault's cause describes itself without naming any option. Where an option is the remedy, one of the files here
//! recognises the cause and says so.

mod codes;
mod diagnosis;
pub mod events;
pub mod formats;
mod measure;
pub mod payloads;
mod plural;
pub mod radio;
pub mod recovery;

pub use plural::counted;

use crate::fault::Fault;

/// What the command says about `fault`.
pub fn explain(fault: &Fault) -> String {
    codes::explain(fault)
        .or_else(|| payloads::explain(fault))
        .or_else(|| formats::explain(fault))
        .or_else(|| measure::explain(fault))
        .or_else(|| radio::explain(fault))
        .or_else(|| diagnosis::explain(fault))
        .unwrap_or_else(|| fault.to_string())
}

/// Why the run of `report` has no output, if it has none.
pub fn failure(report: &crate::stream::Report) -> Option<String> {
    diagnosis::failure(report, explain)
}

/// What the command says about `error`: its contexts, outermost first, and then its cause.
pub fn explain_chain(error: &anyhow::Error) -> String {
    let parts: Vec<_> =
        error.chain().map(|part| part.downcast_ref().map_or_else(|| part.to_string(), explain)).collect();
    parts.join(": ")
}
