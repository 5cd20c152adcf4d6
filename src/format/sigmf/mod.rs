//! SigMF recordings: JSON in `NAME.sigmf-meta` that describes the samples in `NAME.sigmf-data`, or both in a tar
//! archive, `NAME.sigmf`.

mod archive;
mod datatype;
mod error;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

pub use datatype::Datatype;
use error::SigmfError;
use serde::Deserialize;
use serde_json::json;

use crate::fault::{Fault, Result};

const DATA: &str = "sigmf-data";
const META: &str = "sigmf-meta";
/// Metadata is read whole. Only a recording with a hundred thousand annotations comes near this.
const MAX_META_BYTES: u64 = 64 << 20;

#[derive(Deserialize)]
struct Document {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:num_channels")]
    channels: Option<Whole>,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    /// The number of the file's first sample, from which the captures count.
    #[serde(rename = "core:offset", default)]
    offset: Whole,
    #[serde(rename = "core:trailing_bytes", default)]
    trailing_bytes: Whole,
    #[serde(rename = "ldpcfile:modcod")]
    modcod: Option<String>,
    #[serde(rename = "ldpcfile:gold_code")]
    gold_code: Option<u32>,
    #[serde(rename = "ldpcfile:samples_per_symbol")]
    samples_per_symbol: Option<f64>,
    /// The samples can be read without it, so a value that is no number is passed over.
    #[serde(rename = "core:sample_rate", default)]
    sample_rate: serde_json::Value,
}

#[derive(Deserialize)]
struct Capture {
    #[serde(rename = "core:sample_start", default)]
    sample_start: Whole,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: Whole,
}

/// A whole number. JSON has only one kind of number, so it may be written as `0.0` or `1e3`.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "serde_json::Number")]
struct Whole(u64);

impl TryFrom<serde_json::Number> for Whole {
    type Error = String;

    fn try_from(number: serde_json::Number) -> Result<Self, String> {
        let float = number.as_f64().filter(|&float| float >= 0.0 && float.fract() == 0.0 && float < u64::MAX as f64);
        let whole = number.as_u64().or(float.map(|float| float as u64));
        whole.map(Self).ok_or_else(|| format!("expected a whole number, found {number}"))
    }
}

/// What the metadata says of the signal. This program adds all but the sample rate, so that it can read its own
/// recordings without options.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signal {
    /// In hertz.
    pub sample_rate: Option<f64>,
    /// Of shaped pulses.
    pub samples_per_symbol: Option<f64>,
    /// The id of the MODCOD of bare frames.
    pub modcod: Option<String>,
    /// The Gold code of PLFRAMEs.
    pub gold_code: Option<u32>,
}

/// Where a recording's samples are, and what they are.
#[derive(Debug, PartialEq)]
pub struct Dataset {
    pub path: PathBuf,
    /// The bytes of that file that are samples. There are several parts only if headers lie between them.
    pub parts: Vec<Range<u64>>,
    pub datatype: Datatype,
    pub signal: Signal,
}

/// The metadata file that goes with `path`, if that is named as SigMF data.
pub fn meta_path(path: &Path) -> Option<PathBuf> {
    (path.extension()? == DATA).then(|| path.with_extension(META))
}

/// The text of a metadata file.
pub fn metadata(datatype: Datatype, description: &str, signal: &Signal) -> String {
    let mut global = json!({
        "core:datatype": datatype.to_string(),
        "core:version": "1.2.0",
        "core:description": description,
        "core:recorder": concat!("ldpcfile ", env!("CARGO_PKG_VERSION")),
        "core:extensions": [{ "name": "ldpcfile", "version": "1.0.0", "optional": true }],
    });
    signal.sample_rate.inspect(|rate| global["core:sample_rate"] = json!(rate));
    signal.samples_per_symbol.inspect(|samples| global["ldpcfile:samples_per_symbol"] = json!(samples));
    signal.modcod.as_ref().inspect(|modcod| global["ldpcfile:modcod"] = json!(modcod));
    signal.gold_code.inspect(|code| global["ldpcfile:gold_code"] = json!(code));
    format!("{:#}\n", json!({ "global": global, "captures": [{ "core:sample_start": 0 }], "annotations": [] }))
}

impl Dataset {
    /// The recording that `path` is any file of. `None` if it is not named as SigMF, or is data without metadata.
    pub fn find(path: &Path) -> Result<Option<Self>> {
        let in_file = |path: &Path, fault: Fault| Fault::from(SigmfError::InFile { path: path.to_owned(), fault });
        let meta = match path.extension().and_then(|extension| extension.to_str()) {
            Some("sigmf") => return Self::in_archive(path).map(Some).map_err(|error| in_file(path, error)),
            Some(META) => path.to_owned(),
            Some(DATA) if path.with_extension(META).exists() => path.with_extension(META),
            _ => return Ok(None),
        };
        let document = File::open(&meta).map_err(Fault::from).and_then(parse).map_err(|error| in_file(&meta, error))?;
        let data = match &document.global.dataset {
            Some(name) if Path::new(name).file_name() == Some(name.as_ref()) => meta.with_file_name(name),
            Some(name) => return Err(in_file(&meta, SigmfError::DatasetElsewhere(name.clone()).into())),
            None => meta.with_extension(DATA),
        };
        let file = data.metadata().map_err(|error| in_file(&data, error.into()))?;
        // A named pipe has no length.
        let len = if file.is_file() { file.len() } else { u64::MAX };
        Self::new(document, data, 0..len).map(Some).map_err(|error| in_file(&meta, error))
    }

    fn in_archive(path: &Path) -> Result<Self> {
        let mut file = File::open(path)?;
        let [meta, data] = archive::find(&mut file, [META, DATA])?;
        let missing = || SigmfError::MissingMember { extensions: [META, DATA] };
        // The metadata may say why there is no data.
        let document = parse(Parts::new(file, vec![meta.ok_or_else(missing)?]))?;
        Self::new(document, path.to_owned(), data.ok_or_else(missing)?)
    }

    fn new(document: Document, path: PathBuf, bytes: Range<u64>) -> Result<Self> {
        let Document { global, captures } = document;
        let datatype: Datatype = global.datatype.parse()?;
        let too_short = || SigmfError::DataTooShort;
        let end =
            bytes.end.checked_sub(global.trailing_bytes.0).filter(|&end| end >= bytes.start).ok_or_else(too_short)?;
        let (mut parts, mut start, mut sample) = (Vec::new(), bytes.start, global.offset.0);
        let captures = captures.iter().map(|capture| (capture.sample_start.0, capture.header_bytes.0));
        for (sample_start, header_bytes) in captures.filter(|&(_, header_bytes)| header_bytes > 0) {
            let before = sample_start.saturating_sub(sample).saturating_mul(datatype.sample_bytes() as u64);
            let header = start.saturating_add(before);
            parts.extend((before > 0).then_some(start..header));
            start = header.checked_add(header_bytes).filter(|&start| start <= end).ok_or_else(too_short)?;
            sample = sample.max(sample_start);
        }
        parts.push(start..end);
        let signal = Signal {
            sample_rate: global.sample_rate.as_f64().filter(|&rate| rate > 0.0),
            samples_per_symbol: global.samples_per_symbol.filter(|samples| (1.0..=1e6).contains(samples)),
            modcod: global.modcod,
            gold_code: global.gold_code,
        };
        Ok(Self { path, parts, datatype, signal })
    }

    /// The samples as they are stored in `file`, which is `path` freshly opened.
    pub fn read(&self, file: File) -> impl Read + Send + use<> {
        Parts::new(file, self.parts.clone())
    }
}

fn parse(input: impl Read) -> Result<Document> {
    let mut text = Vec::new();
    if input.take(MAX_META_BYTES + 1).read_to_end(&mut text)? as u64 > MAX_META_BYTES {
        return Err(SigmfError::TooLong { most_mib: MAX_META_BYTES >> 20 }.into());
    }
    // Such metadata need not be complete in any other way.
    let value: serde_json::Value = serde_json::from_slice(&text).map_err(SigmfError::NotMetadata)?;
    if value["global"]["core:metadata_only"] == true {
        return Err(SigmfError::NoSamples.into());
    }
    let document = Document::deserialize(value).map_err(SigmfError::NotMetadata)?;
    match document.global.channels {
        Some(Whole(channels)) if channels != 1 => Err(SigmfError::Channels(channels).into()),
        _ => Ok(document),
    }
}

/// Some ranges of a file, one after the other.
struct Parts {
    file: File,
    /// Those still to read, last first.
    parts: Vec<Range<u64>>,
    /// The position in `file`, if it is known.
    position: Option<u64>,
}

impl Parts {
    fn new(file: File, mut parts: Vec<Range<u64>>) -> Self {
        parts.reverse();
        // Reading from the start needs no seek, which a named pipe would refuse.
        Self { file, position: parts.last().map(|first| first.start).filter(|&start| start == 0), parts }
    }
}

impl Read for Parts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.parts.pop_if(|part| part.is_empty()).is_some() {}
        let Some(part) = self.parts.last_mut() else { return Ok(0) };
        if self.position != Some(part.start) {
            io::Seek::seek(&mut self.file, io::SeekFrom::Start(part.start))?;
        }
        let len = (&self.file).take(part.end - part.start).read(buffer)?;
        part.start += len as u64;
        self.position = Some(part.start);
        Ok(len)
    }
}
