//! What passes from Rust to Python: errors as exceptions, and no panics.

use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// How often long work looks for Ctrl-C. Each look takes the GIL, for which it may have to wait.
pub const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pub fn value_error(error: ldpcfile::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Runs Python's signal handlers, and fails with what they raise.
pub fn check_signals() -> PyResult<()> {
    Python::attach(|py| py.check_signals())
}

/// Runs `work` while other Python threads may run too. A panic becomes a `RuntimeError`.
pub fn without_gil<T: Send>(py: Python<'_>, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    py.detach(|| {
        panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Err(PyRuntimeError::new_err(format!("a bug in ldpcfile: {}", cause.unwrap_or("no cause is known"))))
        })
    })
}
