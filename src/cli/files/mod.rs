//! Opening the input, and writing output that is either whole or absent.

mod input;
mod output;
mod per_stream;
mod replacement;
mod sidecar;
mod target;

pub use self::input::{Input, check_input, with_length};
pub use self::output::{Content, Output};
pub use self::per_stream::{Pattern, PerStream};
pub use self::sidecar::Sidecar;
pub use self::target::{require_different, standard_output};
use crate::fault::Fault;

/// Adds the input's name to an error that is about its content.
pub fn about(name: &str, fault: Fault) -> anyhow::Error {
    let is_about_output =
        fault.cause::<output::WriteFailed>().is_some() || fault.cause::<per_stream::NotCreated>().is_some();
    let is_about_input = matches!(fault, Fault::Input(_) | Fault::Io(_)) && !is_about_output;
    let error = anyhow::Error::from(fault);
    if is_about_input { error.context(name.to_owned()) } else { error }
}
