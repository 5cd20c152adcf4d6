//! A table of whole numbers, from a text or an array, before it is known what they stand for.

use std::fmt::Display;

use super::error::MatrixFileError;
use crate::code::definition::{MAX_EDGES, MAX_SIDE};
use crate::fault::{Fault, Result};

/// Stands for an empty cell, or a dash.
pub const BLANK: i32 = i32::MIN;

/// A list of index pairs with their values takes three cells for each one of the matrix.
const MAX_CELLS: usize = 3 * MAX_EDGES;

/// Only the cells that are not 0 are held, since a dense matrix has little else.
#[derive(Default)]
pub struct Table {
    /// Whether its rows are those of an array, and not lines of a text.
    pub is_array: bool,
    rows: Vec<Extent>,
    /// Each cell's column and value.
    cells: Vec<(u32, i32)>,
    /// The length so far of the row that is being added.
    open_len: usize,
}

struct Extent {
    line: u32,
    len: u32,
    cells_end: u32,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    is_of_array: bool,
    /// From 1. In an array it is the row's own number.
    pub line: usize,
    pub len: usize,
    /// The cells that are not 0.
    pub cells: &'a [(u32, i32)],
}

impl Row<'_> {
    pub fn values(self) -> impl Iterator<Item = i32> {
        let mut cells = self.cells.iter().peekable();
        (0..self.len as u32).map(move |column| cells.next_if(|cell| cell.0 == column).map_or(0, |cell| cell.1))
    }

    pub fn filled(self) -> impl Iterator<Item = i32> {
        self.values().filter(|&value| value != BLANK)
    }

    /// Where it stands, for a message.
    pub fn place(self) -> String {
        format!("{} {}", if self.is_of_array { "row" } else { "line" }, self.line)
    }

    pub fn error(self, problem: impl Display) -> Fault {
        Fault::input(MatrixFileError::Malformed { place: self.place(), problem: problem.to_string() })
    }

    pub fn limit(self, count: usize, what: &str, limit: usize) -> Result<()> {
        if count > limit {
            return Err(self.error(format_args!("{count} {what} are past the limit of {limit}")));
        }
        Ok(())
    }
}

impl Table {
    /// An array whose `cells` that are not 0 are given by row, column and value, in any order.
    pub fn of_array(rows: usize, columns: usize, mut cells: Vec<(u32, u32, i32)>) -> Self {
        cells.sort_unstable();
        let extent = |row: u32| {
            let cells_end = cells.partition_point(|cell| cell.0 <= row) as u32;
            Extent { line: row + 1, len: columns as u32, cells_end }
        };
        let rows = (0..rows as u32).map(extent).collect();
        Self { is_array: true, rows, cells: cells.into_iter().map(|cell| (cell.1, cell.2)).collect(), open_len: 0 }
    }

    pub fn limit_cells(count: usize) -> Result<()> {
        if count > MAX_CELLS { Err(Fault::input(MatrixFileError::TooManyOnes)) } else { Ok(()) }
    }

    /// Adds a cell to the row that starts on `line`.
    pub fn push(&mut self, line: usize, value: i32) -> Result<()> {
        self.cells.extend((value != 0).then_some((self.open_len as u32, value)));
        self.open_len += 1;
        let row = Row { is_of_array: self.is_array, line, len: 0, cells: &[] };
        row.limit(self.open_len, "columns", MAX_SIDE)?;
        Self::limit_cells(self.cells.len())?;
        row.limit(self.rows.len(), "rows", MAX_EDGES)
    }

    /// Ends the row that starts on `line`, if it has any cells.
    pub fn end_row(&mut self, line: usize) {
        if self.open_len > 0 {
            let len = std::mem::take(&mut self.open_len) as u32;
            self.rows.push(Extent { line: line as u32, len, cells_end: self.cells.len() as u32 });
        }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows.iter().enumerate().map(|(index, row)| {
            let start = index.checked_sub(1).map_or(0, |before| self.rows[before].cells_end);
            let cells = &self.cells[start as usize..row.cells_end as usize];
            Row { is_of_array: self.is_array, line: row.line as usize, len: row.len as usize, cells }
        })
    }

    /// The cells of every row, which must be equally many.
    pub fn width(&self) -> Result<usize> {
        let first = self.rows().next().ok_or_else(|| Fault::input(MatrixFileError::Empty))?;
        match self.rows().find(|row| row.len != first.len) {
            Some(row) => Err(row.error(format_args!(
                "expected {} entries, as on {}, found {}",
                first.len,
                first.place(),
                row.len
            ))),
            None => Ok(first.len),
        }
    }

    /// A copy of the table from row `first_row` on, with only the cells for whose column and value `is_kept` holds.
    pub fn filtered(&self, first_row: usize, is_kept: impl Fn(usize, i32) -> bool) -> Result<Self> {
        let mut table = Self { is_array: self.is_array, ..Self::default() };
        for row in self.rows().skip(first_row) {
            let mut kept = row.values().enumerate().filter(|&(column, value)| is_kept(column, value));
            kept.try_for_each(|(_, value)| table.push(row.line, value))?;
            table.end_row(row.line);
        }
        Ok(table)
    }

    pub fn has(&self, is_wanted: impl Fn(i32) -> bool) -> bool {
        self.cells.iter().any(|cell| is_wanted(cell.1))
    }

    pub fn has_zeros(&self) -> bool {
        self.rows().any(|row| row.cells.len() < row.len)
    }
}
