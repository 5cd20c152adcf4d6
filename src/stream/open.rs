//! Turning any input into bare values.

use super::source::Source;
use crate::fault::Result;
use crate::format::{Format, npy, text};

/// Enough for NumPy's magic, enough to take some numbers for a list of them, and enough to pass a list's title lines.
const FIRST_BYTES: u64 = 8;
const TELLING_BYTES: u64 = 512;
const MOST_BYTES: u64 = 1 << 16;

/// The format that shows in the first bytes of `source`. It looks at doubling lengths, so that the answer does not
/// depend on how they arrive, and binary values are not kept waiting.
fn notation(source: &mut Source) -> Option<Format> {
    let mut len = FIRST_BYTES;
    loop {
        let end = source.wait(len);
        let (head, is_all) = (source.slice(0..end), end < len || len == MOST_BYTES);
        if npy::sniff(head) {
            return Some(Format::Npy);
        } else if (is_all || len >= TELLING_BYTES) && text::sniff(head) {
            return Some(Format::Text);
        } else if is_all || text::is_binary(head) {
            return None;
        }
        len *= 2;
    }
}

/// `source` as bare values, and its format if that was `named` or shows in its first bytes.
pub fn bare_values(mut source: Source, named: Option<Format>) -> Result<(Source, Option<Format>)> {
    let format = named.or_else(|| notation(&mut source));
    let source = match format {
        Some(Format::Npy) => Source::from_reader(npy::reader(source))?,
        Some(Format::Text) => Source::from_reader(text::reader(source))?,
        _ => source,
    };
    Ok((source, format))
}
