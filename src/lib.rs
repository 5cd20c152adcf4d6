//! BCH + LDPC codes of DVB-S2, S2X and T2.

#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "some of the core serves only the binary"))]

mod error;

// The signal chain. A module uses only those above it.
mod bits;

mod code;

mod ldpc;

mod bch;

mod classic;

mod codec;

#[cfg(feature = "cli")]
mod modem;

#[cfg(feature = "cli")]
mod payload;

#[cfg(feature = "cli")]
mod format;

#[cfg(feature = "cli")]
mod detect;

#[cfg(feature = "cli")]
mod stream;

#[cfg(feature = "cli")]
mod measure;

pub use error::{Error, Result};

/// What the `ldpcfile` binary, the benchmarks and the tests are built from. Not part of the library's interface:
/// anything here may change in any release.
#[cfg(feature = "cli")]
#[doc(hidden)]
#[allow(unused_imports)]
pub mod __private {
    macro_rules! expose {
        ($($module:ident),*) => { $(pub mod $module { pub use crate::$module::*; })* };
    }
    expose!(bits, code, ldpc, bch, classic, codec, modem, payload, format, detect, stream, measure);
}
