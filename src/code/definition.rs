//! An LDPC code as a file, a construction or a table defines it.

use super::analysis::{CodewordLayout, find_circulants};
use super::{CirculantMatrix, DvbCode, SparseMatrix, StandardCode};
use crate::fault::Result;

/// The most columns, and the most checks, that a matrix may have.
pub const MAX_SIDE: usize = 1 << 22;
/// The most ones that a matrix may have.
pub const MAX_EDGES: usize = 1 << 25;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub matrix: SparseMatrix,
    /// The same checks on the same columns, though perhaps in another order.
    pub circulants: Option<CirculantMatrix>,
    /// The codeword positions that are not sent, ascending.
    pub punctured: Vec<u32>,
    /// Its file had the checks where the format has the bits.
    pub transposed: bool,
    /// The codeword positions of the information bits, if they are not left to [`CodewordLayout::new`].
    pub info: Option<Vec<u32>>,
}

impl Definition {
    pub fn layout(&self) -> Result<CodewordLayout> {
        match &self.info {
            Some(info) => CodewordLayout::with_info(&self.matrix, info),
            None => CodewordLayout::new(&self.matrix),
        }
    }
}

impl From<SparseMatrix> for Definition {
    fn from(matrix: SparseMatrix) -> Self {
        Self { circulants: find_circulants(&matrix), matrix, punctured: Vec::new(), transposed: false, info: None }
    }
}

impl From<CirculantMatrix> for Definition {
    fn from(form: CirculantMatrix) -> Self {
        Self {
            matrix: form.to_sparse(),
            circulants: (form.z > 1).then_some(form),
            punctured: Vec::new(),
            transposed: false,
            info: None,
        }
    }
}

impl From<&DvbCode> for Definition {
    fn from(code: &DvbCode) -> Self {
        Self {
            matrix: code.matrix(),
            circulants: Some(code.circulants().clone()),
            punctured: Vec::new(),
            transposed: false,
            info: None,
        }
    }
}

impl From<&StandardCode> for Definition {
    fn from(code: &StandardCode) -> Self {
        let punctured = code.punctured().map(|position| position as u32).collect();
        Self { punctured, ..code.circulants().clone().into() }
    }
}
