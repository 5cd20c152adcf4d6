//! Output that is either whole or absent.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::input::check_input;
use super::replacement::{Replacement, sync};
use super::target::{Target, inherited, is_same_file, named};
use crate::container::npy;
use crate::format::Format;

const BUFFER_BYTES: usize = 1 << 16;

#[derive(Debug, thiserror::Error)]
#[error("cannot write {0}: {1}")]
pub struct WriteFailed(String, String);

/// What may be shown on a terminal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Text,
    Binary,
    /// It is looked at as it is written.
    Unknown,
}

impl From<Format> for Content {
    fn from(format: Format) -> Self {
        if format == Format::Text { Self::Text } else { Self::Binary }
    }
}

/// A regular file is written beside its target and takes its name only on `commit`.
pub struct Output {
    name: String,
    writer: BufWriter<File>,
    unfinished: Option<Replacement>,
    text_only: bool,
    /// Whether a file takes its name with its first bytes instead.
    is_live: bool,
}

const NOT_ON_A_TERMINAL: &str = "binary data is not written to a terminal; redirect it, or use -o FILE";

impl Output {
    pub fn create(path: Option<&Path>, force: bool, content: Content, input: Option<&Metadata>) -> Result<Self> {
        let name = named(path).map_or("standard output".into(), |path| path.display().to_string());
        let failed = || format!("cannot write {name}");
        let refuse_the_input = |target: &Metadata| match input {
            Some(input) if target.is_file() && is_same_file(input, target) => {
                bail!("{name} is the input itself; write somewhere else")
            }
            _ => Ok(()),
        };
        let (file, unfinished) = match Target::of(path).with_context(failed)? {
            Target::Descriptor(number) => (inherited(number).with_context(failed)?, None),
            Target::Path(target) => {
                // The name as it was given is asked, because only the system can follow some of the links in /proc.
                let given = path.unwrap_or(&target);
                let old = match fs::metadata(given) {
                    Err(error) if error.kind() == ErrorKind::NotFound => None,
                    old => Some(old.with_context(failed)?),
                };
                if old.as_ref().is_some_and(|old| !old.is_file()) {
                    (File::options().write(true).open(given).with_context(failed)?, None)
                } else {
                    old.as_ref().map_or(Ok(()), refuse_the_input)?;
                    if !force && fs::symlink_metadata(given).is_ok() {
                        bail!("{name} exists; -f overwrites it");
                    }
                    let (file, replacement) = Replacement::create(target, old.as_ref(), force).with_context(failed)?;
                    (file, Some(replacement))
                }
            }
        };
        refuse_the_input(&file.metadata().with_context(failed)?)?;
        if file.is_terminal() && content == Content::Binary {
            bail!(NOT_ON_A_TERMINAL);
        }
        let text_only = file.is_terminal() && content == Content::Unknown;
        Ok(Self { name, writer: BufWriter::with_capacity(BUFFER_BYTES, file), unfinished, text_only, is_live: false })
    }

    /// If it `is_live`, others can read a file while it grows, and it is kept however the run ends.
    pub fn live(self, is_live: bool) -> Self {
        Self { is_live, ..self }
    }

    /// Writes a whole file of text, or prints it.
    pub fn write_text(path: Option<&Path>, force: bool, text: &str) -> Result<()> {
        let mut output = Self::create(path, force, Content::Text, None)?;
        output.write_all(text.as_bytes())?;
        output.commit()
    }

    /// Runs `body`, which writes frames in `format` and returns their number and length beside its result.
    /// A NumPy file starts with that shape, so it is filled in afterwards, by way of a spool file if need be.
    pub fn frames<T>(
        &mut self,
        format: Format,
        body: impl FnOnce(&mut dyn Write) -> Result<(T, u64, usize)>,
    ) -> Result<T> {
        if format != Format::Npy {
            return Ok(body(self)?.0);
        }
        if self.unfinished.is_some() {
            self.write_all(&npy::header(0, 0))?;
            let (result, frames, n) = body(self)?;
            self.flush()?;
            self.writer.rewind()?;
            self.write_all(&npy::header(frames, n))?;
            return Ok(result);
        }
        let mut spool = tempfile::tempfile().context("cannot make a spool file for the NumPy array")?;
        let (result, frames, n) = body(&mut spool)?;
        self.write_all(&npy::header(frames, n))?;
        spool.rewind()?;
        io::copy(&mut spool, self)?;
        Ok(result)
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        check_input()?;
        if self.is_live {
            sync(self.writer.get_ref()).map_err(|error| self.failure(error))?;
        }
        Ok(self.take_its_name()?)
    }

    fn take_its_name(&mut self) -> io::Result<()> {
        let Some(replacement) = self.unfinished.take() else { return Ok(()) };
        replacement.finish(self.writer.get_ref()).map_err(|error| self.failure(error))
    }

    fn failure(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), WriteFailed(self.name.clone(), error.to_string()))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.text_only && bytes.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
            return Err(self.failure(io::Error::other(NOT_ON_A_TERMINAL)));
        }
        if self.is_live && !bytes.is_empty() {
            self.take_its_name()?;
        }
        self.writer.write(bytes).map_err(|error| self.failure(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.failure(error))
    }
}
