//! Opening the input, and noticing if it shrinks while it is read.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Seek};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};

use super::target::named;
use crate::format::Format;
use crate::format::sigmf::Dataset;
use crate::stream::Source;

/// An input file, and its length when it was opened.
struct Watched {
    name: String,
    file: File,
    len: u64,
}

/// The input that was opened last. A run reads one at a time.
static WATCHED: Mutex<Option<Watched>> = Mutex::new(None);

/// Fails if the input has become shorter. A mapped file raises SIGBUS only for whole pages that are gone: the lost
/// bytes of its last page read as zeros. Every output checks this before it is committed.
pub fn check_input() -> Result<()> {
    if let Some(Watched { name, file, len }) = &*WATCHED.lock().unwrap_or_else(PoisonError::into_inner) {
        let now = file.metadata().with_context(|| format!("cannot read {name}"))?.len();
        ensure!(now >= *len, "{name} shrank from {len} to {now} bytes while it was in use");
    }
    Ok(())
}

/// Has `check_input` look at `file` from now on.
fn watch(name: &str, file: &File) -> io::Result<Metadata> {
    let metadata = file.metadata()?;
    let watched = Watched { name: name.to_owned(), file: file.try_clone()?, len: metadata.len() };
    *WATCHED.lock().unwrap_or_else(PoisonError::into_inner) = metadata.is_file().then_some(watched);
    Ok(metadata)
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
            Ok((watch(&name, &file)?, Source::from_file(file)?))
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
            let metadata = watch(&name, &file)?;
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
            format.unwrap_or(if datatype.complex { Format::CF32 } else { Format::F32 }),
        ))
    }
}

/// `source` with its length known. A pipe gives that only at its end, so it is copied to a spool file.
pub fn with_length(mut source: Source) -> io::Result<Source> {
    if source.total().is_some() {
        return Ok(source);
    }
    let mut spool = tempfile::tempfile()?;
    io::copy(&mut source, &mut spool)?;
    spool.rewind()?;
    Source::from_file(spool)
}
