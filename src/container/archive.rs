//! Files of named arrays, whoever wrote them.

use std::io::{self, Read};

use super::array::{Array, Content, Numbers};
use super::error::ContainerError;
use super::mat::{self, Mat};
use super::npz::{self, Npz};

/// The most that is held of a file that can be read only as a whole, and is not mapped.
pub const MOST_HELD_BYTES: u64 = 1 << 30;

/// Memory is asked for in steps of this size.
const STEP_BYTES: u64 = 1 << 20;

/// Makes room for `more` items. Running out of memory is an error, and does not end the process.
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> io::Result<()> {
    let reserved = items.try_reserve(more).or_else(|_| items.try_reserve_exact(more));
    Ok(reserved.map_err(|_| ContainerError::OutOfMemory { held_mib: size_of_val(&items[..]) >> 20 })?)
}

/// Appends the rest of `input` to `bytes`, up to [`MOST_HELD_BYTES`] in all.
pub fn read_whole(input: &mut dyn Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    while bytes.len() as u64 <= MOST_HELD_BYTES {
        reserve(bytes, STEP_BYTES as usize)?;
        if input.take(STEP_BYTES).read_to_end(bytes)? == 0 {
            return Ok(());
        }
    }
    Err(ContainerError::TooLargeToHold { most_mib: MOST_HELD_BYTES >> 20 }.into())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArchiveKind {
    Npz,
    Mat,
}

impl ArchiveKind {
    /// The bytes from the start of a file that `of` needs to tell its kind.
    pub const HEAD_BYTES: usize = 32;

    pub fn of(head: &[u8]) -> Option<Self> {
        [(npz::sniff(head), Self::Npz), (mat::sniff(head), Self::Mat)].into_iter().find(|row| row.0).map(|row| row.1)
    }
}

enum Store<'a> {
    Npz(Npz<'a>),
    Mat(Mat<'a>),
}

/// An array is unpacked as its numbers are read, so only the file itself need be at hand.
pub struct Archive<'a> {
    store: Store<'a>,
    pub arrays: Vec<Array>,
}

impl<'a> Archive<'a> {
    pub fn open(kind: ArchiveKind, bytes: &'a [u8]) -> io::Result<Self> {
        match kind {
            ArchiveKind::Npz => Npz::open(bytes).map(|(npz, arrays)| Self { store: Store::Npz(npz), arrays }),
            ArchiveKind::Mat => Mat::open(bytes).map(|(mat, arrays)| Self { store: Store::Mat(mat), arrays }),
        }
    }

    /// The index of the array called `name`.
    pub fn find(&self, name: &str) -> io::Result<usize> {
        let missing = || ContainerError::NoSuchArray { name: name.into(), arrays: Array::list(&self.arrays) }.into();
        self.arrays.iter().position(|array| array.name == name).ok_or_else(missing)
    }

    /// The numbers of a dense array. A complex one is its real part, and then the other.
    pub fn numbers(&mut self, index: usize) -> io::Result<Numbers<'_>> {
        self.arrays[index].require_dense()?;
        match (&mut self.store, &self.arrays[index].content) {
            (Store::Npz(npz), _) => npz.numbers(index),
            (Store::Mat(mat), Content::Complex) => Ok(mat.part(index, 0)?.with_imaginary(mat.part(index, 1)?)),
            (Store::Mat(mat), _) => mat.part(index, 0),
        }
    }

    /// If the array is sparse: the row of each entry, where each column's entries start, and their values.
    pub fn sparse(&self, index: usize) -> io::Result<Option<[Numbers<'a>; 3]>> {
        match (&self.store, &self.arrays[index].content) {
            (Store::Mat(mat), Content::Sparse) => {
                Ok(Some([mat.part(index, 0)?, mat.part(index, 1)?, mat.part(index, 2)?]))
            }
            _ => Ok(None),
        }
    }

    /// If the file is a sparse matrix of SciPy's, the name of its format, such as `csr`.
    pub fn scipy_format(&mut self) -> io::Result<Option<String>> {
        match (self.find("format"), self.find("shape"), &mut self.store) {
            (Ok(format), Ok(_), Store::Npz(npz)) => npz.letters(format).map(Some),
            _ => Ok(None),
        }
    }
}
