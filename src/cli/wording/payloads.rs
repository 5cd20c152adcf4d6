//! Faults of payloads.

use crate::fault::Fault;

pub fn explain(_fault: &Fault) -> Option<String> {
    None
}
