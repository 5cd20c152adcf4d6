//! LLRs in NumPy's `.npy` files.

use std::io::{self, Read};

use super::converted::{CHUNK_BYTES, Converted, Converter, narrow, read_once};

const MAGIC: &[u8] = b"\x93NUMPY";

/// The length of the header that [`header`] makes.
pub const HEADER_BYTES: usize = 128;

/// NumPy's own limit when it loads a file.
const MAX_HEADER_BYTES: usize = 10_000;

/// An array whose frames lie across its storage order is held in memory: 512 MiB at most.
const MAX_TRANSPOSED_VALUES: u64 = 1 << 27;

/// An array with this many rows, and some other number of columns, has a DVB frame in each column.
const FRAME_LENGTHS: [u64; 2] = [16200, 64800];

/// Why a file is not an array of LLRs.
#[derive(Debug, thiserror::Error)]
pub enum NpyError {
    #[error("not a NumPy .npy file (an .npz archive must be unzipped first)")]
    NotNpy,
    #[error("the NumPy file is not of version 1, 2 or 3")]
    Version,
    #[error("the NumPy header of {0} bytes is cut short or too long")]
    HeaderLength(usize),
    #[error("the NumPy header has no readable '{0}'")]
    Unreadable(&'static str),
    #[error("the NumPy array has named fields; save the field that holds the LLRs by itself")]
    NamedFields,
    #[error(
        "the NumPy array is complex, so it holds symbols and not LLRs; write it with .astype('complex64').tofile()"
    )]
    Complex,
    #[error("the NumPy array's type {0:?} is not a real or integer one")]
    Type(String),
    #[error("a NumPy array in Fortran order can have only one or two dimensions")]
    FortranDimensions,
    #[error(
        "the NumPy array's {0} values are not stored frame after frame, and only {MAX_TRANSPOSED_VALUES} can be \
         reordered in memory; save it in C order with a frame in each row"
    )]
    TooLargeToReorder(u64),
    #[error("the NumPy file ends after {read} of its {values} values")]
    CutShort { read: u64, values: u64 },
}

impl From<NpyError> for io::Error {
    fn from(error: NpyError) -> Self {
        Self::new(io::ErrorKind::InvalidData, error)
    }
}

pub fn sniff(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// The header of `frames` rows of `n` little-endian `f32`. Its length is fixed, so it can be rewritten in place.
pub fn header(frames: u64, n: usize) -> Vec<u8> {
    let text_bytes = HEADER_BYTES - MAGIC.len() - 4;
    let text = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({frames}, {n}), }}");
    [MAGIC, &[1, 0, text_bytes as u8, 0], format!("{text:0$}\n", text_bytes - 1).as_bytes()].concat()
}

/// Reads the arrays of a file, frame after frame, as little-endian `f32`.
///
/// A file that holds less than its header promises ends in an error of kind `UnexpectedEof`.
pub fn reader<R: Read + Send>(input: R) -> impl Read + Send {
    Converted::new(Arrays { input, array: None, bytes: Vec::new(), stored: Vec::new() })
}

/// Converts whole little-endian elements.
type Convert = fn(&[u8], &mut Vec<f32>);

struct Array {
    convert: Convert,
    element_bytes: usize,
    big_endian: bool,
    values: u64,
    values_read: u64,
    /// If the values must be transposed: the length of a stored row, and how many of its columns have been given out.
    transpose: Option<(usize, usize)>,
}

struct Arrays<R> {
    input: R,
    array: Option<Array>,
    /// Input that is not yet converted: less than an element between calls.
    bytes: Vec<u8>,
    /// An array to transpose.
    stored: Vec<f32>,
}

impl<R: Read> Arrays<R> {
    /// Reads a header. Calling `numpy.save` again on an open file appends an array, so there may be several.
    fn next_array(&mut self) -> io::Result<bool> {
        let mut read = |len: usize| {
            let mut bytes = Vec::new();
            self.input.by_ref().take(len as u64).read_to_end(&mut bytes).map(|_| bytes)
        };
        let length_bytes = match (read(8)?.strip_prefix(MAGIC).ok_or(()), self.array.is_some()) {
            (Ok([1, _]), _) => 2,
            (Ok([2 | 3, _]), _) => 4,
            (Ok(_), _) => return Err(NpyError::Version.into()),
            (Err(()), true) => return Ok(false),
            (Err(()), false) => return Err(NpyError::NotNpy.into()),
        };
        let len = read(length_bytes)?.iter().rfold(0, |len, &byte| len << 8 | usize::from(byte));
        let text = read(len.min(MAX_HEADER_BYTES))?;
        if text.len() < len {
            return Err(NpyError::HeaderLength(len).into());
        }
        self.array = Some(Array::parse(&String::from_utf8_lossy(&text))?);
        self.stored = Vec::new();
        Ok(true)
    }
}

impl<R: Read> Converter for Arrays<R> {
    fn convert(&mut self, values: &mut Vec<f32>) -> io::Result<bool> {
        let Some(array) = &mut self.array else { return self.next_array() };
        if array.values_read < array.values {
            let wanted = (array.values - array.values_read).min((CHUNK_BYTES / array.element_bytes) as u64) as usize;
            if !read_once(&mut self.input, wanted * array.element_bytes - self.bytes.len(), &mut self.bytes)? {
                let error = NpyError::CutShort { read: array.values_read, values: array.values };
                let kind =
                    if array.transpose.is_some() { io::ErrorKind::InvalidData } else { io::ErrorKind::UnexpectedEof };
                return Err(io::Error::new(kind, error));
            }
            let count = self.bytes.len() / array.element_bytes;
            if array.big_endian {
                self.bytes.chunks_exact_mut(array.element_bytes).for_each(<[u8]>::reverse);
            }
            (array.convert)(&self.bytes, if array.transpose.is_some() { &mut self.stored } else { values });
            self.bytes.drain(..count * array.element_bytes);
            array.values_read += count as u64;
            return Ok(true);
        }
        match &mut array.transpose {
            Some((row_len, column)) if *column < *row_len => {
                values.extend(self.stored[*column..].iter().step_by(*row_len));
                *column += 1;
                Ok(true)
            }
            _ => self.next_array(),
        }
    }
}

impl Array {
    /// Parses the header's Python dictionary. Plain arrays need only three flat entries, so nothing nested is read.
    fn parse(text: &str) -> io::Result<Self> {
        let text: String = text.replace('"', "'").split_whitespace().collect();
        let unreadable = |key| io::Error::from(NpyError::Unreadable(key));
        let entry = |key: &'static str, open: &str, close: &[char]| {
            let value = text.split_once(&format!("'{key}':{open}")).and_then(|(_, rest)| rest.split_once(close));
            value.map(|(value, _)| value).ok_or_else(|| unreadable(key))
        };
        if text.contains("'descr':[") {
            return Err(NpyError::NamedFields.into());
        }
        let descr = entry("descr", "'", &['\''])?;
        let (element_bytes, convert) = element(descr.trim_start_matches(['<', '>', '|', '=']))?;
        let fortran_order = match entry("fortran_order", "", &[',', '}'])? {
            "True" => true,
            "False" => false,
            _ => return Err(unreadable("fortran_order")),
        };
        // Python 2 wrote an L after each length.
        let shape = entry("shape", "(", &[')'])?.split_terminator(',').map(|len| len.trim_end_matches('L').parse());
        let mut shape: Vec<u64> = shape.collect::<Result<_, _>>().map_err(|_| unreadable("shape"))?;
        shape.retain(|&len| len != 1);
        let values =
            shape.iter().try_fold(1u64, |all, &len| all.checked_mul(len)).ok_or_else(|| unreadable("shape"))?;

        let row_len = match shape[..] {
            _ if values == 0 => None,
            [rows, columns] => {
                let frames_in_columns = FRAME_LENGTHS.contains(&rows) && !FRAME_LENGTHS.contains(&columns);
                (frames_in_columns != fortran_order).then_some(if fortran_order { rows } else { columns })
            }
            [_, _, _, ..] if fortran_order => {
                return Err(NpyError::FortranDimensions.into());
            }
            _ => None,
        };
        if row_len.is_some() && values > MAX_TRANSPOSED_VALUES {
            return Err(NpyError::TooLargeToReorder(values).into());
        }
        let transpose = row_len.map(|len| (len as usize, 0));
        Ok(Self { convert, element_bytes, big_endian: descr.starts_with('>'), values, values_read: 0, transpose })
    }
}

/// The size and conversion of a type such as `f4`.
fn element(name: &str) -> io::Result<(usize, Convert)> {
    macro_rules! from {
        ($type:ty) => {
            from!($type, |value| value as f32)
        };
        ($type:ty, $convert:expr) => {
            (size_of::<$type>(), |bytes, values| {
                values.extend(bytes.as_chunks().0.iter().map(|&bytes| <$type>::from_le_bytes(bytes)).map($convert))
            })
        };
    }
    Ok(match name {
        "b1" | "u1" => from!(u8),
        "u2" => from!(u16),
        "u4" => from!(u32),
        "u8" => from!(u64),
        "i1" => from!(i8),
        "i2" => from!(i16),
        "i4" => from!(i32),
        "i8" => from!(i64),
        "f2" => from!(u16, from_half),
        "f4" => from!(u32, f32::from_bits),
        "f8" => from!(f64, narrow),
        "f16" => from!(u128, from_extended),
        "c8" | "c16" | "c32" => {
            return Err(NpyError::Complex.into());
        }
        _ => return Err(NpyError::Type(name.to_owned()).into()),
    })
}

fn from_half(bits: u16) -> f32 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1f), f32::from(bits & 0x3ff));
    let magnitude = match exponent {
        0 => libm::ldexpf(fraction, -24),
        0x1f if fraction == 0.0 => f32::INFINITY,
        0x1f => f32::NAN,
        _ => libm::ldexpf(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// x86's `long double`: 80 bits, then padding.
fn from_extended(bits: u128) -> f32 {
    let (exponent, significand) = ((bits >> 64) as i32 & 0x7fff, bits as u64);
    let magnitude = match exponent {
        0x7fff if significand << 1 == 0 => f32::INFINITY,
        0x7fff => f32::NAN,
        _ => narrow(libm::ldexp(significand as f64, (exponent - 16383 - 63).clamp(-900, 900))),
    };
    if bits >> 79 & 1 == 1 { -magnitude } else { magnitude }
}
