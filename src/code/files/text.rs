//! Lines of numbers, and errors that name them.

use std::fmt::{Arguments, Display};
use std::io::{self, Write};
use std::ops::RangeInclusive;

use super::error::MatrixFileError;
use crate::code::definition::{MAX_EDGES, MAX_SIDE};
use crate::fault::{Fault, Result};

/// What a spreadsheet writes in place of a value. These start no comment.
const CELL_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

pub fn error(line: usize, message: impl Display) -> Fault {
    Fault::input(MatrixFileError::Malformed { place: format!("line {line}"), problem: message.to_string() })
}

/// A line that is not blank, without its comment.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    /// With the tabs at its ends, which may stand for empty cells.
    pub untrimmed: &'a str,
}

impl<'a> Line<'a> {
    pub fn new(number: usize, untrimmed: &'a str) -> Self {
        Self { number, text: untrimmed.trim_ascii(), untrimmed }
    }

    pub fn fields(&self) -> std::str::SplitAsciiWhitespace<'a> {
        self.text.split_ascii_whitespace()
    }

    pub fn error(&self, message: impl Display) -> Fault {
        error(self.number, message)
    }

    pub fn unexpected(&self, expected: impl Display, found: &str) -> Fault {
        match found.char_indices().nth(24) {
            _ if found.is_empty() => self.error(format_args!("expected {expected}, found the end of the line")),
            Some((end, _)) => self.error(format_args!("expected {expected}, found {:?}...", &found[..end])),
            None => self.error(format_args!("expected {expected}, found {found:?}")),
        }
    }

    /// The whole number that `field` of this line holds.
    pub fn integer(&self, field: Option<&str>, what: impl Display, range: RangeInclusive<usize>) -> Result<usize> {
        let field = field.unwrap_or_default();
        let number = field.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| self.unexpected(format_args!("{what} from {} to {}", range.start(), range.end()), field))
    }

    /// The number of rows or columns that `field` holds.
    pub fn side(&self, field: Option<&str>, what: &str) -> Result<usize> {
        let field = field.unwrap_or_default();
        if let Ok(size) = field.parse::<u128>() {
            self.limit(size, what, MAX_SIDE)?;
        }
        self.integer(Some(field), format_args!("a number of {what}"), 1..=MAX_SIDE)
    }

    pub fn limit(&self, count: u128, what: &str, limit: usize) -> Result<()> {
        match count > limit as u128 {
            true => Err(self.error(format_args!("{count} {what} are past the limit of {limit}"))),
            false => Ok(()),
        }
    }

    pub fn limit_edges(&self, edges: usize) -> Result<()> {
        self.limit(edges as u128, "ones", MAX_EDGES)
    }
}

#[derive(Clone)]
pub struct Lines<'a> {
    rest: std::str::Lines<'a>,
    number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text.lines(), number: 0 }
    }

    pub fn expect(&mut self, what: Arguments<'_>) -> Result<Line<'a>> {
        self.next().ok_or_else(|| error(self.number + 1, format_args!("expected {what}, found the end of the file")))
    }

    pub fn expect_end(&mut self) -> Result<()> {
        self.next().map_or(Ok(()), |line| Err(line.unexpected("the end of the file", line.text)))
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        self.rest.find_map(|line| {
            self.number += 1;
            let starts_comment =
                |&(at, _): &(usize, &str)| !CELL_ERRORS.iter().any(|error| line[at..].starts_with(error));
            let end = line.match_indices(['#', '%']).find(starts_comment).map_or(line.len(), |(at, _)| at);
            // A spreadsheet writes an empty row as its delimiters. Pasted code may come with its fences.
            let is_blank = line[..end].bytes().all(|byte| byte.is_ascii_whitespace() || b",;\"".contains(&byte));
            (!is_blank && !line.starts_with("```")).then(|| Line::new(self.number, &line[..end]))
        })
    }
}

pub fn write_line(target: &mut impl Write, numbers: impl IntoIterator<Item = impl Display>) -> io::Result<()> {
    let mut separator = "";
    for number in numbers {
        write!(target, "{separator}{number}")?;
        separator = " ";
    }
    writeln!(target)
}
