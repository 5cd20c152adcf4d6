//! Codes, and encoding.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::boundary::{value_error, without_gil};
use crate::options::CodeOptions;

#[pyclass(frozen, module = "ldpcfile._native")]
pub struct Code(pub ldpcfile::Code);

#[pymethods]
impl Code {
    #[staticmethod]
    fn named(py: Python<'_>, name: &str, options: CodeOptions) -> PyResult<Self> {
        without_gil(py, || ldpcfile::Code::with_options(name, &options.into()).map(Self).map_err(value_error))
    }

    #[staticmethod]
    fn from_ones(
        py: Python<'_>,
        shape: (usize, usize),
        rows: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, usize>,
        options: CodeOptions,
    ) -> PyResult<Self> {
        let ones = rows.as_slice()?.iter().copied().zip(columns.as_slice()?.iter().copied());
        without_gil(py, || {
            ldpcfile::Code::from_ones(shape.0, shape.1, ones, &options.into()).map(Self).map_err(value_error)
        })
    }

    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    #[getter]
    fn k(&self) -> usize {
        self.0.info_bits()
    }

    #[getter]
    fn n(&self) -> usize {
        self.0.sent_bits()
    }

    /// Encodes packed frames.
    fn encode(
        &self,
        py: Python<'_>,
        info: PyReadonlyArray1<'_, u8>,
        mut sent: PyReadwriteArray1<'_, u8>,
    ) -> PyResult<()> {
        let infos = info.as_slice()?.chunks(self.k().div_ceil(8));
        let mut frames = infos.zip(sent.as_slice_mut()?.chunks_mut(self.n().div_ceil(8)));
        without_gil(py, || {
            let mut encoder = self.0.encoder();
            frames.try_for_each(|(info, sent)| encoder.encode_into(info, sent)).map_err(value_error)
        })
    }
}
