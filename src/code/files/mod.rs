//! Matrix files: alist, AFF3CT's `.qc`, Matrix Market and dense tables, told apart by their content.

mod alist;
mod dense;
mod error;
mod market;
mod qc;
#[cfg(test)]
mod tests;
mod text;

use std::io::{BufWriter, Read, Write};

use text::Lines;

use self::error::MatrixFileError;
use super::analysis::CodewordLayout;
use super::{Definition, SparseMatrix};
use crate::fault::{Fault, Result};

/// Twice what an alist of the largest matrix takes.
const MAX_FILE_BYTES: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Alist,
    Qc,
    MatrixMarket,
    Dense,
}

/// Reads a matrix in any of the formats. An error names the line, but not the file.
pub fn read(mut source: impl Read) -> Result<Definition> {
    let mut bytes = Vec::new();
    // In pieces, so that a capture or a device given by mistake is refused before much of it is read.
    loop {
        let start = bytes.len();
        if source.by_ref().take(1 << 16).read_to_end(&mut bytes)? == 0 {
            return parse(&bytes);
        }
        if let Some(offset) = bytes[start..].iter().position(|&byte| byte == 0) {
            let line = bytes[..start + offset].iter().filter(|&&byte| byte == b'\n').count() + 1;
            return Err(text::error(
                line,
                "expected a matrix as text (alist, qc, mtx or 0s and 1s), found binary data",
            ));
        }
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Fault::input(MatrixFileError::TooLarge));
        }
    }
}

fn parse(bytes: &[u8]) -> Result<Definition> {
    // Comments come in any encoding, and some editors start a file with a byte-order mark.
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_start_matches('\u{feff}');
    let matrix = match recognise(text)? {
        Format::Qc => return qc::read(text),
        Format::Alist => alist::read(text)?,
        Format::MatrixMarket => market::read(text)?,
        Format::Dense => dense::read(text)?,
    };
    let transposed = is_transposed(&matrix);
    Ok(Definition { transposed, ..if transposed { matrix.transposed() } else { matrix }.into() })
}

fn recognise(text: &str) -> Result<Format> {
    if market::banner(text).is_some() {
        return Ok(Format::MatrixMarket);
    }
    let mut lines = Lines::new(text);
    let first = lines.expect(format_args!("a matrix"))?;
    if dense::is_row(first) {
        return Ok(Format::Dense);
    }
    let Some(columns) = first.fields().next().and_then(|field| field.parse::<u128>().ok()) else {
        return Err(first.unexpected("the sizes that start an alist or qc file, or a row of 0s and 1s", first.text));
    };
    // Both may start with three numbers. An alist goes on with two weights, and a qc file with a row of shifts.
    let shifts = |line: text::Line<'_>| {
        let count = line.fields().count();
        count as u128 == columns || count > 4 || line.fields().any(|field| field == "-1")
    };
    let is_qc = (3..8).contains(&first.fields().count()) && lines.next().is_none_or(shifts);
    Ok(if is_qc { Format::Qc } else { Format::Alist })
}

/// No format marks a transposed matrix: the sign is that it has more checks than bits. A few matrices really have,
/// and they are known by leaving a rate of 1/4 or more, which transposed ones do only if a quarter of their checks
/// is redundant.
fn is_transposed(matrix: &SparseMatrix) -> bool {
    let rate_is_useful = || {
        // The transpose has the same rank, and a far smaller gap.
        CodewordLayout::new(&matrix.transposed()).is_ok_and(|layout| 4 * layout.rank() <= 3 * matrix.columns())
    };
    matrix.checks() > matrix.columns() && !rate_is_useful()
}

/// Writes `code`, or says before writing anything why `format` cannot hold it. Only `.qc` records puncturing.
pub fn write(code: &Definition, format: Format, target: impl Write) -> Result<()> {
    let mut target = BufWriter::new(target);
    match format {
        Format::Alist => alist::write(&code.matrix, &mut target)?,
        Format::Qc => qc::write(code, &mut target)?,
        Format::MatrixMarket => market::write(&code.matrix, &mut target)?,
        Format::Dense => return Err(Fault::usage(MatrixFileError::DenseIsOnlyRead)),
    }
    Ok(target.flush()?)
}
