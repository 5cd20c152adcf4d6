//! Error codes, their messages, and the wall that stops a panic.

use std::cell::Cell;
use std::ffi::c_char;
use std::panic::{self, AssertUnwindSafe};

/// What became of a call. Later versions may add errors.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The call did its work. A frame that was not recovered is no error.
    Ok = 0,
    /// A pointer is null, or is not aligned for its type.
    BadPointer = 1,
    /// An input has the wrong length, or an output is too short.
    BadLength = 2,
    /// A name or an option is unknown, out of its range, or does not suit the code.
    BadArgument = 3,
    /// A matrix or its file cannot be read, or gives no code.
    BadMatrix = 4,
    /// The library has a bug. Free the handle that was in use.
    InternalError = 5,
}

pub(crate) struct Failure(pub Status, pub String);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl From<ldpcfile::Error> for Failure {
    fn from(error: ldpcfile::Error) -> Self {
        // Lengths are checked before the library sees them, so the only data that it can refuse is a matrix.
        let is_about_data = matches!(error, ldpcfile::Error::Input(_) | ldpcfile::Error::Io(_));
        Self(if is_about_data { Status::BadMatrix } else { Status::BadArgument }, error.to_string())
    }
}

const MESSAGE_BYTES: usize = 1024;

thread_local! {
    // An array has no destructor, so it can be used while the thread ends, and nothing is left to free.
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

fn remember(message: &str) {
    let len = (0..MESSAGE_BYTES).rfind(|&len| message.is_char_boundary(len)).unwrap_or(0);
    let mut bytes = [0; MESSAGE_BYTES];
    bytes[..len].copy_from_slice(&message.as_bytes()[..len]);
    MESSAGE.set(bytes);
}

/// Runs `work`, and turns its failure or its panic into a status and a message.
pub(crate) fn guarded(work: impl FnOnce() -> Result<()>) -> Status {
    let Failure(status, message) = match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => return Status::Ok,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Failure(Status::InternalError, format!("a bug in ldpcfile: {}", cause.unwrap_or("no cause is known")))
        }
    };
    remember(&message);
    status
}

/// The cause of this thread's last error, or an empty string. It is valid until the thread's next error, or its end.
#[unsafe(no_mangle)]
pub extern "C" fn ldpcfile_last_error() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast())
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;

    fn last_error() -> String {
        // SAFETY: the message ends with a zero, and no error comes while it is copied.
        unsafe { CStr::from_ptr(ldpcfile_last_error()) }.to_str().unwrap().to_owned()
    }

    #[test]
    fn a_panic_becomes_an_error_of_its_own_thread() {
        assert_eq!(guarded(|| panic!("on purpose")), Status::InternalError);
        assert_eq!(last_error(), "a bug in ldpcfile: on purpose");
        assert_eq!(std::thread::spawn(last_error).join().unwrap(), "");
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        assert_eq!(guarded(|| Err(Failure(Status::BadArgument, "é".repeat(600)))), Status::BadArgument);
        assert_eq!(last_error(), "é".repeat(511));
    }
}
