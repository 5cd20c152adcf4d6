//! Reads a table row by row, so that every cell keeps its place.

use std::io;

use super::cells::{self, Cell};
use super::commas::Comma;
use super::error::Problem;
use super::plan::{Plan, Role};
use super::scanner::Scanner;
use super::word;

/// A row is held until it ends. One of the longest frame that a matrix can have fits in this.
const MOST_ROW_BYTES: usize = 128 << 20;

pub struct Table {
    plan: Plan,
    is_all_values: bool,
    /// How much of the unfinished row has been searched for its end, and whether that point is within quotes.
    searched: usize,
    in_quotes: bool,
    /// The values of the row in hand.
    row: Vec<f32>,
}

impl Table {
    pub fn new(plan: Plan, scanner: &mut Scanner) -> Self {
        scanner.comma = Some(if plan.delimiter == b',' { Comma::Separator } else { Comma::Decimal });
        let is_all_values = !plan.roles.contains(&Role::LeftOut);
        Self { plan, is_all_values, searched: 0, in_quotes: false, row: Vec::new() }
    }

    /// Appends the values of the whole rows at the start of `text`, and returns how many bytes that used. Lines that
    /// are no rows of the table go to `scanner`.
    pub fn scan(
        &mut self,
        text: &[u8],
        at_end: bool,
        scanner: &mut Scanner,
        values: &mut Vec<f32>,
    ) -> io::Result<usize> {
        let mut rest = text;
        loop {
            let is_title = scanner.lines.ended() < self.plan.title_lines;
            let end = self.row_end(rest, is_title);
            if end.unwrap_or(rest.len()) > MOST_ROW_BYTES || end.is_none() && at_end && self.in_quotes {
                return Err(scanner.lines.fault(rest, Problem::EndlessRow));
            }
            let (row, used) = match end.map(|end| (end, &rest[end..])) {
                Some((end, [b'\r', b'\n', ..])) => (&rest[..end], end + 2),
                // A line feed may yet follow.
                Some((_, [b'\r'])) if !at_end => break,
                Some((end, _)) => (&rest[..end], end + 1),
                None if at_end && !rest.is_empty() => (rest, rest.len()),
                None => break,
            };
            if is_title || cells::is_blank(row) {
                scanner.lines.pass(0, 1);
            } else {
                self.read_row(row, scanner, values)?;
            }
            (rest, self.searched) = (&rest[used..], 0);
        }
        if at_end {
            scanner.scan(&[], true, values)?;
        }
        Ok(text.len() - rest.len())
    }

    /// Where the row at the start of `text` ends. A quoted remark may span lines.
    fn row_end(&mut self, text: &[u8], is_title: bool) -> Option<usize> {
        while let Some(&byte) = text.get(self.searched) {
            if word::ends_line(byte) && !self.in_quotes {
                return Some(self.searched);
            }
            if byte == b'"' && !is_title && !self.is_all_values {
                let starts_a_cell =
                    text[..self.searched].last().is_none_or(|&last| last == self.plan.delimiter || last == b'"');
                self.in_quotes = !self.in_quotes && starts_a_cell;
            }
            self.searched += 1;
        }
        None
    }

    fn read_row(&mut self, row: &[u8], scanner: &mut Scanner, values: &mut Vec<f32>) -> io::Result<()> {
        let (cells, roles) = (cells::split(row, self.plan.delimiter), &self.plan.roles);
        let is_full = cells.len() == roles.len();
        let is_heading =
            roles.len() > 1 && Cell::of(cells[0]) == Cell::Words && cells[1..].iter().all(|cell| cell.is_empty());
        let has_several_values = || roles.iter().filter(|&&role| role == Role::Values).nth(1).is_some();
        if cells == self.plan.header || is_heading && (roles[0] != Role::Values || has_several_values()) {
            scanner.lines.pass(0, word::lines(row).count());
            return Ok(());
        }
        if self.is_all_values && (!is_full || cells.iter().all(|cell| Cell::of(cell).number().is_none())) {
            return scanner.scan(&[row, b" \n"].concat(), false, values).map(drop);
        }
        self.row.clear();
        // A remark may hold the delimiter.
        let beyond = if roles.last() == Some(&Role::Values) { Role::Margin } else { roles[roles.len() - 1] };
        for (column, cell) in cells.iter().enumerate() {
            match roles.get(column).copied().unwrap_or(beyond) {
                Role::LeftOut => {}
                Role::Margin if Cell::of(cell).number().is_none_or(f32::is_nan) => {}
                Role::Margin => return Err(scanner.lines.fault(cell, Problem::OutsideTheTable)),
                Role::Values => self.row.push(match Cell::of(cell) {
                    Cell::Number(value) => value,
                    Cell::Empty => f32::NAN,
                    Cell::List | Cell::Words => return Err(scanner.lines.fault(cell, Problem::NotANumber)),
                }),
            }
        }
        // Some programs leave out the empty cells at the end of a row.
        if self.row.is_empty() && !has_several_values() {
            self.row.push(f32::NAN);
        }
        scanner.lines.pass(self.row.len() as u64, word::lines(row).count());
        values.extend_from_slice(&self.row);
        Ok(())
    }
}
