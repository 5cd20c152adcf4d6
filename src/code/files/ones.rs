//! The ones of a matrix, in whatever order a file gives them.

use super::error::MatrixFileError;
use crate::code::SparseMatrix;
use crate::code::definition::{MAX_EDGES, MAX_SIDE};
use crate::fault::{Fault, Result};

#[derive(Default)]
pub struct Ones(Vec<[u32; 2]>);

/// The numbers of rows and columns, if a matrix can have so many.
pub fn shape(rows: i64, columns: i64) -> Result<[usize; 2]> {
    if [rows, columns].iter().any(|side| !(1..=MAX_SIDE as i64).contains(side)) {
        return Err(Fault::input(MatrixFileError::Shape { rows, columns }));
    }
    Ok([rows as usize, columns as usize])
}

impl Ones {
    /// The caller has checked that the place lies within the matrix.
    pub fn add(&mut self, row: usize, column: usize) -> Result<()> {
        if self.0.len() == MAX_EDGES {
            return Err(Fault::input(MatrixFileError::TooManyOnes));
        }
        self.0.push([row as u32, column as u32]);
        Ok(())
    }

    /// The matrix, or else a place that was given twice.
    pub fn into_matrix(mut self, rows: usize, columns: usize) -> Result<SparseMatrix, [usize; 2]> {
        self.0.sort_unstable();
        if let Some(pair) = self.0.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(pair[0].map(|index| index as usize));
        }
        let mut rest = self.0.as_slice();
        let row = |row: u32| {
            let count = rest.iter().take_while(|one| one[0] == row).count();
            rest.split_off(..count).unwrap_or_default().iter().map(|one| one[1])
        };
        Ok(SparseMatrix::from_rows(columns, (0..rows as u32).map(row)))
    }

    /// As `into_matrix`, but a place that was given twice is an error that names no line.
    pub fn into_distinct(self, rows: usize, columns: usize) -> Result<SparseMatrix> {
        self.into_matrix(rows, columns).map_err(|[row, column]| Fault::input(MatrixFileError::Twice { row, column }))
    }
}
