//! Why a recording cannot be read.

use std::path::PathBuf;

use crate::fault::Fault;

#[derive(Debug, thiserror::Error)]
pub enum SigmfError {
    #[error("{}: {fault}", path.display())]
    InFile { path: PathBuf, fault: Fault },
    #[error("SigMF metadata of over {most_mib} MiB is not read")]
    TooLong { most_mib: u64 },
    #[error("not SigMF metadata: {0}")]
    NotMetadata(serde_json::Error),
    #[error("core:metadata_only says that it was published without its samples, so there is nothing to read")]
    NoSamples,
    #[error("it has {0} channels; extract one")]
    Channels(u64),
    #[error("{0:?} is not a SigMF datatype, such as cf32_le or ci16_le")]
    Datatype(String),
    #[error("core:dataset must name a file in the same folder, not {0:?}")]
    DatasetElsewhere(String),
    #[error("its headers and trailer are longer than the data")]
    DataTooShort,
    #[error("not a tar archive, or one that is cut short")]
    NotAnArchive,
    #[error("the archive holds several recordings; unpack it with `tar -xf`")]
    SeveralRecordings,
    #[error("not a tar archive of a .{} and a .{} file", extensions[0], extensions[1])]
    MissingMember { extensions: [&'static str; 2] },
}

impl From<SigmfError> for Fault {
    fn from(error: SigmfError) -> Self {
        Self::input(error)
    }
}
