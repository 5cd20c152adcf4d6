//! Words in hexadecimal or binary, as a testbench writes them.
//!
//! They are read as the bytes that they spell, most significant first. What those bytes are is then found as for any
//! binary file: words of some size and form, floats, or packed bits.

use std::io::{self, Read};

use super::error::{Problem, TextError};
use super::word;
use crate::container::encoding::Transcoder;
use crate::format::converted::{CHUNK_BYTES, read_once};

/// Longer words are no numbers, but runs of bytes.
const MOST_WORD_BITS: u32 = 32;
/// A run is cut into pieces of this many characters, so that it may be of any length.
const PIECE_BYTES: usize = 256;
/// Of a text of hexadecimal words, at least one in this many is no decimal number, and at most one is no word.
const ONE_IN: usize = 16;
/// A word or two with letters in them may be mistakes among decimal numbers.
const LEAST_TELLING_WORDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    Binary = 2,
    Hexadecimal = 16,
}

impl Radix {
    fn digit_bits(self) -> u32 {
        (self as u32).ilog2()
    }
}

/// One word, without its prefix.
struct Digits {
    values: Vec<u8>,
    is_negative: bool,
    has_prefix: bool,
}

impl Digits {
    /// Reads `3f`, `0x3F`, `-0x3f` or Verilog's `8'h3f`, and likewise in binary.
    fn parse(word: &[u8], radix: Radix) -> Option<Self> {
        let (letter, verilog) = if radix == Radix::Binary { (b'b', b'b') } else { (b'x', b'h') };
        let unsigned = word.strip_prefix(b"-").unwrap_or(word);
        let digits = match (unsigned, unsigned.iter().position(|&byte| byte == b'\'')) {
            (_, Some(quote)) => match &unsigned[quote + 1..] {
                [b's', mark, rest @ ..] | [mark, rest @ ..] if mark.eq_ignore_ascii_case(&verilog) => rest,
                _ => return None,
            },
            ([b'0', mark, rest @ ..], _) if mark.eq_ignore_ascii_case(&letter) => rest,
            _ => unsigned,
        };
        let value = |&byte: &u8| char::from(byte).to_digit(radix as u32).map(|value| value as u8);
        let values: Vec<u8> = digits.iter().filter(|&&byte| byte != b'_').map(value).collect::<Option<_>>()?;
        let (is_negative, has_prefix) = (unsigned.len() < word.len(), digits.len() < unsigned.len());
        (!values.is_empty()).then_some(Self { values, is_negative, has_prefix })
    }
}

fn is_delimiter(byte: u8) -> bool {
    byte == b',' || byte != b'\'' && word::is_delimiter(byte)
}

fn starts_comment(word: &[u8]) -> bool {
    word::starts_comment(word) || word.starts_with(b"--")
}

/// Verilog's `@1f0` and a listing's `01f0:` say where in a memory the next word lies.
fn is_address(word: &[u8]) -> bool {
    word.starts_with(b"@") || word.ends_with(b":")
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let words = line.split(|&byte| is_delimiter(byte)).filter(|word| !word.is_empty());
    words.take_while(|word| !starts_comment(word)).filter(|word| !is_address(word))
}

/// Whether `line` starts with headings such as `b0 b1 b2 b3`, which would pass for hexadecimal.
fn is_numbered_headings(line: &[u8]) -> bool {
    let split = |word: &[u8]| {
        let (name, number) = word.split_at(word.iter().position(u8::is_ascii_digit).filter(|&at| at > 0)?);
        Some((name.to_vec(), str::from_utf8(number).ok()?.parse::<u32>().ok()?))
    };
    let headings: Vec<_> = words(line).take(LEAST_TELLING_WORDS).map_while(split).collect();
    let are_neighbours = |pair: &[(Vec<u8>, u32)]| pair[0].0 == pair[1].0 && pair[0].1.abs_diff(pair[1].1) == 1;
    headings.len() == LEAST_TELLING_WORDS && headings.windows(2).all(are_neighbours) && headings[0] != headings[2]
}

/// What the first words of a text are like.
#[derive(Clone, Copy, Debug)]
pub struct Spelling {
    pub radix: Radix,
    title_lines: u64,
    /// The bits of the longest word, with one more if any has a minus sign.
    pub bits: u32,
    /// Whether nearly all the words are in this radix.
    pub is_possible: bool,
    /// Whether they are plainly not decimal.
    pub is_evident: bool,
    pub is_bare: bool,
}

impl Spelling {
    /// `text` may end within a word unless it `is_all`.
    pub fn of(text: &[u8], is_all: bool, radix: Radix) -> Self {
        let text = &text[..text.len().min(CHUNK_BYTES)];
        let is_data =
            |line: &[u8]| words(line).next().is_some() && words(line).all(|word| Digits::parse(word, radix).is_some());
        let title_lines = word::lines(text).take_while(|line| !is_data(line) || is_numbered_headings(line)).count();
        let mut spelt: Vec<&[u8]> = word::lines(text).skip(title_lines).flat_map(words).collect();
        if spelt.len() > 1 && (!is_all || text.len() == CHUNK_BYTES) {
            spelt.pop();
        }
        let parsed: Vec<Digits> = spelt.iter().filter_map(|word| Digits::parse(word, radix)).collect();
        let longest = parsed.iter().map(|word| word.values.len()).max().unwrap_or(0);
        let is_bare = parsed.iter().all(|word| !word.has_prefix && !word.is_negative);
        let is_possible = !parsed.is_empty()
            && ONE_IN * (spelt.len() - parsed.len()) <= spelt.len()
            && (title_lines <= parsed.len() || longest >= word::MIN_BIT_STRING);
        // A header such as `a,b,c,d` says nothing of the lines below it.
        let first_line = word::lines(text).nth(title_lines).map_or(0, |line| words(line).count());
        let telling = spelt.get(first_line..).filter(|later| later.len() >= ONE_IN).unwrap_or(&spelt);
        let lettered =
            telling.iter().filter(|word| word::number(word).is_none() && Digits::parse(word, radix).is_some());
        let lettered: usize = lettered.map(|word| word.len().div_ceil(8)).sum();
        let is_evident = match radix {
            // A decimal number has no zero in front.
            Radix::Binary if is_bare => {
                let is_uniform = parsed.iter().rev().skip(1).all(|word| word.values.len() == longest);
                longest > 1 && is_uniform && parsed.iter().any(|word| word.values.len() > 1 && word.values[0] == 0)
            }
            Radix::Binary => parsed.iter().all(|word| word.has_prefix),
            Radix::Hexadecimal => lettered >= LEAST_TELLING_WORDS.max(telling.len() / ONE_IN),
        };
        let bits = longest as u32 * radix.digit_bits() + u32::from(parsed.iter().any(|word| word.is_negative));
        Self {
            radix,
            title_lines: title_lines as u64,
            bits,
            is_possible,
            is_evident: is_possible && is_evident,
            is_bare,
        }
    }

    /// Gives `take` the bytes that `input` spells, as they come.
    pub fn read(self, input: &mut dyn Read, take: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let (mut transcoder, mut text) = (Transcoder::default(), Vec::new());
        let mut speller = Speller::new(self);
        loop {
            let more = read_once(input, CHUNK_BYTES, &mut transcoder.bytes)?;
            transcoder.drain_into(&mut text, !more);
            text.extend((!more).then_some(b'\n'));
            let spelt = text.drain(..).try_for_each(|byte| speller.push(byte));
            take(&speller.bytes)?;
            speller.bytes.clear();
            spelt?;
            if !more {
                return Ok(());
            }
        }
    }
}

struct Speller {
    spelling: Spelling,
    lines_ended: u64,
    previous: u8,
    in_comment: bool,
    word: Vec<u8>,
    /// Of a run: the bits that do not yet make a byte, and their number.
    partial: (u8, u32),
    bytes: Vec<u8>,
}

impl Speller {
    fn new(spelling: Spelling) -> Self {
        let (word, bytes) = (Vec::new(), Vec::new());
        Self { spelling, lines_ended: 0, previous: 0, in_comment: false, word, partial: (0, 0), bytes }
    }

    fn push(&mut self, byte: u8) -> io::Result<()> {
        let previous = std::mem::replace(&mut self.previous, byte);
        if is_delimiter(byte) || self.word.len() == PIECE_BYTES {
            self.end_word()?;
        }
        if word::ends_line(byte) {
            self.lines_ended += u64::from(!(previous == b'\r' && byte == b'\n'));
            self.in_comment = false;
            // A line of packed bits is a frame, and the next starts on a byte.
            let (bits, count) = std::mem::take(&mut self.partial);
            self.bytes.extend((count > 0).then(|| bits << (8 - count)));
        } else if !is_delimiter(byte) && !self.in_comment && self.lines_ended >= self.spelling.title_lines {
            self.word.push(byte);
        }
        Ok(())
    }

    fn end_word(&mut self) -> io::Result<()> {
        let (word, Spelling { radix, bits, .. }) = (std::mem::take(&mut self.word), self.spelling);
        self.in_comment |= starts_comment(&word);
        if word.is_empty() || self.in_comment || is_address(&word) {
            return Ok(());
        }
        let fault = |problem| TextError::Word { line: self.lines_ended + 1, word: word::quoted(&word), problem };
        let digits = Digits::parse(&word, radix).filter(|digits| !digits.is_negative || bits <= MOST_WORD_BITS);
        let digits = digits.ok_or_else(|| fault(Problem::NotInRadix(radix as u32)))?;
        if bits > MOST_WORD_BITS {
            for digit in digits.values {
                self.partial = (self.partial.0 << radix.digit_bits() | digit, self.partial.1 + radix.digit_bits());
                self.bytes.extend((self.partial.1 == 8).then(|| std::mem::take(&mut self.partial).0));
            }
            return Ok(());
        }
        let bytes = bits.div_ceil(8).next_power_of_two();
        if digits.values.len() as u32 * radix.digit_bits() > 8 * bytes {
            return Err(fault(Problem::LongerThanTheRest).into());
        }
        let value = digits.values.iter().fold(0, |value: u32, &digit| value << radix.digit_bits() | u32::from(digit));
        let value = if digits.is_negative { value.wrapping_neg() } else { value };
        self.bytes.extend_from_slice(&value.to_be_bytes()[4 - bytes as usize..]);
        Ok(())
    }
}
