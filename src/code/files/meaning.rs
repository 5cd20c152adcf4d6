//! What a table of whole numbers stands for: the matrix itself, the places of its ones, shifts, or DVB's addresses.

use super::error::MatrixFileError;
use super::ones::Ones;
use super::table::{BLANK, Row, Table};
use crate::code::definition::{MAX_EDGES, MAX_SIDE};
use crate::code::dvb::GROUP;
use crate::code::{CirculantMatrix, Definition, Diagonal, SparseMatrix};
use crate::fault::{Fault, Result};

/// Whether `values` go 0, 1, 2 or 1, 2, 3, and so on for at least three.
fn count_up(values: impl Iterator<Item = i32>) -> bool {
    let values: Vec<i32> = values.collect();
    values.len() >= 3 && matches!(values[0], 0 | 1) && values.iter().zip(values[0]..).all(|(&value, due)| value == due)
}

/// `table` without the numbers that pandas or a spreadsheet gives its columns and rows, if it has any.
fn without_labels(table: &Table) -> Result<Option<Table>> {
    let has_header = table.rows().len() > 1 && table.rows().next().is_some_and(|row| count_up(row.filled()));
    let first_row = usize::from(has_header);
    let has_index = count_up(table.rows().skip(first_row).flat_map(|row| row.values().next()));
    (has_header || has_index).then(|| table.filtered(first_row, |column, _| column > 0 || !has_index)).transpose()
}

fn is_no_bit(value: i32) -> bool {
    value != 1 && value != BLANK
}

/// The matrix that `table` is, or whose ones it lists.
pub fn matrix(table: &Table) -> Result<SparseMatrix> {
    if !table.has(is_no_bit) {
        return dense(table);
    }
    if table.rows().len() > 1 && table.rows().all(|row| pair(row).is_some()) {
        return pairs(table);
    }
    let unlabelled = without_labels(table)?;
    let table = unlabelled.as_ref().unwrap_or(table);
    let other = |row: Row<'_>| Some((row.place(), row.cells.iter().find(|cell| is_no_bit(cell.1))?.1));
    match table.rows().find_map(other) {
        Some((place, value)) => Err(Fault::input(MatrixFileError::NotBits { place, value })),
        None => dense(table),
    }
}

fn dense(table: &Table) -> Result<SparseMatrix> {
    let (columns, has_zeros) = (table.width()?, table.has_zeros());
    let mut edges = 0;
    for (index, row) in table.rows().enumerate() {
        // Empty cells stand for zeros only where no zero is written.
        if let Some(cell) = row.cells.iter().find(|cell| has_zeros && cell.1 == BLANK) {
            return Err(row.error(format_args!("expected 0 or 1, found an empty cell in column {}", cell.0 + 1)));
        }
        edges += row.cells.iter().filter(|cell| cell.1 == 1).count();
        row.limit(index + 1, "rows", MAX_SIDE)?;
        row.limit(edges, "ones", MAX_EDGES)?;
    }
    let rows = table.rows().map(|row| row.cells.iter().filter(|cell| cell.1 == 1).map(|cell| cell.0));
    Ok(SparseMatrix::from_rows(columns, rows))
}

/// The two indices in `row`, and whether there is a one. MATLAB's `spconvert` takes a value after them.
fn pair(row: Row<'_>) -> Option<([usize; 2], bool)> {
    let mut values = row.values();
    let indices = [values.next()?.try_into().ok()?, values.next()?.try_into().ok()?];
    let value = values.next().unwrap_or(1);
    (row.len <= 3 && matches!(value, 0 | 1)).then_some((indices, value == 1))
}

/// Indices count from 1, unless one of them is 0.
fn pairs(table: &Table) -> Result<SparseMatrix> {
    table.width()?;
    let entries = || table.rows().filter_map(|row| Some((row, pair(row)?)));
    let indices = || entries().map(|(_, (indices, _))| indices);
    let base = usize::from(indices().flatten().all(|index| index > 0));
    let largest = [0, 1].map(|side| indices().map(|indices| indices[side]).max().unwrap_or(0));
    let mut ones = Ones::default();
    for (number, (row, (indices, is_one))) in entries().enumerate() {
        if number == 0 && is_one && indices == largest {
            return Err(
                row.error("this may be the size of the matrix or the place of a one; remove it, or move it last")
            );
        }
        row.limit(indices[0] + 1 - base, "rows", MAX_SIDE)?;
        row.limit(indices[1] + 1 - base, "columns", MAX_SIDE)?;
        if is_one {
            ones.add(indices[0] - base, indices[1] - base)?;
        }
    }
    ones.into_matrix(largest[0] + 1 - base, largest[1] + 1 - base).map_err(|twice| {
        let indices = twice.map(|index| index + base);
        let places: Vec<_> =
            entries().filter(|entry| entry.1 == (indices, true)).map(|entry| entry.0).take(2).collect();
        let [row, column] = indices;
        places[1].error(format_args!("expected a new entry, but {} has {row}, {column} too", places[0].place()))
    })
}

/// A circulant of size `z` for each cell, shifted as in a `.qc` file.
pub fn shifts(table: &Table, z: usize) -> Result<Definition> {
    // The shifts of an array code count up too, but it has no zero blocks and no empty corner.
    let unlabelled = if table.has(|value| value < 0) && !table.is_array { without_labels(table)? } else { None };
    let table = unlabelled.as_ref().unwrap_or(table);
    let (groups, mut layers, mut edges) = (table.width()?, Vec::new(), 0);
    for row in table.rows() {
        if let Some(shift) = row.filled().find(|&shift| shift < -1) {
            return Err(row.error(format_args!("expected a shift of 0 or more, or -1 for a zero block, found {shift}")));
        }
        let blocks = row.values().enumerate().filter(|block| block.1 >= 0);
        let layer: Vec<_> = blocks.map(|(group, shift)| Diagonal { group, shift: shift as usize % z }).collect();
        edges += layer.len() * z;
        layers.push(layer);
        row.limit(groups * z, "columns", MAX_SIDE)?;
        row.limit(layers.len() * z, "rows", MAX_SIDE)?;
        row.limit(edges, "ones", MAX_EDGES)?;
    }
    Ok(CirculantMatrix { z, groups, layers, accumulator: false }.into())
}

/// A code of `n` bits whose parity is an accumulator, with a row of addresses for each group of `z` information bits
/// (EN 302 307-1, clause 5.3.2.1).
pub fn addresses(table: &Table, n: usize, z: Option<usize>) -> Result<Definition> {
    let (groups, z) = (table.rows().len(), z.unwrap_or(GROUP));
    let k = groups * z;
    if k == 0 || k >= n || !n.is_multiple_of(z) {
        return Err(Fault::input(MatrixFileError::AddressSizes { groups, z, n }));
    }
    let (checks, mut ones) = (n - k, Ones::default());
    for (group, row) in table.rows().enumerate() {
        let mut addresses: Vec<i32> = row.filled().collect();
        addresses.sort_unstable();
        if let Some(address) = addresses.iter().find(|&&address| !(0..checks as i32).contains(&address)) {
            return Err(row.error(format_args!("expected an address below n - k = {n} - {k}, found {address}")));
        }
        if let Some(pair) = addresses.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(row.error(format_args!("expected distinct addresses, found {} twice", pair[0])));
        }
        for address in addresses {
            (0..z).try_for_each(|bit| ones.add((address as usize + bit * (checks / z)) % checks, group * z + bit))?;
        }
    }
    for check in 0..checks {
        (check.saturating_sub(1)..=check).try_for_each(|parity| ones.add(check, k + parity))?;
    }
    Ok(ones.into_distinct(checks, n)?.into())
}
