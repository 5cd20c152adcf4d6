//! Faults of simulations, benchmarks and charts.

use crate::fault::Fault;

pub fn explain(_fault: &Fault) -> Option<String> {
    None
}
