//! Why a matrix file cannot be read or written.

use crate::code::definition::{MAX_EDGES, MAX_SIDE};
use crate::fault::Fault;

#[derive(Debug, thiserror::Error)]
pub enum MatrixFileError {
    /// `place` is a line of a text, a row of an array or a byte. `problem` says what was expected there.
    #[error("{place}: {problem}")]
    Malformed { place: String, problem: String },
    #[error("{place}: expected 0 or 1, found {value}")]
    NotBits { place: String, value: i32 },
    #[error("{groups} rows of addresses carry {groups} x {z} bits, so n must be a larger multiple of {z}, and is {n}")]
    AddressSizes { groups: usize, z: usize, n: usize },
    #[error("the file states its own sizes, and is no bare table of shifts or addresses")]
    NoBareTable,
    #[error("array {name}: {fault}")]
    InArray { name: String, fault: Fault },
    #[error("expected a real array of two dimensions, found {0}")]
    NoMatrix(String),
    #[error("the file holds several matrices: {0}")]
    SeveralMatrices(String),
    #[error("the file holds no matrix called {0:?}")]
    NoSuchMatrix(String),
    #[error("SciPy's format {0} is not read; save the matrix after .tocsr()")]
    ScipyFormat(String),
    #[error("the sparse matrix has {0}")]
    Sparse(&'static str),
    #[error("the matrix has a one twice in row {row}, column {column}, counting from 0")]
    Twice { row: usize, column: usize },
    #[error("the table has no numbers")]
    Empty,
    #[error("a matrix of {rows} x {columns} is empty, or past the limit of {MAX_SIDE} a side and 2^32 dense cells")]
    Shape { rows: i64, columns: i64 },
    #[error("the matrix has more than the limit of {MAX_EDGES} ones")]
    TooManyOnes,
    #[error("the file is larger than 1 GiB, the limit for a matrix")]
    TooLarge,
    #[error("a qc file cannot hold this code: {0}; write alist or mtx")]
    NotForQc(QcMisfit),
}

/// What the `.qc` format has no way to say.
#[derive(Debug, thiserror::Error)]
pub enum QcMisfit {
    #[error("the matrix is not made of circulants")]
    NoCirculants,
    #[error("its parity is DVB's accumulator, whose bits are interleaved and whose last circulant lacks a one")]
    Accumulator,
    #[error("block ({layer}, {group}) has several diagonals, and the format holds one")]
    SeveralDiagonals { layer: usize, group: usize },
    #[error("the punctured bits are not whole blocks of {z}")]
    PuncturedBits { z: usize },
    #[error("with circulants of {z} it has more than the limit of {limit} blocks")]
    TooManyBlocks { z: usize, limit: usize },
}
