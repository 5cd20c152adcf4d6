//! Matrices that NumPy, SciPy and MATLAB have saved, dense or sparse.

use std::io::Read;

use super::cells::whole;
use super::error::MatrixFileError;
use super::ones::{self, Ones};
use super::table::Table;
use crate::code::SparseMatrix;
use crate::code::definition::{MAX_EDGES, MAX_SIDE};
use crate::container::{Archive, ArchiveKind, Array, Content, Numbers, npy};
use crate::fault::{Fault, Result};

/// The most cells of a dense array: a little more than the longest DVB matrix has. They are not held.
const MAX_DENSE_CELLS: u64 = 1 << 32;

pub enum Stored {
    /// Its numbers may yet be shifts or indices.
    Dense(Table),
    Sparse(SparseMatrix),
}

pub fn read_npy(input: &mut dyn Read) -> Result<Stored> {
    let header = npy::Header::read(input)?;
    dense(&header.array, header.numbers(Box::new(input))?).map(Stored::Dense)
}

/// The array called `name`, or else the one that can be a matrix, or else the one called H.
pub fn read_archive(kind: ArchiveKind, bytes: &[u8], name: Option<&str>) -> Result<Stored> {
    let mut archive = Archive::open(kind, bytes)?;
    if let Some(format) = archive.scipy_format()?.filter(|_| name.is_none()) {
        return scipy(&mut archive, &format).map(Stored::Sparse);
    }
    let index = name.map_or_else(|| likeliest(&archive.arrays), |name| Ok(archive.find(name)?))?;
    let array = archive.arrays[index].clone();
    let stored = match archive.sparse(index)? {
        Some([rows, starts, values]) => {
            let sparse = || {
                let shape = ones::shape(array.shape[0] as i64, array.shape[1] as i64)?;
                let columns = expand(&integers(starts)?, shape[1])?;
                sparse(shape, [integers(rows)?, columns], &integers(values)?)
            };
            sparse().map(Stored::Sparse)
        }
        None => dense(&array, archive.numbers(index)?).map(Stored::Dense),
    };
    stored
        .map_err(|fault| Fault::input(MatrixFileError::InArray { name: array.name.escape_debug().to_string(), fault }))
}

fn likeliest(arrays: &[Array]) -> Result<usize> {
    let is_matrix =
        |array: &Array| matches!(array.content, Content::Real | Content::Sparse) && array.dimensions().len() == 2;
    let matrices: Vec<usize> = (0..arrays.len()).filter(|&index| is_matrix(&arrays[index])).collect();
    match (&matrices[..], matrices.iter().find(|&&index| arrays[index].name.eq_ignore_ascii_case("H"))) {
        ([index], _) | (_, Some(index)) => Ok(*index),
        ([], _) => Err(Fault::input(MatrixFileError::NoMatrix(Array::list(arrays)))),
        _ => Err(Fault::input(MatrixFileError::SeveralMatrices(Array::list(matrices.iter().map(|&at| &arrays[at]))))),
    }
}

fn dense(array: &Array, mut numbers: Numbers<'_>) -> Result<Table> {
    let (rows, columns) = match (&array.content, &array.shape[..], &array.dimensions()[..]) {
        (Content::Real, &[rows, columns], _) | (Content::Real, _, &[rows, columns]) => (rows, columns),
        _ => return Err(Fault::input(MatrixFileError::NoMatrix(array.to_string().trim().into()))),
    };
    // A list of index pairs has a row for each one of the matrix.
    if !(1..=MAX_DENSE_CELLS).contains(&array.items()) || rows > MAX_EDGES as u64 || columns > MAX_SIDE as u64 {
        return Err(Fault::input(MatrixFileError::Shape { rows: rows as i64, columns: columns as i64 }));
    }
    let (mut cells, mut values, mut index) = (Vec::new(), Vec::new(), 0);
    while numbers.read(&mut values)? {
        for (index, &value) in (index..).zip(&values).filter(|cell| *cell.1 != 0.0) {
            let (row, column) =
                if array.is_column_major { (index % rows, index / rows) } else { (index / columns, index % columns) };
            let not_whole = || {
                let (place, problem) = (format!("row {}", row + 1), format!("expected a whole number, found {value}"));
                Fault::input(MatrixFileError::Malformed { place, problem })
            };
            cells.push((row as u32, column as u32, whole(value).ok_or_else(not_whole)?));
        }
        index += values.len() as u64;
        values.clear();
        Table::limit_cells(cells.len())?;
    }
    Ok(Table::of_array(rows as usize, columns as usize, cells))
}

fn damaged(problem: &'static str) -> Fault {
    Fault::input(MatrixFileError::Sparse(problem))
}

fn integers(numbers: Numbers<'_>) -> Result<Vec<i32>> {
    let values = numbers.all(MAX_EDGES)?.ok_or_else(|| Fault::input(MatrixFileError::TooManyOnes))?;
    values.into_iter().map(whole).collect::<Option<_>>().ok_or_else(|| damaged("a number that is not whole"))
}

/// The line of each entry, from where the entries of each of `lines` rows or columns start.
fn expand(starts: &[i32], lines: usize) -> Result<Vec<i32>> {
    if starts.len() != lines + 1 || starts[0] != 0 || !starts.is_sorted() || starts[lines] as usize > MAX_EDGES {
        return Err(damaged("pointers that are out of order or too few"));
    }
    Ok(starts.windows(2).zip(0..).flat_map(|(ends, line)| (ends[0]..ends[1]).map(move |_| line)).collect())
}

/// The matrix with `values` at these rows and columns. MATLAB may store spare room after the last of them.
fn sparse(shape: [usize; 2], [rows, columns]: [Vec<i32>; 2], values: &[i32]) -> Result<SparseMatrix> {
    if rows.len().min(values.len()) < columns.len() {
        return Err(damaged("fewer values than places"));
    }
    let mut ones = Ones::default();
    for ((&row, &column), &value) in rows.iter().zip(&columns).zip(values) {
        if !(0..shape[0] as i32).contains(&row) || !(0..shape[1] as i32).contains(&column) {
            return Err(damaged("an entry outside its shape"));
        }
        match value {
            0 => {}
            1 => ones.add(row as usize, column as usize)?,
            _ => {
                let (place, problem) = (format!("row {}", row + 1), format!("expected 0 or 1, found {value}"));
                return Err(Fault::input(MatrixFileError::Malformed { place, problem }));
            }
        }
    }
    ones.into_distinct(shape[0], shape[1])
}

/// What `scipy.sparse.save_npz` writes.
fn scipy(archive: &mut Archive<'_>, format: &str) -> Result<SparseMatrix> {
    let has_coords = archive.find("coords").is_ok();
    let mut part = |name: &str| {
        let index = archive.find(name)?;
        integers(archive.numbers(index)?)
    };
    let [rows, columns] = part("shape")?[..] else { return Err(damaged("other than two dimensions")) };
    let (shape, values) = (ones::shape(rows.into(), columns.into())?, part("data")?);
    let places = match format {
        "csr" => [expand(&part("indptr")?, shape[0])?, part("indices")?],
        "csc" => [part("indices")?, expand(&part("indptr")?, shape[1])?],
        "coo" if has_coords => {
            let coords = part("coords")?;
            let (rows, columns) = coords.split_at(coords.len() / 2);
            [rows.into(), columns.into()]
        }
        "coo" => [part("row")?, part("col")?],
        _ => return Err(Fault::input(MatrixFileError::ScipyFormat(format.into()))),
    };
    if places.iter().any(|indices| indices.len() != values.len()) {
        return Err(damaged("other numbers of values and places"));
    }
    sparse(shape, places, &values)
}
