//! Mapping and demapping. Symbols are I and Q in turn.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::boundary::{value_error, without_gil};

#[pyclass(frozen, module = "ldpcfile._native")]
pub struct Modcod(ldpcfile::Modcod);

#[pymethods]
impl Modcod {
    #[new]
    fn new(py: Python<'_>, name: &str) -> PyResult<Self> {
        without_gil(py, || ldpcfile::Modcod::new(name).map(Self).map_err(value_error))
    }

    #[staticmethod]
    fn names() -> Vec<&'static str> {
        ldpcfile::Modcod::names().collect()
    }

    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    #[getter]
    fn symbols(&self) -> usize {
        self.0.symbols()
    }

    /// Maps packed frames.
    fn map(&self, py: Python<'_>, sent: PyReadonlyArray1<'_, u8>, mut iq: PyReadwriteArray1<'_, f32>) -> PyResult<()> {
        let words = sent.as_slice()?.chunks(self.0.code().sent_bits().div_ceil(8));
        let mut frames = words.zip(iq.as_slice_mut()?.as_chunks_mut().0.chunks_mut(self.symbols()));
        without_gil(py, || frames.try_for_each(|(word, symbols)| self.0.map(word, symbols)).map_err(value_error))
    }

    fn demap(
        &self,
        py: Python<'_>,
        iq: PyReadonlyArray1<'_, f32>,
        esn0_db: Option<f64>,
        mut llrs: PyReadwriteArray1<'_, f32>,
    ) -> PyResult<()> {
        let symbols = iq.as_slice()?.as_chunks().0.chunks(self.symbols());
        let mut frames = symbols.zip(llrs.as_slice_mut()?.chunks_mut(self.0.code().sent_bits()));
        without_gil(py, || {
            frames.try_for_each(|(symbols, llrs)| self.0.demap(symbols, esn0_db, llrs)).map_err(value_error)
        })
    }
}
