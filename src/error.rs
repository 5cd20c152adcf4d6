//! The one error type.

/// Why something could not be done. A frame that fails to decode is an ordinary outcome, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request cannot be met whatever the data: an unknown name, an impossible parameter, a limit passed.
    #[error("{0}")]
    Usage(String),
    /// The data is not what was expected. The message says where, and what was expected.
    #[error("{0}")]
    Input(String),
    /// This CPU lacks the instruction set that was asked for.
    #[error("{0}")]
    Unsupported(String),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
