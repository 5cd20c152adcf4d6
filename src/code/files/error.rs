//! Why a matrix file cannot be read or written.

#[derive(Debug, thiserror::Error)]
pub enum MatrixFileError {
    /// `problem` says what was expected there, and what was found.
    #[error("line {line}: {problem}")]
    Malformed { line: usize, problem: String },
    #[error("the file is larger than 1 GiB, the limit for a matrix")]
    TooLarge,
    #[error("a dense table is only read; write alist, qc or mtx")]
    DenseIsOnlyRead,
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
