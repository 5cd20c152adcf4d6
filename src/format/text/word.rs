//! What a single byte or word of a text is.

use crate::format::converted::narrow;

/// A word of this many zeros and ones is a row of bits, not a number.
pub const MIN_BIT_STRING: usize = 32;

const MAX_QUOTED_BYTES: usize = 40;

pub fn ends_line(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The lines of `text`, however they end.
pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|&byte| byte == b'\n');
    lines.flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|&byte| byte == b'\r'))
}

/// As much of `word` as a message shows.
pub fn quoted(word: &[u8]) -> String {
    String::from_utf8_lossy(&word[..word.len().min(MAX_QUOTED_BYTES)]).into_owned()
}

/// Whether the byte ends a word in any text. A comma depends on the text.
pub fn is_delimiter(byte: u8) -> bool {
    // 0x1a is the end-of-file mark of DOS.
    matches!(
        byte,
        b' ' | b'\t'..=b'\r' | 0x1a | b';' | b'|' | b'`' | b'"' | b'\'' | b'[' | b']' | b'(' | b')' | b'{' | b'}'
    )
}

pub fn is_binary(byte: u8) -> bool {
    byte.is_ascii_control() && !is_delimiter(byte)
}

/// The words of a line, up to any comment.
pub fn split(line: &[u8], also_at: impl Fn(u8) -> bool) -> impl Iterator<Item = &[u8]> {
    let words = line.split(move |&byte| is_delimiter(byte) || also_at(byte));
    words.filter(|word| !word.is_empty()).take_while(|word| !starts_comment(word))
}

pub fn starts_comment(word: &[u8]) -> bool {
    // A spreadsheet's #N/A or #DIV/0! stands for a value.
    let is_cell_error = || word == b"#N/A" || word.ends_with(b"!") && !word.iter().any(u8::is_ascii_lowercase);
    matches!(word, [b'%', ..] | [b'/', b'/', ..]) || word.starts_with(b"#") && !is_cell_error()
}

/// Whether `cell` is its `first` word, and then a comment.
pub fn is_followed_by_comment(first: &[u8], cell: &[u8]) -> bool {
    cell.strip_prefix(first).is_some_and(|rest| starts_comment(rest.trim_ascii()))
}

pub fn is_bits(word: &[u8]) -> bool {
    word.iter().all(|byte| matches!(byte, b'0' | b'1'))
}

pub fn is_bit_string(word: &[u8]) -> bool {
    word.len() >= MIN_BIT_STRING && is_bits(word)
}

pub fn is_integer(word: &[u8]) -> bool {
    let digits =
        [&b"-"[..], b"+", "\u{2212}".as_bytes()].iter().find_map(|sign| word.strip_prefix(*sign)).unwrap_or(word);
    !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)
}

/// The value of a word. A comma in it is a decimal comma.
pub fn number(word: &[u8]) -> Option<f32> {
    let text = str::from_utf8(word).ok()?;
    let value = text.parse().ok().or_else(|| {
        // The typographic minus, Fortran's exponent, and the no-break spaces and byte-order marks of pasted text.
        let text = text.trim_matches(['\u{a0}', '\u{202f}', '\u{feff}']).to_ascii_lowercase();
        match text.as_str() {
            "na" | "n/a" | "#n/a" | "null" => Some(f64::NAN),
            "true" => Some(1.0),
            "false" => Some(0.0),
            // Accounting programs put the sign last.
            _ if text.ends_with('-') => format!("-{}", &text[..text.len() - 1]).replace(',', ".").parse().ok(),
            _ => text.replace(',', ".").replace('\u{2212}', "-").replace('d', "e").parse().ok(),
        }
    });
    value.map(narrow)
}
