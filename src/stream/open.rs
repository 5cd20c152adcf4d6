//! Turning any input into bare values.

use super::Source;
use crate::fault::Result;
use crate::format::{Format, npy, text};

/// Enough to pass a text file's title lines.
const HEAD_BYTES: u64 = 1 << 16;

/// `source` as bare values, and its format if that was `named` or shows in its first bytes.
pub fn bare_values(mut source: Source, named: Option<Format>) -> Result<(Source, Option<Format>)> {
    source.wait(64);
    let end = source.gather(HEAD_BYTES);
    let head = source.slice(0..end);
    let sniffed = || [(npy::sniff(head), Format::Npy), (text::sniff(head), Format::Text)].into_iter().find(|x| x.0);
    let format = named.or_else(|| sniffed().map(|(_, format)| format));
    let source = match format {
        Some(Format::Npy) => Source::from_reader(npy::reader(source))?,
        Some(Format::Text) => Source::from_reader(text::reader(source))?,
        _ => source,
    };
    Ok((source, format))
}
