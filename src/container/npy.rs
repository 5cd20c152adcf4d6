//! NumPy's `.npy` files.

use std::io::{self, Read};

use super::array::{Array, Content, Numbers};
use super::error::ContainerError;
use super::scalar::Scalar;

const MAGIC: &[u8] = b"\x93NUMPY";

/// The length of the header that [`header`] makes.
pub const HEADER_BYTES: usize = 128;

/// NumPy's own limit when it loads a file.
const MAX_HEADER_BYTES: usize = 10_000;

pub fn sniff(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// The header of `frames` rows of `n` little-endian `f32`. Its length is fixed, so it can be rewritten in place.
pub fn header(frames: u64, n: usize) -> Vec<u8> {
    let text_bytes = HEADER_BYTES - MAGIC.len() - 4;
    let text = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({frames}, {n}), }}");
    [MAGIC, &[1, 0, text_bytes as u8, 0], format!("{text:0$}\n", text_bytes - 1).as_bytes()].concat()
}

/// What comes before an array's data.
pub struct Header {
    pub array: Array,
    /// The type of its numbers, or of their two parts.
    scalar: Option<Scalar>,
}

impl Header {
    pub fn read(input: &mut dyn Read) -> io::Result<Self> {
        Self::read_or(input, ContainerError::NotNpy)?.ok_or_else(|| ContainerError::NotNpy.into())
    }

    /// The next header, unless the input has ended. Calling `numpy.save` again on an open file appends an array.
    pub fn read_next(input: &mut dyn Read) -> io::Result<Option<Self>> {
        Self::read_or(input, ContainerError::AfterNpy)
    }

    fn read_or(input: &mut dyn Read, if_other: ContainerError) -> io::Result<Option<Self>> {
        let mut read = |len: usize| {
            let mut bytes = Vec::new();
            input.take(len as u64).read_to_end(&mut bytes).map(|_| bytes)
        };
        let start = read(8)?;
        let length_bytes = match start.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            Some(_) => return Err(ContainerError::NpyVersion.into()),
            None if start.is_empty() => return Ok(None),
            None => return Err(if_other.into()),
        };
        let len = read(length_bytes)?.iter().rfold(0, |len, &byte| len << 8 | usize::from(byte));
        let text = read(len.min(MAX_HEADER_BYTES))?;
        if text.len() < len {
            return Err(ContainerError::NpyHeaderLength(len).into());
        }
        Ok(Some(Self::parse(&String::from_utf8_lossy(&text))?))
    }

    /// Parses the header's Python dictionary. Plain arrays need only three flat entries, so nothing nested is read.
    fn parse(text: &str) -> Result<Self, ContainerError> {
        let text: String = text.replace('"', "'").split_whitespace().collect();
        let unreadable = ContainerError::NpyHeaderEntry;
        let entry = |key: &'static str, open: &str, close: &[char]| {
            let value = text.split_once(&format!("'{key}':{open}")).and_then(|(_, rest)| rest.split_once(close));
            value.map(|(value, _)| value).ok_or_else(|| unreadable(key))
        };
        let (content, scalar) = match text.contains("'descr':[") {
            true => (Content::Other("named fields".into()), None),
            false => element(entry("descr", "'", &['\''])?),
        };
        let is_column_major = match entry("fortran_order", "", &[',', '}'])? {
            "True" => true,
            "False" => false,
            _ => return Err(unreadable("fortran_order")),
        };
        // Python 2 wrote an L after each length.
        let shape =
            entry("shape", "(", &[')'])?.split_terminator(',').map(|len| len.trim_end_matches('L').parse().ok());
        let shape = shape.collect::<Option<Vec<u64>>>().filter(|shape| Array::is_possible(shape));
        let shape = shape.ok_or_else(|| unreadable("shape"))?;
        Ok(Self { array: Array { name: String::new(), shape, is_column_major, content }, scalar })
    }

    /// The numbers that follow this header in `input`. A complex one is its real part, and then the other.
    pub fn numbers<'a>(&self, input: Box<dyn Read + 'a>) -> io::Result<Numbers<'a>> {
        self.array.require_dense()?;
        let count = self.array.items() << u8::from(self.array.content == Content::Complex);
        Ok(Numbers::new(input, self.scalar.ok_or(ContainerError::NpyHeaderEntry("descr"))?, count))
    }
}

/// What a type such as `<f4` holds.
fn element(descr: &str) -> (Content, Option<Scalar>) {
    let (mut name, big_endian) = (descr.trim_start_matches(['<', '>', '|', '=']).chars(), descr.starts_with('>'));
    let (content, scalar) = match (name.next(), name.as_str().parse::<usize>()) {
        (Some('c'), Ok(bytes @ (8 | 16 | 32))) => (Content::Complex, Scalar::new('f', bytes / 2, big_endian)),
        (Some('S' | 'U'), _) => return (Content::Other("text".into()), None),
        (Some('O'), _) => return (Content::Other("Python objects".into()), None),
        (Some(kind), Ok(bytes)) => (Content::Real, Scalar::new(kind, bytes, big_endian)),
        _ => (Content::Real, None),
    };
    (if scalar.is_some() { content } else { Content::Other(format!("items of type {descr:?}")) }, scalar)
}
