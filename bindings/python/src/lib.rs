//! The compiled part of the Python package. The package's own modules check the arguments, shape the arrays, and
//! allocate the results, so everything here takes flat arrays of the right type.

#[cfg(panic = "abort")]
compile_error!("a panic would end the interpreter; build with `--profile bindings`");

mod boundary;
mod options;

mod code;

mod decoder;
mod modcod;
mod stream;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::io::Write;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{code::Code, decoder::Decoder, modcod::Modcod, stream::Stream, stream::Summary};

    /// Runs the `ldpcfile` command, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<u8> {
        crate::boundary::without_gil(py, || {
            let status = ldpcfile::cli::main_with(arguments);
            // Rust does this when its own `main` returns, and ignores a failure too.
            let _ = std::io::stdout().flush();
            Ok(status)
        })
    }
}
