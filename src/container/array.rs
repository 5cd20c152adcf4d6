//! What an array is, and reading its numbers.

use std::fmt;
use std::io::{self, Read};

use super::error::ContainerError;
use super::scalar::Scalar;

/// How much is read at a time.
const CHUNK_BYTES: usize = 1 << 16;
/// The most arrays that a message lists.
const MOST_LISTED: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Real,
    Complex,
    /// A MATLAB matrix of which only the entries that are not zero are stored.
    Sparse,
    /// Anything else, in words.
    Other(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    pub name: String,
    /// The product of these does not overflow, even doubled.
    pub shape: Vec<u64>,
    /// Whether the first index is the one that changes fastest.
    pub is_column_major: bool,
    pub content: Content,
}

impl Array {
    /// Whether so many numbers can be counted, two for each if they are complex.
    pub(super) fn is_possible(shape: &[u64]) -> bool {
        shape.iter().try_fold(2u64, |all, &len| all.checked_mul(len.max(1))).is_some()
    }

    pub fn items(&self) -> u64 {
        self.shape.iter().product()
    }

    /// Its shape without the dimensions of length 1.
    pub fn dimensions(&self) -> Vec<u64> {
        self.shape.iter().copied().filter(|&len| len != 1).collect()
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.content, Content::Real | Content::Complex)
    }

    /// Refuses an array that does not store a number for each place.
    pub fn require_dense(&self) -> Result<(), ContainerError> {
        match &self.content {
            Content::Real | Content::Complex => Ok(()),
            Content::Sparse => Err(ContainerError::NotNumbers("a sparse matrix".into())),
            Content::Other(what) => Err(ContainerError::NotNumbers(what.clone())),
        }
    }

    /// Some arrays, for a message.
    pub fn list<'a>(arrays: impl IntoIterator<Item = &'a Self>) -> String {
        let mut arrays = arrays.into_iter();
        let mut listed: Vec<_> = arrays.by_ref().take(MOST_LISTED).map(ToString::to_string).collect();
        listed.extend(arrays.next().map(|_| "...".into()));
        if listed.is_empty() { "nothing".into() } else { listed.join(", ") }
    }
}

impl fmt::Display for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lengths: Vec<_> = self.shape.iter().map(u64::to_string).collect();
        let shape = if lengths.is_empty() { "1".into() } else { lengths.join(" x ") };
        let name = self.name.escape_debug();
        match &self.content {
            Content::Real => write!(f, "{name} ({shape})"),
            Content::Complex => write!(f, "{name} ({shape}, complex)"),
            Content::Sparse => write!(f, "{name} ({shape}, sparse)"),
            Content::Other(what) => write!(f, "{name} ({what})"),
        }
    }
}

/// A run of numbers of one type, read in the order in which they are stored.
pub struct Numbers<'a> {
    input: Box<dyn Read + 'a>,
    scalar: Scalar,
    count: u64,
    done: u64,
    /// Input that is not yet converted: less than a number between calls.
    bytes: Vec<u8>,
    /// The imaginary parts, where they are stored apart. Each is given after its real part.
    imaginary: Option<Box<Numbers<'a>>>,
    /// Whether the input has a checksum, which is verified only once it has been read to its end.
    is_checked: bool,
}

impl<'a> Numbers<'a> {
    pub(super) fn new(input: Box<dyn Read + 'a>, scalar: Scalar, count: u64) -> Self {
        Self { input, scalar, count, done: 0, bytes: Vec::new(), imaginary: None, is_checked: false }
    }

    pub(super) fn checked(self) -> Self {
        Self { is_checked: true, ..self }
    }

    pub(super) fn with_imaginary(self, parts: Self) -> Self {
        Self { imaginary: Some(Box::new(parts)), ..self }
    }

    /// Appends the next numbers, perhaps none, waiting for input at most once. Returns false at the end.
    pub fn read(&mut self, values: &mut Vec<f64>) -> io::Result<bool> {
        if self.done == self.count {
            if self.is_checked {
                io::copy(&mut self.input, &mut io::sink())?;
            }
            return Ok(false);
        }
        let start = values.len();
        self.read_up_to(u64::MAX, values)?;
        if let Some(imaginary) = &mut self.imaginary {
            let (real, mut parts) = (values.split_off(start), Vec::new());
            while parts.len() < real.len() {
                imaginary.read_up_to((real.len() - parts.len()) as u64, &mut parts)?;
            }
            values.extend(real.into_iter().zip(parts).flat_map(<[f64; 2]>::from));
        }
        Ok(true)
    }

    fn read_up_to(&mut self, most: u64, values: &mut Vec<f64>) -> io::Result<()> {
        let (size, held) = (self.scalar.bytes, self.bytes.len());
        let wanted = (self.count - self.done).min(most).min((CHUNK_BYTES / size) as u64) as usize;
        self.bytes.resize(wanted * size, 0);
        let read = self.input.read(&mut self.bytes[held..]);
        self.bytes.truncate(held + read.as_ref().map_or(0, |&len| len));
        match read {
            Ok(0) => return Err(ContainerError::CutArray { read: self.done, values: self.count }.into()),
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
        let count = self.bytes.len() / size;
        self.scalar.convert(&mut self.bytes, values);
        self.bytes.drain(..count * size);
        self.done += count as u64;
        Ok(())
    }

    /// All of them, or `None` if there are more than `most`.
    pub fn all(mut self, most: usize) -> io::Result<Option<Vec<f64>>> {
        if self.count > most as u64 {
            return Ok(None);
        }
        let mut values = Vec::new();
        while self.read(&mut values)? {}
        Ok(Some(values))
    }
}
