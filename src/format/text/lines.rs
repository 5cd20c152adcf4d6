//! Tells lines of values from titles.
//!
//! Dropping a value would shift all that follow, so once the values have begun, a line is skipped only if it clearly
//! is a heading such as `Frame 2`. A stray word in any other line is an error.

use std::io;

use super::error::{Problem, TextError};
use super::word;

/// A line with more numbers in a row than this is no title.
pub const MAX_TITLE_RUN: usize = 8;

/// When this many lines in a row start with the next whole number, those are row numbers.
pub const NUMBERED_LINES: usize = 12;

/// The lines that have held values.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rows {
    pub count: u64,
    /// The values in the first, and whether any other has had more or fewer.
    pub width: u64,
    pub is_ragged: bool,
}

#[derive(Default)]
pub struct Lines {
    pub rows: Rows,
    lines_ended: u64,
    line: Line,
    /// The number of values in the latest line that had any.
    previous_values: u64,
    /// The latest word of a title: a column heading may come again.
    heading: Vec<u8>,
    /// The first value of the latest line of several, and for how many lines that has gone up by one.
    row_number: f32,
    numbered_lines: usize,
}

#[derive(Default)]
struct Line {
    first_value: Option<f32>,
    /// The values given out. From the first on, the line is known to be data.
    values: u64,
    /// Until then: the numbers since the latest other word, that word, and how many there were of each kind.
    held: Vec<f32>,
    word: Vec<u8>,
    numbers: usize,
    words: usize,
    starts_with_letter: bool,
    /// Whether the words name a list, as in `llr = [` or `array(`.
    opens_list: bool,
    /// Commas and semicolons since the latest number.
    separators: usize,
    quotes: usize,
}

impl Lines {
    pub fn has_values(&self) -> bool {
        self.previous_values > 0
    }

    pub fn ended(&self) -> u64 {
        self.lines_ended
    }

    /// Counts a row that was read elsewhere, which has so many `values` and takes so many `lines`.
    pub fn pass(&mut self, values: u64, lines: usize) {
        self.lines_ended += lines as u64;
        if values > 0 {
            let width = if self.rows.count == 0 { values } else { self.rows.width };
            self.rows = Rows { count: self.rows.count + 1, width, is_ragged: self.rows.is_ragged || values != width };
            self.previous_values = values;
        }
    }

    pub fn is_data(&self) -> bool {
        self.line.values > 0
    }

    pub fn is_wordless(&self) -> bool {
        self.line.words == 0
    }

    pub fn may_be_data(&self) -> bool {
        let line = &self.line;
        line.words == 0 || line.opens_list || line.word.ends_with(b":") || line.word.ends_with(b"=")
    }

    pub fn delimiter(&mut self, byte: u8) {
        match byte {
            b',' | b';' => self.line.separators += 1,
            b'"' => self.line.quotes += 1,
            b'[' | b'{' | b'(' if self.line.held.is_empty() => {
                // "Capture (2)" is a title.
                self.line.opens_list |= byte != b'(' || self.line.word.ends_with(b"=");
            }
            _ => {}
        }
    }

    pub fn number(&mut self, value: f32, values: &mut Vec<f32>) -> io::Result<()> {
        let line = &mut self.line;
        // Spreadsheets and pandas write NaN as an empty cell.
        let empty_cells = std::mem::take(&mut line.separators).saturating_sub(1);
        if empty_cells > 0 && (line.values > 0 || !line.held.is_empty()) {
            if empty_cells > MAX_TITLE_RUN {
                return Err(self.fault(value.to_string().as_bytes(), Problem::AfterEmptyCells(empty_cells)));
            }
            (0..empty_cells).try_for_each(|_| self.number(f32::NAN, values))?;
        }
        let line = &mut self.line;
        line.first_value.get_or_insert(value);
        if line.values > 0 || self.previous_values > 0 && line.words == 0 {
            line.values += 1;
            values.push(value);
            return Ok(());
        }
        line.held.push(value);
        line.numbers += 1;
        if line.held.len() > MAX_TITLE_RUN {
            if !self.may_be_data() {
                return Err(self.not_a_number(&self.line.word));
            }
            self.release(values);
        }
        Ok(())
    }

    pub fn other_word(&mut self, word: &[u8]) -> io::Result<()> {
        // NumPy ends an array's repr with this.
        if word.starts_with(b"dtype=") {
            return Ok(());
        }
        if self.is_data() || word == b"..." && !self.line.held.is_empty() {
            return Err(self.not_a_number(word));
        }
        let line = &mut self.line;
        line.starts_with_letter |= line.words + line.numbers == 0 && word[0].is_ascii_alphabetic();
        line.words += 1;
        line.opens_list = false;
        line.held.clear();
        word.clone_into(&mut line.word);
        Ok(())
    }

    pub fn end_line(&mut self, values: &mut Vec<f32>) -> io::Result<()> {
        // In a table of one column, pandas writes an empty cell as "".
        if let Line { first_value: None, words: 0, separators: 0, quotes: 2, .. } = self.line {
            self.number(f32::NAN, values)?;
        }
        let line = &self.line;
        if line.words == 0 || line.opens_list {
            self.release(values);
        } else if !self.is_data() {
            // A lone word among lone values is more likely a bad value than a heading.
            // So is a word and a number that cannot count anything, as in "about -1.5".
            let is_no_count = line.first_value.is_some_and(|value| value < 0.0 || value.fract() != 0.0);
            let is_noted_value = (line.words, line.numbers) == (1, 1) && is_no_count;
            let stands_out = line.words + line.numbers > 1 && !is_noted_value || self.previous_values > 1;
            let is_heading = line.starts_with_letter && line.numbers <= line.words && stands_out;
            if self.has_values() && !is_heading && line.word != self.heading {
                return Err(self.not_a_number(&line.word));
            }
            self.heading.clone_from(&line.word);
        }
        if self.is_data() {
            self.refuse_row_numbers()?;
        }
        let ended = std::mem::take(&mut self.line);
        self.pass(ended.values, 1);
        Ok(())
    }

    fn refuse_row_numbers(&mut self) -> io::Result<()> {
        let Some(first) = self.line.first_value.filter(|_| self.line.values > 1 && self.is_wordless()) else {
            return Ok(());
        };
        self.numbered_lines = if first - self.row_number == 1.0 { self.numbered_lines + 1 } else { 1 };
        self.row_number = first;
        if self.numbered_lines < NUMBERED_LINES {
            return Ok(());
        }
        Err(self.fault(first.to_string().as_bytes(), Problem::RowNumber))
    }

    fn release(&mut self, values: &mut Vec<f32>) {
        self.line.values += self.line.held.len() as u64;
        values.append(&mut self.line.held);
    }

    fn not_a_number(&self, word: &[u8]) -> io::Error {
        self.fault(word, if word == b"..." { Problem::Ellipsis } else { Problem::NotANumber })
    }

    /// An error that names the current line and `word`.
    pub fn fault(&self, word: &[u8], problem: Problem) -> io::Error {
        TextError::Word { line: self.lines_ended + 1, word: word::quoted(word), problem }.into()
    }
}
