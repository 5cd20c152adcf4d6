//! Cuts a text into words and lines as it arrives.

use std::io;

use super::commas::{self, Comma, EVIDENCE_BYTES};
use super::error::{Problem, TextError};
use super::lines::Lines;
use super::word;

/// Room for the largest `f64` written out in full. Longer words are cut here.
const MAX_WORD_BYTES: usize = 512;

#[derive(Default)]
pub struct Scanner {
    pub lines: Lines,
    pub comma: Option<Comma>,
    in_comment: bool,
    previous_byte: u8,
    /// Whether the text has rows of bits with nothing between them.
    bit_strings: bool,
}

impl Scanner {
    pub fn new(bit_strings: bool) -> Self {
        Self { bit_strings, ..Self::default() }
    }

    /// Appends the values at the start of `text`, and returns how many bytes that used.
    pub fn scan(&mut self, text: &[u8], at_end: bool, values: &mut Vec<f32>) -> io::Result<usize> {
        let mut rest = text;
        while let Some(&byte) = rest.first() {
            let mut len = 1;
            if word::ends_line(byte) {
                if !(self.previous_byte == b'\r' && byte == b'\n') {
                    self.lines.end_line(values)?;
                }
                self.in_comment = false;
            } else if word::is_binary(byte) {
                return Err(self.lines.fault(&[byte], Problem::Binary));
            } else if self.in_comment {
            } else if word::is_delimiter(byte) || byte == b',' {
                self.lines.delimiter(byte);
            } else {
                let Some(word) = self.next_word(rest, at_end)? else { break };
                len = word.len();
                if self.previous_byte == b'('
                    && rest.get(len) == Some(&b')')
                    && self.lines.is_wordless()
                    && byte.is_ascii_digit()
                {
                    return Err(self.lines.fault(word, Problem::InParentheses));
                }
                self.word(word, values)?;
            }
            self.previous_byte = byte;
            rest = &rest[len..];
        }
        if at_end {
            self.lines.end_line(values)?;
            if !self.lines.has_values() {
                return Err(TextError::NoNumbers.into());
            }
        }
        Ok(text.len() - rest.len())
    }

    /// The word at the start of `text`, or `None` if more text is needed to tell where it ends.
    fn next_word<'a>(&mut self, text: &'a [u8], at_end: bool) -> io::Result<Option<&'a [u8]>> {
        let end_from = |start: usize| {
            let ends = |&byte: &u8| byte <= b' ' || byte == 0x7f || byte == b',' || word::is_delimiter(byte);
            let limit = text.len().min(start + MAX_WORD_BYTES);
            let end = text[start..limit].iter().position(ends).map_or(limit, |len| start + len);
            (end < text.len() || at_end).then(|| &text[..end])
        };
        let Some(word) = end_from(0) else { return Ok(None) };
        if text.get(word.len()) != Some(&b',') || !self.lines.may_be_data() {
            return Ok(Some(word));
        }
        if self.previous_byte == b'"' {
            // A quoted cell such as "1,5" is one number, whatever the commas around it are.
            match end_from(word.len() + 1) {
                Some(cell) if text.get(cell.len()) != Some(&b'"') => {}
                cell => return Ok(cell),
            }
        }
        if self.comma == Some(Comma::Separator) {
            return Ok(Some(word));
        }
        match text.get(word.len() + 1) {
            None if !at_end => return Ok(None),
            Some(b'0'..=b'9') => {}
            _ => return Ok(Some(word)),
        }
        if self.comma.is_none() && word::is_integer(word) {
            if text.len() <= EVIDENCE_BYTES && !at_end {
                return Ok(None);
            }
            self.comma = commas::judge(&text[..text.len().min(EVIDENCE_BYTES)], text.len() <= EVIDENCE_BYTES);
            if self.comma.is_none() {
                return Err(self.lines.fault(end_from(word.len() + 1).unwrap_or(word), Problem::AmbiguousComma));
            }
        }
        Ok(if self.comma == Some(Comma::Decimal) { end_from(word.len() + 1) } else { Some(word) })
    }

    fn word(&mut self, word: &[u8], values: &mut Vec<f32>) -> io::Result<()> {
        if word::is_bit_string(word) || self.bit_strings && word::is_bits(word) {
            self.bit_strings = true;
            return word.iter().try_for_each(|bit| self.lines.number((bit - b'0').into(), values));
        }
        match word::number(word).filter(|_| word.len() < MAX_WORD_BYTES) {
            Some(value) => {
                self.lines.number(value, values)?;
                if self.comma.is_none() && self.lines.is_data() && word.contains(&b'.') {
                    self.comma = Some(Comma::Separator);
                }
            }
            None if word::starts_comment(word) => self.in_comment = true,
            None => self.lines.other_word(word)?,
        }
        Ok(())
    }
}
