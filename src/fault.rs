//! The error that passes between this crate's modules.
//!
//! A fault has a kind, which decides the exit status, and a cause: a value of the error type of the module that
//! raised it. A cause describes itself without naming any command-line option. `cli::wording` recognises the causes
//! for which an option is the remedy, and the public interface turns a fault into an [`Error`].

use std::io;

use crate::Error;

pub type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why something could not be done. The kinds are those of [`Error`].
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("{0}")]
    Usage(Cause),
    #[error("{0}")]
    Input(Cause),
    #[error("{0}")]
    Unsupported(Cause),
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub type Result<T, E = Fault> = std::result::Result<T, E>;

impl Fault {
    /// A request that cannot be met whatever the data.
    pub fn usage(cause: impl Into<Cause>) -> Self {
        Self::Usage(cause.into())
    }

    /// Data that is not what was expected.
    pub fn input(cause: impl Into<Cause>) -> Self {
        Self::Input(cause.into())
    }

    /// The cause, if it is a `T`.
    pub fn cause<T: std::error::Error + 'static>(&self) -> Option<&T> {
        match self {
            Self::Usage(cause) | Self::Input(cause) | Self::Unsupported(cause) => cause.downcast_ref(),
            Self::Io(error) => error.get_ref()?.downcast_ref(),
        }
    }

    /// The same error as the library's users get it.
    pub fn into_public(self) -> Error {
        match self {
            Self::Usage(cause) => Error::Usage(cause.to_string()),
            Self::Input(cause) => Error::Input(cause.to_string()),
            Self::Unsupported(cause) => Error::Unsupported(cause.to_string()),
            Self::Io(error) => Error::Io(error),
        }
    }
}
