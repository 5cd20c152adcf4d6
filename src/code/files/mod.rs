//! Matrix files, told apart by their content.
//!
//! alist, `.qc`, Matrix Market, `.pchk` and sparse arrays state their sizes. Any other text or array is first read as
//! a table of whole numbers, and `meaning` then says what those stand for.

mod alist;
mod arrays;
mod cells;
pub mod error;
mod literal;
mod market;
mod meaning;
pub mod ones;
mod pchk;
mod qc;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::io::{BufWriter, Read, Write};

use self::arrays::Stored;
use self::error::MatrixFileError;
use self::literal::Literal;
use self::table::Table;
use self::text::{Line, Lines};
use super::analysis::CodewordLayout;
use super::{Definition, SparseMatrix};
use crate::container::encoding::Transcoder;
use crate::container::{ArchiveKind, Compression, npy, read_whole, reserve};
use crate::fault::{Fault, Result};

/// Twice what an alist of the largest matrix takes.
const MAX_FILE_BYTES: usize = 1 << 30;
const NO_BREAK_SPACE: char = '\u{a0}';
const PIECE_BYTES: u64 = 1 << 16;

/// The formats that are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Alist,
    Qc,
    MatrixMarket,
}

/// What a file may leave unsaid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Given<'a> {
    /// The size of the circulants, whose shifts the file then lists. With `n`, the bits that a row of addresses serves.
    pub circulant: Option<usize>,
    /// The length of a code whose addresses the file lists.
    pub n: Option<usize>,
    /// Which of the file's matrices is meant.
    pub name: Option<&'a str>,
}

impl Given<'_> {
    fn is_for_a_bare_table(self) -> bool {
        self.circulant.is_some() || self.n.is_some()
    }

    fn apply(self, table: &Table) -> Result<Definition> {
        match (self.n, self.circulant) {
            (Some(n), z) => meaning::addresses(table, n, z),
            (None, Some(z)) => meaning::shifts(table, z),
            (None, None) => meaning::matrix(table).map(oriented),
        }
    }

    /// Returns `code`, from a file that states all its sizes, unless the sizes given here contradict those.
    fn accept(self, code: Definition) -> Result<Definition> {
        let z = code.circulants.as_ref().map(|form| form.z);
        let agrees =
            self.n.is_none_or(|n| n == code.matrix.columns()) && (self.circulant.is_none() || self.circulant == z);
        if agrees { Ok(code) } else { Err(Fault::input(MatrixFileError::NoBareTable)) }
    }

    /// Refuses a name where the file has none to choose by.
    fn require_no_name(self) -> Result<()> {
        self.name.map_or(Ok(()), |name| Err(Fault::input(MatrixFileError::NoSuchMatrix(name.into()))))
    }
}

/// Reads a matrix in any format that needs no sizes to be given. An error names the line, but not the file.
pub fn read(source: impl Read) -> Result<Definition> {
    read_given(source, Given::default())
}

pub fn read_given(mut source: impl Read, given: Given<'_>) -> Result<Definition> {
    let mut head = next_piece(&mut source)?;
    let Some(compression) = Compression::of(&head) else { return read_unpacked(head, &mut source, given) };
    read_whole(&mut source, &mut head)?;
    let mut unpacked = compression.reader(Box::new(&head[..]));
    read_unpacked(next_piece(&mut unpacked)?, &mut unpacked, given)
}

fn next_piece(source: &mut dyn Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(PIECE_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn read_unpacked(mut bytes: Vec<u8>, rest: &mut dyn Read, given: Given<'_>) -> Result<Definition> {
    let stored = if let Some(kind) = ArchiveKind::of(&bytes) {
        read_whole(rest, &mut bytes)?;
        arrays::read_archive(kind, &bytes, given.name)?
    } else if npy::sniff(&bytes) {
        given.require_no_name()?;
        arrays::read_npy(&mut bytes.chain(rest))?
    } else if bytes.starts_with(&pchk::MARK) {
        given.require_no_name()?;
        read_whole(rest, &mut bytes)?;
        Stored::Sparse(pchk::read(&bytes)?)
    } else {
        return parse(&read_text(bytes, rest)?, given);
    };
    match stored {
        Stored::Dense(table) => given.apply(&table),
        Stored::Sparse(matrix) => given.accept(oriented(matrix)),
    }
}

/// The text that starts with `head`, with a line feed at the end of each line.
fn read_text(head: Vec<u8>, rest: &mut dyn Read) -> Result<String> {
    let (mut text, mut transcoder, mut piece) = (Vec::new(), Transcoder::default(), head);
    // In pieces, so that a capture or a device given by mistake is refused before much of it is read.
    loop {
        let (start, at_end) = (text.len(), piece.is_empty());
        if start > MAX_FILE_BYTES {
            return Err(Fault::input(MatrixFileError::TooLarge));
        }
        reserve(&mut text, 2 * piece.len())?;
        transcoder.bytes.append(&mut piece);
        transcoder.drain_into(&mut text, at_end);
        if let Some(offset) = text[start..].iter().position(|&byte| byte == 0) {
            let line = text[..start + offset].iter().filter(|&&byte| byte == b'\n').count() + 1;
            return Err(text::error(
                line,
                "expected a matrix as text, or from NumPy, MATLAB or pchk, found binary data",
            ));
        }
        if at_end {
            break;
        }
        piece = next_piece(rest)?;
    }
    for at in 0..text.len() {
        text[at] = match text[at] {
            b'\r' if text.get(at + 1) != Some(&b'\n') => b'\n',
            // The end-of-file mark of DOS.
            0x1a => b' ',
            byte => byte,
        };
    }
    // Comments come in any encoding.
    let text = String::from_utf8(text).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
    Ok(if text.contains(NO_BREAK_SPACE) { text.replace(NO_BREAK_SPACE, " ") } else { text })
}

fn parse(text: &str, given: Given<'_>) -> Result<Definition> {
    if market::banner(text).is_some() {
        given.require_no_name()?;
        return given.accept(oriented(market::read(text)?));
    }
    let may_run_together = !given.is_for_a_bare_table();
    let literals = literal::find(text)?;
    if !literals.is_empty() {
        return given.apply(&choose(&literals, given.name)?.table(may_run_together)?);
    }
    given.require_no_name()?;
    let mut data = Lines::new(text).skip_while(|line| !cells::is_data(line.text)).peekable();
    let Some(&first) = data.peek() else {
        let first = Lines::new(text).expect(format_args!("a matrix"))?;
        return Err(first.unexpected("the sizes that start an alist or qc file, or a row of numbers", first.text));
    };
    let is_bits = |word: &str| matches!(cells::number(word), Some(0 | 1)) || word.trim_matches(['0', '1']).is_empty();
    let is_a_row_of_bits = match cells::words(first.text).nth(1) {
        Some(_) => cells::words(first.text).all(|word| matches!(cells::number(word), Some(0 | 1))),
        None => cells::words(first.text).all(is_bits),
    };
    if !is_a_row_of_bits {
        match with_sizes(text, first) {
            Ok(code) => return given.accept(code),
            Err(error) if !given.is_for_a_bare_table() && !is_bare_table(data) => return Err(error),
            Err(_) => {}
        }
    }
    given.apply(&cells::read(text, may_run_together)?)
}

/// The literal called `name`, or else the only one, or else the one called H.
fn choose<'l, 'a>(literals: &'l [Literal<'a>], name: Option<&str>) -> Result<&'l Literal<'a>> {
    let is_meant = |literal: &&Literal<'_>| match name {
        Some(name) => literal.name == name,
        None => literals.len() == 1 || literal.name.eq_ignore_ascii_case("H"),
    };
    let meant: Vec<_> = literals.iter().filter(is_meant).collect();
    match (&meant[..], name) {
        ([literal], _) => Ok(literal),
        ([], Some(name)) => Err(Fault::input(MatrixFileError::NoSuchMatrix(name.into()))),
        _ => {
            let names: Vec<_> = literals.iter().take(12).map(|literal| format!("{:?}", literal.name)).collect();
            Err(Fault::input(MatrixFileError::SeveralMatrices(names.join(", "))))
        }
    }
}

/// Reads an alist or a qc file, whose `first` line of numbers has its sizes.
fn with_sizes(text: &str, first: Line<'_>) -> Result<Definition> {
    // Titles go, and so does what a spreadsheet has put between the numbers. Lines keep their numbers.
    let titles: usize = text.split_inclusive('\n').take(first.number - 1).map(str::len).sum();
    let text = "\n".repeat(first.number - 1) + &text[titles..].replace([',', ';', '"'], " ");
    let mut lines = Lines::new(&text);
    let first = lines.expect(format_args!("a matrix"))?;
    let columns = first.fields().next().and_then(|field| field.parse().ok());
    // Both may start with three numbers. An alist goes on with two weights, and a qc file with a row of shifts.
    let are_shifts = |line: Line<'_>| {
        let count = line.fields().count();
        Some(count) == columns || count > 4 || line.fields().any(|field| field == "-1")
    };
    if (3..8).contains(&first.fields().count()) && lines.next().is_none_or(are_shifts) {
        return qc::read(&text);
    }
    alist::read(&text).map(|(matrix, info)| Definition { info, ..oriented(matrix) })
}

/// Whether `lines` start as a table does, and not with a short line of sizes. This only chooses whose error is told.
fn is_bare_table<'a>(lines: impl Iterator<Item = Line<'a>>) -> bool {
    let widths: Vec<usize> = lines.take(5).map(|line| cells::words(line.text).count()).collect();
    let alike = widths.iter().take_while(|&&width| width == widths[0]).count();
    // A qc file of three block columns is three wide too.
    widths[0] > 3 || alike == widths.len() && (alike == 5 || alike > 2 && widths[0] == 2)
}

fn oriented(matrix: SparseMatrix) -> Definition {
    let transposed = is_transposed(&matrix);
    Definition { transposed, ..if transposed { matrix.transposed() } else { matrix }.into() }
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

/// Writes `code`, or says before writing anything why `format` cannot hold it. Only `.qc` records puncturing,
/// and only alist where the information lies.
pub fn write(code: &Definition, format: Format, target: impl Write) -> Result<()> {
    let mut target = BufWriter::new(target);
    match format {
        Format::Alist => alist::write(&code.matrix, code.info.as_deref(), &mut target)?,
        Format::Qc => qc::write(code, &mut target)?,
        Format::MatrixMarket => market::write(&code.matrix, &mut target)?,
    }
    Ok(target.flush()?)
}
