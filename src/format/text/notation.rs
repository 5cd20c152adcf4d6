//! Telling from the start of a file whether it is a text of values, and of which kind.

use super::digits::{Radix, Spelling};
use super::error::TextError;
use super::lines::MAX_TITLE_RUN;
use super::plan::{self, Plan};
use super::word;
use crate::container::encoding::as_utf8;
use crate::format::converted::CHUNK_BYTES;
use crate::format::{Format, Word};

/// The fewest bytes from which a file is taken for text, unless it is shorter.
const TELLING_BYTES: usize = 512;
/// Enough for a header and a few rows of the longest DVB frames, written out in full.
pub const MOST_HEAD_BYTES: usize = 8 << 20;

#[derive(Clone, Debug)]
pub enum Notation {
    List,
    Table(Plan),
    /// Zeros and ones with nothing between them.
    BitRows,
    Digits(Spelling),
}

/// What is known of a text beforehand.
#[derive(Clone, Copy, Debug, Default)]
pub struct Expected<'a> {
    /// `Text`, `Hex` or `Bin`.
    pub format: Option<Format>,
    pub frame_lengths: &'a [usize],
    pub column: Option<&'a str>,
    /// Whether the values are said to be words, and whether they are said to be bits.
    pub are_words: bool,
    pub are_bits: bool,
}

pub enum Seen {
    Text(Notation),
    NoText,
    /// More of the file is needed.
    TooLittle,
}

impl Notation {
    /// What the file that starts with `head` is. `is_all` tells that no more of it is to be had.
    pub fn of(head: &[u8], is_all: bool, expected: Expected<'_>) -> Result<Seen, TextError> {
        if expected.format.is_none() && is_binary(head) {
            return Ok(Seen::NoText);
        }
        if !is_all && head.len() < TELLING_BYTES {
            return Ok(Seen::TooLittle);
        }
        let text = as_utf8(head);
        if let Some(seen) = Self::of_digits(&text, is_all, expected).filter(|_| expected.column.is_none()) {
            return seen;
        }
        let is_list = is_list(&text);
        // Titles may go on for a while before the first number.
        if !is_all && (!plan::is_enough(&text) || !is_list && head.len() < CHUNK_BYTES) {
            return Ok(Seen::TooLittle);
        }
        let has_ended = is_all && head.len() < MOST_HEAD_BYTES;
        Ok(match (Plan::new(&text, has_ended, expected.frame_lengths), expected.column) {
            (Some(plan), Some(column)) => Seen::Text(Self::Table(plan.only(column)?)),
            (None, Some(_)) => return Err(TextError::NoTable),
            (Some(plan), None) => Seen::Text(Self::Table(plan)),
            (None, None) if is_list || expected.format.is_some() => Seen::Text(Self::List),
            (None, None) => Seen::NoText,
        })
    }

    fn of_digits(text: &[u8], is_all: bool, expected: Expected<'_>) -> Option<Result<Seen, TextError>> {
        let [binary, hexadecimal] = [Radix::Binary, Radix::Hexadecimal].map(|radix| Spelling::of(text, is_all, radix));
        let is_a_frame = expected.frame_lengths.contains(&(binary.bits as usize)) && !expected.are_words;
        let is_no_word = !u8::try_from(binary.bits).is_ok_and(|bits| Word::BITS.contains(&bits));
        let may_be_rows = binary.is_possible && binary.is_bare && binary.bits > 1;
        let named = |spelling: Spelling| match spelling.bits {
            0 if !is_all && text.len() < CHUNK_BYTES => Ok(Seen::TooLittle),
            0 => Err(TextError::NoWords(spelling.radix as u32)),
            _ => Ok(Seen::Text(Self::Digits(spelling))),
        };
        Some(Ok(Seen::Text(match expected.format {
            Some(Format::Hex) => return Some(named(hexadecimal)),
            Some(Format::Bin) => return Some(named(binary)),
            _ if may_be_rows && (is_a_frame || expected.are_bits || binary.bits as usize >= word::MIN_BIT_STRING) => {
                Self::BitRows
            }
            format if may_be_rows && binary.is_evident && (is_no_word || format.is_some()) => Self::BitRows,
            None if binary.is_evident => Self::Digits(binary),
            None if hexadecimal.is_evident => Self::Digits(hexadecimal),
            _ => return None,
        })))
    }

    pub fn format(&self) -> Format {
        match self {
            Self::Digits(Spelling { radix: Radix::Hexadecimal, .. }) => Format::Hex,
            Self::Digits(_) => Format::Bin,
            _ => Format::Text,
        }
    }
}

/// Whether a file that starts with `head` cannot be text, whatever follows.
pub fn is_binary(head: &[u8]) -> bool {
    /// A title in an old encoding may be invalid UTF-8 throughout, but it is shorter than this.
    const LONGEST_TITLE: usize = 128;
    let text = as_utf8(&head[..head.len().min(CHUNK_BYTES)]);
    let invalid: usize = text.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    text.iter().any(|&byte| word::is_binary(byte)) || invalid > LONGEST_TITLE.max(text.len() / 4)
}

/// Whether `text` is a list of numbers, perhaps under title lines.
///
/// A few bad values do not change the answer: the reader can then name them.
fn is_list(text: &[u8]) -> bool {
    let (mut numbers, mut others, mut titles) = (0, 0, 0);
    for line in text.split(|&byte| word::ends_line(byte)) {
        let (mut line_numbers, mut line_others) = (0, 0);
        for word in word::split(line, |byte| byte == b',') {
            match word::number(word) {
                _ if word::is_bit_string(word) => line_numbers += word.len(),
                Some(_) => line_numbers += 1,
                None => line_others += 1,
            }
        }
        let most_in_title = if line.contains(&b'[') { line_others } else { line_others.max(MAX_TITLE_RUN) };
        if numbers == 0 && line_others > 0 && line_numbers <= most_in_title {
            titles += 1;
        } else {
            (numbers, others) = (numbers + line_numbers, others + line_others);
        }
    }
    let enough = if titles == 0 { 1 } else { titles.max(MAX_TITLE_RUN) };
    numbers >= enough && numbers >= 2 * others
}
