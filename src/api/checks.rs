//! Checks of the caller's arguments, which word their own errors.

use std::fmt::Debug;
use std::ops::RangeInclusive;

use crate::{Error, Result};

/// Refuses a slice that does not hold exactly one frame of `name`.
pub(super) fn require_len(name: &str, unit: &str, expected: usize, len: usize) -> Result<()> {
    if len == expected {
        Ok(())
    } else {
        Err(Error::Input(format!("a frame of {name} has {expected} {unit}, not {len}")))
    }
}

/// Refuses a `value` outside `range`, and NaN.
pub(super) fn require_within<T: PartialOrd + Debug>(
    name: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => {
            Err(Error::Usage(format!("{name} is from {:?} to {:?}, not {value:?}", range.start(), range.end())))
        }
        _ => Ok(()),
    }
}

/// The one of `choices` that is called `name`. The error calls a choice a `what`.
pub(super) fn choose<T>(what: &str, name: &str, choices: impl IntoIterator<Item = (&'static str, T)>) -> Result<T> {
    let mut names = Vec::new();
    for (known, choice) in choices {
        if known.eq_ignore_ascii_case(name) {
            return Ok(choice);
        }
        names.push(known);
    }
    Err(Error::Usage(format!("unknown {what} `{name}`; choose from {}", names.join(", "))))
}
