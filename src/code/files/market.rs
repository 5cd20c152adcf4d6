//! The Matrix Market exchange format, with a row for each check.

use std::io::{self, Write};

use super::cells;
use super::text::{self, Line, Lines, write_line};
use crate::code::SparseMatrix;
use crate::fault::Result;

/// The `%%MatrixMarket` line, if it stands among the comments that open the file.
pub fn banner(text: &str) -> Option<Line<'_>> {
    let lines = text.lines().zip(1..).map(|(text, number)| Line::new(number, text));
    let mut comments = lines.take_while(|line| line.text.is_empty() || line.text.starts_with(['%', '#']));
    comments.find(|line| line.fields().next().is_some_and(|word| word.eq_ignore_ascii_case("%%MatrixMarket")))
}

/// What the banner says of the entries.
struct Kind {
    /// Every cell is given, column by column and without indices.
    array: bool,
    /// Entries have no value.
    pattern: bool,
    /// Only the lower triangle is given.
    symmetric: bool,
}

fn kind(text: &str) -> Result<Kind> {
    let line = banner(text).ok_or_else(|| text::error(1, "expected %%MatrixMarket"))?;
    let mut words = line.fields().skip(1);
    let mut word = |choices: &[&'static str]| {
        let word = words.next().unwrap_or_default();
        let known = choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(word));
        known.ok_or_else(|| line.unexpected(choices.join(" or "), word))
    };
    word(&["matrix"])?;
    Ok(Kind {
        array: word(&["coordinate", "array"])? == "array",
        pattern: word(&["integer", "unsigned-integer", "real", "double", "pattern"])? == "pattern",
        symmetric: word(&["general", "symmetric"])? == "symmetric",
    })
}

pub fn read(text: &str) -> Result<SparseMatrix> {
    let kind = kind(text)?;
    let mut lines = Lines::new(text);
    let header = lines.expect(format_args!("the numbers of rows, columns and entries"))?;
    let mut sizes = header.fields();
    let (rows, columns) = (header.side(sizes.next(), "rows")?, header.side(sizes.next(), "columns")?);
    if kind.symmetric && rows != columns {
        return Err(header.error(format_args!("expected a symmetric matrix to be square, found {rows} x {columns}")));
    }
    let mut cells = (0..columns).flat_map(|j| (if kind.symmetric { j } else { 0 }..rows).map(move |i| (i, j)));
    let entries = match (kind.array, kind.symmetric) {
        (false, _) => header.integer(sizes.next(), "a number of entries", 0..=rows.saturating_mul(columns))?,
        (true, false) => rows.saturating_mul(columns),
        (true, true) => rows.saturating_mul(rows + 1) / 2,
    };
    if !kind.array {
        header.limit_edges(entries)?;
    }

    let mut ones = Vec::new();
    for entry in 1..=entries {
        let line = lines.expect(format_args!("entry {entry} of {entries}"))?;
        let mut fields = line.fields();
        let mut index = |what, count| line.integer(fields.next(), what, 1..=count).map(|index| index - 1);
        let (row, column) = match kind.array {
            true => cells.next().unwrap_or_default(),
            false => (index("a row index", rows)?, index("a column index", columns)?),
        };
        let value = if kind.pattern { "1" } else { fields.next().unwrap_or_default() };
        let bit = cells::number(value).filter(|bit| matches!(bit, 0 | 1));
        if bit.ok_or_else(|| line.unexpected("a value of 0 or 1", value))? == 1 {
            ones.push((row as u32, column as u32, line.number as u32));
            if kind.symmetric && row != column {
                ones.push((column as u32, row as u32, line.number as u32));
            }
            line.limit_edges(ones.len())?;
        }
        if let Some(extra) = fields.next() {
            return Err(line.unexpected("the end of the line", extra));
        }
    }
    lines.expect_end()?;

    ones.sort_unstable();
    if let Some(&[(row, column, first), (.., again)]) = ones.windows(2).find(|x| (x[0].0, x[0].1) == (x[1].0, x[1].1)) {
        let message = format!("expected a new entry, but line {first} has row {}, column {} too", row + 1, column + 1);
        return Err(text::error(again as usize, message));
    }
    let mut rest = ones.as_slice();
    let row = |row: u32| {
        let count = rest.iter().take_while(|one| one.0 == row).count();
        rest.split_off(..count).unwrap_or_default().iter().map(|one| one.1)
    };
    Ok(SparseMatrix::from_rows(columns, (0..rows as u32).map(row)))
}

pub fn write(matrix: &SparseMatrix, target: &mut impl Write) -> io::Result<()> {
    writeln!(target, "%%MatrixMarket matrix coordinate integer general")?;
    write_line(target, [matrix.checks(), matrix.columns(), matrix.edges()])?;
    for (row, number) in matrix.rows().zip(1u32..) {
        row.iter().try_for_each(|column| write_line(target, [number, column + 1, 1]))?;
    }
    Ok(())
}
