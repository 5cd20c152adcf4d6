//! MacKay's alist format: the weights, the rows of each column, and then the columns of each row.

use std::fmt::Arguments;
use std::io::{self, Write};

use super::text::{self, Line, Lines, write_line};
use crate::code::SparseMatrix;
use crate::code::definition::MAX_SIDE;
use crate::fault::Result;

/// AFF3CT may add a section that starts like this.
const INFO_HEADING: &str = "# Positions of the information bits";

/// One half of the file.
#[derive(Clone, Copy)]
struct Side {
    name: &'static str,
    count: usize,
}

/// The numbers of a file, in records such as the list of one column.
struct Records<'a> {
    lines: Lines<'a>,
    line: Line<'a>,
    fields: std::iter::Peekable<std::str::SplitAsciiWhitespace<'a>>,
    /// Each record is one line. Otherwise line breaks mean nothing.
    by_line: bool,
}

impl<'a> Records<'a> {
    fn next_line(&mut self, what: Arguments<'_>) -> Result<()> {
        self.line = self.lines.expect(what)?;
        self.fields = self.line.fields().peekable();
        Ok(())
    }

    fn start(&mut self, what: Arguments<'_>) -> Result<()> {
        if self.by_line { self.next_line(what) } else { Ok(()) }
    }

    fn field(&mut self) -> Option<&'a str> {
        if !self.by_line && self.fields.peek().is_none() {
            self.next_line(format_args!("a number")).ok()?;
        }
        self.fields.next()
    }

    /// The next record's fields that are `wanted`, which should number `count`.
    fn record(&mut self, count: usize, wanted: impl Fn(&&str) -> bool) -> impl Iterator<Item = &'a str> {
        let limit = if self.by_line { usize::MAX } else { count };
        std::iter::from_fn(|| self.field()).filter(wanted).take(limit)
    }

    fn weights(&mut self, side: Side, largest: usize) -> Result<(Vec<usize>, usize)> {
        let Side { name, count } = side;
        self.start(format_args!("the weights of {count} {name}s"))?;
        let line = self.line;
        let weight = |field| line.integer(Some(field), format_args!("a {name} weight"), 0..=largest);
        let weights: Vec<_> = self.record(count, |_| true).take(count).map(weight).collect::<Result<_>>()?;
        let found = weights.len() + self.record(0, |_| true).count();
        if found != count {
            return Err(line.error(format_args!("expected the weights of {count} {name}s, found {found}")));
        }
        line.limit_edges(weights.iter().sum())?;
        Ok((weights, line.number))
    }

    /// The lists of one half as the rows of a matrix, and the line of each.
    fn lists(&mut self, side: Side, other: Side, weights: &(Vec<usize>, usize)) -> Result<(SparseMatrix, Vec<usize>)> {
        let ((weights, weights_line), name, entry) = (weights, side.name, other.name);
        let (mut ones, mut line_numbers) = (Vec::new(), Vec::new());
        for (&weight, index) in weights.iter().zip(1..) {
            // An empty list is a line of padding, or a blank line that has been skipped.
            let padding = |line: Line<'_>| line.fields().all(|field| field == "0");
            if weight == 0 && !self.lines.clone().next().is_some_and(padding) {
                line_numbers.push(*weights_line);
                continue;
            }
            self.start(format_args!("the {entry}s of {name} {index} of {}", side.count))?;
            let (line, start) = (self.line, ones.len());
            for field in self.record(weight, |field| *field != "0") {
                let number = line.integer(Some(field), format_args!("a {entry} index"), 1..=other.count)?;
                ones.push(number as u32 - 1);
            }
            let list = &mut ones[start..];
            if list.len() != weight {
                return Err(line.error(format_args!(
                    "expected {weight} {entry}s for {name} {index}, its weight on line {weights_line}, found {}",
                    list.len()
                )));
            }
            list.sort_unstable();
            if let Some(pair) = list.windows(2).find(|pair| pair[0] == pair[1]) {
                let twice = pair[0] + 1;
                return Err(line.error(format_args!("expected distinct {entry}s, found {entry} {twice} twice")));
            }
            line_numbers.push(line.number);
        }
        let mut rest = ones.as_slice();
        let lists = weights.iter().map(|&weight| rest.split_off(..weight).unwrap_or_default().iter().copied());
        Ok((SparseMatrix::from_rows(other.count, lists), line_numbers))
    }
}

/// A file that is sound with its line breaks ignored is taken too. Errors come from the reading by lines, which
/// can tell where a list went wrong.
///
/// Also returns the positions of the information bits, if the file lists them.
pub fn read(text: &str) -> Result<(SparseMatrix, Option<Vec<u32>>)> {
    let lists = text.find(INFO_HEADING).map_or(text, |at| &text[..at]);
    let matrix = read_records(lists, true).or_else(|error| read_records(lists, false).map_err(|_| error))?;
    let first_line = lists.matches('\n').count() + 1;
    let section = Lines::new(text).skip_while(|line| line.number <= first_line);
    let info = (lists.len() < text.len()).then(|| info_positions(section, first_line, matrix.columns())).transpose()?;
    Ok((matrix, info))
}

/// Their count, and then each of them, from 0.
fn info_positions<'a>(lines: impl Iterator<Item = Line<'a>>, heading: usize, columns: usize) -> Result<Vec<u32>> {
    let mut fields = lines.flat_map(|line| line.fields().map(move |field| (line, field)));
    let (first, count) =
        fields.next().ok_or_else(|| text::error(heading, "expected the information bits to follow"))?;
    let count = first.integer(Some(count), "a number of information bits", 1..=columns)?;
    let position = |(line, field): (Line<'_>, _)| Ok(line.integer(Some(field), "a position", 0..=columns - 1)? as u32);
    let positions: Vec<u32> = fields.map(position).collect::<Result<_>>()?;
    if positions.len() != count {
        return Err(first.error(format_args!("expected {count} positions to follow, found {}", positions.len())));
    }
    Ok(positions)
}

fn read_records(text: &str, by_line: bool) -> Result<SparseMatrix> {
    let line = Line::new(0, "");
    let mut records = Records { lines: Lines::new(text), line, fields: line.fields().peekable(), by_line };
    records.start(format_args!("the numbers of columns and rows"))?;
    let (first, second) = (records.field(), records.field());
    let columns = Side { name: "column", count: records.line.side(first, "columns")? };
    let rows = Side { name: "row", count: records.line.side(second, "rows")? };
    records.start(format_args!("the largest column weight and the largest row weight"))?;
    let (first, second) = (records.field(), records.field());
    let largest_column = records.line.integer(first, "the largest column weight", 0..=MAX_SIDE)?;
    let largest_row = records.line.integer(second, "the largest row weight", 0..=MAX_SIDE)?;

    let column_weights = records.weights(columns, largest_column.min(rows.count))?;
    let row_weights = records.weights(rows, largest_row.min(columns.count))?;
    let (by_column, column_lines) = records.lists(columns, rows, &column_weights)?;
    let (matrix, row_lines) = records.lists(rows, columns, &row_weights)?;
    records.by_line = false;
    if let Some(field) = records.record(1, |field| *field != "0").last() {
        return Err(records.line.unexpected("the end of the file", field));
    }

    for (row, (listed, implied)) in matrix.rows().zip(by_column.transposed().rows()).enumerate() {
        let lacking = |from: &[u32], all: &[u32]| all.iter().copied().find(|one| from.binary_search(one).is_err());
        let (column, here, there) = match (lacking(listed, implied), lacking(implied, listed)) {
            (_, Some(column)) => (column as usize, "lists", "lacks"),
            (Some(column), _) => (column as usize, "lacks", "lists"),
            _ => continue,
        };
        let (row_line, column_line, row, column) = (row_lines[row], column_lines[column], row + 1, column + 1);
        return Err(text::error(
            row_line,
            format_args!(
                "expected both halves to agree, but row {row} {here} column {column}, \
                 while column {column} on line {column_line} {there} row {row}"
            ),
        ));
    }
    Ok(matrix)
}

pub fn write(matrix: &SparseMatrix, info: Option<&[u32]>, target: &mut impl Write) -> io::Result<()> {
    let halves = [&matrix.transposed(), matrix];
    let largest = halves.map(|half| half.rows().map(<[u32]>::len).max().unwrap_or(0));
    write_line(target, [matrix.columns(), matrix.checks()])?;
    write_line(target, largest)?;
    halves.iter().try_for_each(|half| write_line(target, half.rows().map(<[u32]>::len)))?;
    for (half, largest) in halves.into_iter().zip(largest) {
        // Some readers need the padding, but one heavy row must not make the file quadratic.
        let padded = if largest.saturating_mul(half.checks()) <= 16 * half.edges() { largest } else { 0 };
        for list in half.rows() {
            let padding = std::iter::repeat_n(0, padded.max(1).saturating_sub(list.len()));
            write_line(target, list.iter().map(|index| index + 1).chain(padding))?;
        }
    }
    if let Some(positions) = info {
        writeln!(target, "\n{INFO_HEADING} in the codewords:\n{}", positions.len())?;
        write_line(target, positions)?;
    }
    Ok(())
}
