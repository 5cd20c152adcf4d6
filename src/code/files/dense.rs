//! A table of 0s and 1s with a line for each check, as people type it and numerical programs print it.

use super::text::{self, Line, Lines};
use crate::code::SparseMatrix;
use crate::code::definition::MAX_SIDE;
use crate::fault::Result;

/// The entries of a row: its fields, or its characters if nothing separates them.
fn cells<'a>(line: Line<'a>) -> Box<dyn Iterator<Item = &'a str> + 'a> {
    let separates = |c: char| c.is_ascii_whitespace() || ",;[]".contains(c);
    let fields = line.text.split(separates).filter(|field| !field.is_empty());
    match fields.clone().nth(1) {
        Some(_) => Box::new(fields),
        None => Box::new(fields.flat_map(|field| field.split_inclusive(|_| true))),
    }
}

/// Whether a file that starts with `line` is a table.
pub fn is_row(line: Line<'_>) -> bool {
    cells(line).all(|cell| text::bit(cell).is_some())
}

pub fn read(text: &str) -> Result<SparseMatrix> {
    let (mut rows, mut edges, mut first) = (Vec::new(), 0, None);
    for line in Lines::new(text) {
        let count = cells(line).count();
        if count == 0 {
            continue;
        }
        line.limit(count as u128, "columns", MAX_SIDE)?;
        line.limit(rows.len() as u128 + 1, "rows", MAX_SIDE)?;
        let (columns, number) = *first.get_or_insert((count, line.number));
        if count != columns {
            return Err(line.error(format_args!("expected {columns} entries, as on line {number}, found {count}")));
        }
        let mut row = Vec::new();
        for (cell, column) in cells(line).zip(0..) {
            if text::bit(cell).ok_or_else(|| line.unexpected("0 or 1", cell))? {
                row.push(column);
            }
        }
        edges += row.len();
        line.limit_edges(edges)?;
        rows.push(row);
    }
    let (columns, _) = first.ok_or_else(|| text::error(1, "expected a row of 0s and 1s"))?;
    Ok(SparseMatrix::from_rows(columns, rows))
}
