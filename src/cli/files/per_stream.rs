//! An output for each stream of a carrier, named by a pattern. Each is whole or absent, as a single output is.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::Metadata;
use std::io::{self, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;

use super::output::{Content, Output};
use super::target::require_different;
use crate::fault::Fault;
use crate::payload::StreamOutputs;

const PLACEHOLDER: &[u8] = b"{isi}";
/// What stands for the ISI of a carrier's only stream, which has none.
const NO_ISI: &str = "single";

/// Why a stream's output could not be started. It names that output.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct NotCreated(anyhow::Error);

/// A name with the place of the ISI in it.
pub struct Pattern(PathBuf);

impl Pattern {
    pub fn new(path: Option<&Path>) -> Result<Self, Fault> {
        let has_place = |path: &&Path| path.as_os_str().as_bytes().windows(PLACEHOLDER.len()).any(|w| w == PLACEHOLDER);
        let refusal =
            "--isi all writes a file for each stream, so -o needs {isi} in its name, as in -o 'stream-{isi}.ts'";
        path.filter(has_place).map(|path| Self(path.to_owned())).ok_or_else(|| Fault::usage(refusal))
    }

    fn path(&self, isi: Option<u8>) -> PathBuf {
        let number = isi.map_or(NO_ISI.into(), |isi| isi.to_string());
        let (mut path, mut rest) = (Vec::new(), self.0.as_os_str().as_bytes());
        while let [first, after @ ..] = rest {
            let after_place = rest.strip_prefix(PLACEHOLDER);
            path.extend_from_slice(if after_place.is_some() { number.as_bytes() } else { std::slice::from_ref(first) });
            rest = after_place.unwrap_or(after);
        }
        OsString::from_vec(path).into()
    }
}

type Outputs = BTreeMap<Option<u8>, Output>;

/// A stream's output is started by its first bytes, since only then is it known that there is such a stream.
pub struct PerStream {
    /// Without one, the streams are dropped.
    pattern: Option<Pattern>,
    force: bool,
    is_live: bool,
    input: Metadata,
    /// The file of `--report`.
    report: Option<PathBuf>,
    outputs: Mutex<Outputs>,
}

impl PerStream {
    pub fn new(pattern: Option<Pattern>, force: bool, input: Metadata, report: Option<PathBuf>) -> Self {
        Self { pattern, force, is_live: false, input, report, outputs: Mutex::default() }
    }

    /// As [`Output::live`].
    pub fn live(self, is_live: bool) -> Self {
        Self { is_live, ..self }
    }

    fn outputs(&self) -> MutexGuard<'_, Outputs> {
        self.outputs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn create(&self, pattern: &Pattern, isi: Option<u8>, others: &Outputs) -> Result<Output> {
        let path = pattern.path(isi);
        if let Some(report) = &self.report {
            require_different("--report and the output", Some(report), Some(&path))?;
        }
        for &other in others.keys() {
            require_different("the streams", Some(&pattern.path(other)), Some(&path))?;
        }
        Ok(Output::create(Some(&path), self.force, Content::Unknown, Some(&self.input))?.live(self.is_live))
    }

    /// No file takes its name until all are written.
    pub fn commit(&self) -> Result<()> {
        self.flush()?;
        std::mem::take(&mut *self.outputs()).into_values().try_for_each(Output::commit)
    }
}

impl StreamOutputs for PerStream {
    fn write(&self, isi: Option<u8>, bytes: &[u8]) -> io::Result<()> {
        let Some(pattern) = &self.pattern else { return Ok(()) };
        let mut outputs = self.outputs();
        if let Some(output) = outputs.get_mut(&isi) {
            return output.write_all(bytes);
        }
        let output = self.create(pattern, isi, &outputs).map_err(|error| io::Error::other(NotCreated(error)))?;
        outputs.entry(isi).or_insert(output).write_all(bytes)
    }

    fn flush(&self) -> io::Result<()> {
        self.outputs().values_mut().try_for_each(Output::flush)
    }
}
