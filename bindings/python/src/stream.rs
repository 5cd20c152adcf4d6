//! The streaming decoder, which hands its data to a Python function.

use std::io;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use ldpcfile::{Event, StreamDecoder};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::boundary::{SIGNAL_INTERVAL, check_signals, value_error, without_gil};
use crate::code::Code;
use crate::options::StreamOptions;

pyo3::import_exception!(ldpcfile._errors, DecodeError);

/// Data is handed to Python once there is this much. There, running out of memory is an exception.
const MOST_HELD_BYTES: usize = 1 << 20;

#[pyclass(frozen, get_all, module = "ldpcfile._native")]
pub struct Summary {
    is_whole: bool,
    frames: u64,
    failed_frames: u64,
    damaged_bytes: Vec<(u64, u64)>,
    assumed: Vec<&'static str>,
}

#[pyclass(frozen, module = "ldpcfile._native")]
pub struct Stream {
    decoder: Mutex<Option<StreamDecoder>>,
    /// Is called with each piece of the data.
    write: Py<PyAny>,
}

type Take<'a> = &'a mut dyn FnMut(Event) -> io::Result<()>;

impl Stream {
    /// Runs a `step` of the decoder, passes its data on, and looks for Ctrl-C meanwhile.
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        step: impl FnOnce(&mut Option<StreamDecoder>, Take<'_>) -> Option<ldpcfile::Result<T>> + Send,
    ) -> PyResult<T> {
        let hand_over = |data: &mut Vec<u8>| {
            Python::attach(|py| {
                let bytes = PyBytes::new_with(py, data.len(), |room| {
                    room.copy_from_slice(data);
                    Ok(())
                })?;
                data.clear();
                self.write.call1(py, (bytes,)).map(drop)
            })
        };
        without_gil(py, || {
            let (mut data, mut last_look, mut raised) = (Vec::new(), Instant::now(), None);
            let mut take = |event| {
                if let Event::Data(bytes) = event {
                    data.extend(bytes);
                }
                if data.len() >= MOST_HELD_BYTES || last_look.elapsed() >= SIGNAL_INTERVAL {
                    raised = hand_over(&mut data).and_then(|()| check_signals()).err();
                    last_look = Instant::now();
                }
                if raised.is_some() { Err(io::Error::other("Python has raised an exception")) } else { Ok(()) }
            };
            let outcome = step(&mut self.decoder.lock().unwrap_or_else(PoisonError::into_inner), &mut take);
            raised.map_or_else(|| hand_over(&mut data), Err)?;
            match outcome.ok_or_else(|| PyValueError::new_err("the stream is finished"))? {
                Ok(value) => Ok(value),
                Err(error @ ldpcfile::Error::Usage(_)) => Err(value_error(error)),
                Err(error) => Err(DecodeError::new_err(error.to_string())),
            }
        })
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python<'_>, code: Option<&Code>, options: StreamOptions, write: Py<PyAny>) -> PyResult<Self> {
        let mut options = ldpcfile::StreamOptions::try_from(options)?;
        options.code = code.map(|code| code.0.clone());
        let decoder = without_gil(py, || StreamDecoder::new(&options).map_err(value_error))?;
        Ok(Self { decoder: Mutex::new(Some(decoder)), write })
    }

    fn push(&self, py: Python<'_>, data: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        let bytes = data.as_slice()?;
        self.run(py, |decoder, take| Some(decoder.as_mut()?.push(bytes, take)))
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Summary> {
        let summary = self.run(py, |decoder, take| Some(decoder.take()?.finish(take)))?;
        let ldpcfile::Summary { is_whole, frames, failed_frames, damaged_bytes, assumed, .. } = summary;
        let damaged_bytes = damaged_bytes.into_iter().map(|range| (range.start, range.end)).collect();
        Ok(Summary { is_whole, frames, failed_frames, damaged_bytes, assumed })
    }
}
