//! Opening the input, and writing output that is either whole or absent.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::format::sigmf::{self, Dataset};
use crate::format::{Format, npy};
use crate::stream::Source;
use anyhow::{Context, Result, bail};
use tempfile::TempPath;

use crate::cli::signals;

const BUFFER_BYTES: usize = 1 << 16;

/// The path, unless it stands for a standard stream.
fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| *path != Path::new("-"))
}

pub struct Input {
    pub name: String,
    pub source: Source,
    pub metadata: Metadata,
}

impl Input {
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let name = named(path).map_or("standard input".into(), |path| path.display().to_string());
        let open = || {
            let file =
                named(path).map_or_else(|| io::stdin().as_fd().try_clone_to_owned().map(File::from), File::open)?;
            if file.is_terminal() && path.is_none() {
                return Err(io::Error::other("it is a terminal; name a file, or pipe one in"));
            }
            Ok((file.metadata()?, Source::from_file(file)?))
        };
        let (metadata, source) = open().with_context(|| format!("cannot read {name}"))?;
        Ok(Self { name, source, metadata })
    }

    /// The samples of a SigMF recording, and the format that they then have. A `named` one overrides the metadata.
    pub fn open_dataset(dataset: &Dataset, named: Option<Format>) -> Result<(Self, Format)> {
        let (name, datatype) = (dataset.path.display().to_string(), dataset.datatype);
        let format = named.or_else(|| datatype.format());
        let open = || -> io::Result<_> {
            let mut file = File::open(&dataset.path)?;
            let metadata = file.metadata()?;
            let source = match (&dataset.parts[..], format) {
                ([part], Some(_)) if part.end == metadata.len() => {
                    file.seek(io::SeekFrom::Start(part.start))?;
                    Source::from_file(file)
                }
                (_, Some(_)) => Source::from_reader(dataset.read(file)),
                (_, None) => Source::from_reader(datatype.as_f32(dataset.read(file))),
            };
            Ok((metadata, source?))
        };
        let (metadata, source) = open().with_context(|| format!("cannot read {name}"))?;
        Ok((
            Self { name, source, metadata },
            format.unwrap_or(if datatype.complex { Format::Cf32 } else { Format::F32 }),
        ))
    }
}

/// The SigMF metadata that goes with an output named `NAME.sigmf-data`.
pub struct Sidecar(Option<(PathBuf, sigmf::Datatype)>);

impl Sidecar {
    /// Refuses now what could not be written afterwards.
    pub fn new(output: Option<&Path>, format: Format, force: bool) -> Result<Self> {
        let Some(path) = output.and_then(sigmf::meta_path) else { return Ok(Self(None)) };
        let refusal = || {
            crate::fault::Fault::usage(format!("SigMF has no datatype for {format}; use --to cf32, ci16, ci8 or cu8"))
        };
        let datatype = sigmf::Datatype::of(format).ok_or_else(refusal)?;
        if !force && fs::symlink_metadata(&path).is_ok() {
            bail!("{} exists; -f overwrites it", path.display());
        }
        Ok(Self(Some((path, datatype))))
    }

    pub fn write(self, description: &str, signal: &sigmf::Signal) -> Result<()> {
        let Some((path, datatype)) = self.0 else { return Ok(()) };
        Output::write_text(Some(&path), true, &sigmf::metadata(datatype, description, signal))
    }
}

/// Adds the input's name to an error that is about its content.
pub fn about(name: &str, error: crate::fault::Fault) -> anyhow::Error {
    match &error {
        crate::fault::Fault::Io(io) if io.get_ref().is_some_and(|inner| inner.is::<WriteFailed>()) => error.into(),
        crate::fault::Fault::Input(_) | crate::fault::Fault::Io(_) => {
            anyhow::Error::from(error).context(name.to_owned())
        }
        _ => error.into(),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot write {0}: {1}")]
struct WriteFailed(String, String);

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
    unfinished: Option<(TempPath, PathBuf)>,
    force: bool,
    text_only: bool,
}

const NOT_ON_A_TERMINAL: &str = "binary data is not written to a terminal; redirect it, or use -o FILE";

impl Output {
    pub fn create(path: Option<&Path>, force: bool, content: Content, input: Option<&Metadata>) -> Result<Self> {
        let name = named(path).map_or("standard output".into(), |path| path.display().to_string());
        let failed = || format!("cannot write {name}");
        let refuse_the_input = |target: &Metadata| match input {
            Some(input) if target.is_file() && (input.dev(), input.ino()) == (target.dev(), target.ino()) => {
                bail!("{name} is the input itself; write somewhere else")
            }
            _ => Ok(()),
        };
        let (file, unfinished) = match named(path).map(|path| (path, fs::metadata(path).ok())) {
            None => (File::from(io::stdout().as_fd().try_clone_to_owned().with_context(failed)?), None),
            Some((path, Some(target))) if !target.is_file() => {
                (File::options().write(true).open(path).with_context(failed)?, None)
            }
            Some((path, target)) => {
                target.as_ref().map_or(Ok(()), refuse_the_input)?;
                if !force && fs::symlink_metadata(path).is_ok() {
                    bail!("{name} exists; -f overwrites it");
                }
                // A link is followed, as it would be by the shell.
                let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path)).with_context(failed)?;
                let mode = target.map_or(0o666, |target| target.mode() & 0o777);
                let mut builder = tempfile::Builder::new();
                builder.prefix(".ldpcfile-").permissions(Permissions::from_mode(mode));
                let created = builder.tempfile_in(path.parent().unwrap_or(&path));
                let (file, temporary) =
                    created.map_err(|error| io::Error::from(error.kind())).with_context(failed)?.into_parts();
                signals::remove_on_signal(&temporary);
                (file, Some((temporary, path)))
            }
        };
        refuse_the_input(&file.metadata().with_context(failed)?)?;
        if file.is_terminal() && content == Content::Binary {
            bail!(NOT_ON_A_TERMINAL);
        }
        let text_only = file.is_terminal() && content == Content::Unknown;
        Ok(Self { name, writer: BufWriter::with_capacity(BUFFER_BYTES, file), unfinished, force, text_only })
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
        if let Some((temporary, path)) = self.unfinished.take() {
            let renamed = if self.force { temporary.persist(path) } else { temporary.persist_noclobber(path) };
            renamed.map_err(|failure| self.failure(failure.error))?;
        }
        Ok(())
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
        self.writer.write(bytes).map_err(|error| self.failure(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.failure(error))
    }
}
