//! Why a container cannot be read.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum ContainerError {
    #[error("the {0} stream is cut short")]
    CutStream(&'static str),
    #[error("the {format} data is damaged: {reason}")]
    Damaged { format: &'static str, reason: String },
    #[error("the zstd stream needs a window of over {most_mib} MiB; unpack it with `zstd -d --long=31`")]
    ZstdWindow { most_mib: u64 },
    #[error("it would have to be held in memory, and is larger than the limit of {most_mib} MiB")]
    TooLargeToHold { most_mib: u64 },
    #[error("there is not enough memory to hold more than {held_mib} MiB of it")]
    OutOfMemory { held_mib: usize },

    #[error("not a NumPy .npy file")]
    NotNpy,
    #[error("the NumPy array is followed by bytes that are no further array, which were not read")]
    AfterNpy,
    #[error("the NumPy file is not of version 1, 2 or 3")]
    NpyVersion,
    #[error("the NumPy header of {0} bytes is cut short or too long")]
    NpyHeaderLength(usize),
    #[error("the NumPy header has no readable '{0}'")]
    NpyHeaderEntry(&'static str),
    #[error("the zip archive holds no NumPy arrays; unpack it first")]
    NotNpz,
    #[error("not a MATLAB file of version 5 to 7")]
    NotMat,
    #[error("MATLAB files of version 7.3 cannot be read; in MATLAB, use save('FILE.mat', 'NAME', '-v7')")]
    MatVersion73,

    #[error("not a WAV file")]
    NotWav,
    #[error("the WAV file is mono, so it holds audio or a real signal; a recording of I and Q has two channels")]
    MonoWav,
    #[error("the WAV file has {0} channels; a recording of I and Q has two")]
    WavChannels(u16),
    #[error("the WAV file holds {bits}-bit samples of format {tag:#06x}; only plain integers and floats can be read")]
    WavEncoding { tag: u16, bits: u16 },
    #[error("the WAV header does not say how the samples are stored")]
    WavWithoutFormat,
    #[error("the WAV file ends before its samples start")]
    WavWithoutSamples,

    #[error("the array holds {0}, and not plain numbers; save the numbers by themselves")]
    NotNumbers(String),
    #[error("the array ends after {read} of its {values} values")]
    CutArray { read: u64, values: u64 },
    #[error("there is no array {name:?}; the file holds {arrays}")]
    NoSuchArray { name: String, arrays: String },
}

impl ContainerError {
    pub(super) fn damaged(format: &'static str, reason: impl ToString) -> io::Error {
        Self::Damaged { format, reason: reason.to_string() }.into()
    }

    /// The one that `error` was made from, if any.
    pub fn within(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

/// An error that only says that the input ends in the wrong place gets the kind `UnexpectedEof`, which tells the caller
/// that all before it is sound.
impl From<ContainerError> for io::Error {
    fn from(error: ContainerError) -> Self {
        let is_cut =
            matches!(error, ContainerError::CutStream(_) | ContainerError::CutArray { .. } | ContainerError::AfterNpy);
        Self::new(if is_cut { io::ErrorKind::UnexpectedEof } else { io::ErrorKind::InvalidData }, error)
    }
}
