//! Faults of codes, decoders and modulations.

use crate::fault::Fault;

pub fn explain(_fault: &Fault) -> Option<String> {
    None
}
