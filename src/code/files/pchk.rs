//! The `.pchk` files of Radford Neal's LDPC software.
//!
//! They hold little-endian 32-bit numbers: a mark, the numbers of rows and columns, then for each row its negated
//! number and its columns, all from 1, and at last a 0.

use super::error::MatrixFileError;
use super::ones::{self, Ones};
use crate::code::SparseMatrix;
use crate::fault::{Fault, Result};

pub const MARK: [u8; 4] = [0x80, b'P', 0, 0];

pub fn read(bytes: &[u8]) -> Result<SparseMatrix> {
    let error = |index: usize, problem: String| {
        Fault::input(MatrixFileError::Malformed { place: format!("byte {}", 4 * index), problem })
    };
    let words = bytes.as_chunks().0;
    let word = |index: usize| match words.get(index) {
        Some(&word) => Ok(i64::from(i32::from_le_bytes(word))),
        None => Err(error(index, "expected the 0 that ends a pchk file, found the end of the file".into())),
    };
    let [rows, columns] = ones::shape(word(1)?, word(2)?)?;
    let (mut ones, mut row, mut index) = (Ones::default(), None, 3);
    loop {
        let number = word(index)?;
        let place = number.unsigned_abs() as usize;
        match (number, row) {
            (0, _) if bytes.len() == 4 * (index + 1) => return ones.into_distinct(rows, columns),
            (0, _) => return Err(error(index + 1, "expected the end of the file".into())),
            (..0, _) if place <= rows => row = Some(place - 1),
            (1.., Some(row)) if place <= columns => ones.add(row, place - 1)?,
            _ => {
                return Err(error(
                    index,
                    format!("expected a row or column of a {rows} x {columns} matrix, found {number}"),
                ));
            }
        }
        index += 1;
    }
}
