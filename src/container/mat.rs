//! MATLAB's `.mat` files of versions 5 to 7.
//!
//! After a header of 128 bytes, each variable is one element, perhaps compressed. An element is a type, a length and
//! data, and that of an array holds further elements: flags, shape, name, and then the parts of its data.
//!
//! The `matfile` crate is not used, since it leaves sparse arrays out, and unpacks a whole file into memory however
//! large that turns out to be.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;

use super::array::{Array, Content, Numbers};
use super::error::ContainerError;
use super::scalar::Scalar;

const HEADER_BYTES: usize = 128;
const VERSION_5: u16 = 0x0100;
const VERSION_7_3: u16 = 0x0200;

const ELEMENT_ARRAY: u32 = 14;
const ELEMENT_COMPRESSED: u32 = 15;

const FLAG_COMPLEX: u32 = 0x0800;
const FLAG_LOGICAL: u32 = 0x0200;
const CLASS_SPARSE: u8 = 5;
/// A `table`, a `string` or another object of a newer class, which has no shape before its name.
const CLASS_OPAQUE: u8 = 17;

/// Far more than flags, a shape or a name takes.
const MOST_DESCRIPTION_BYTES: u64 = 4096;

pub fn sniff(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB ") && head.get(10..18) == Some(b" MAT-fil")
}

fn damaged(reason: impl ToString) -> io::Error {
    ContainerError::damaged("MATLAB", reason)
}

/// The elements of one variable, in order.
struct Elements<'a> {
    input: Box<dyn Read + 'a>,
    big_endian: bool,
}

impl Read for Elements<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).map_err(damaged)
    }
}

/// What comes before an element's data.
struct Tag {
    kind: u32,
    len: u64,
    padding: u64,
}

fn word(bytes: [u8; 4], big_endian: bool) -> u32 {
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

impl Elements<'_> {
    fn word(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.input.read_exact(&mut bytes).map_err(damaged)?;
        Ok(word(bytes, self.big_endian))
    }

    fn tag(&mut self) -> io::Result<Tag> {
        let first = self.word()?;
        // Up to four bytes of data have their length in the upper half of the type's word.
        let (kind, len, tag_bytes) = match first >> 16 {
            0 => (first, u64::from(self.word()?), 8),
            len => (first & 0xffff, u64::from(len), 4),
        };
        Ok(Tag { kind, len, padding: (tag_bytes + len).next_multiple_of(8) - tag_bytes - len })
    }

    fn skip(&mut self, len: u64) -> io::Result<()> {
        io::copy(&mut self.take(len), &mut io::sink()).map(drop)
    }

    /// The data of the next element, which is short.
    fn bytes(&mut self) -> io::Result<Vec<u8>> {
        let tag = self.tag()?;
        if tag.len > MOST_DESCRIPTION_BYTES {
            return Err(damaged("an array's description is too long"));
        }
        let mut bytes = vec![0; tag.len as usize];
        self.input.read_exact(&mut bytes).map_err(damaged)?;
        self.skip(tag.padding).map(|()| bytes)
    }

    fn words(&mut self) -> io::Result<Vec<u32>> {
        Ok(self.bytes()?.as_chunks().0.iter().map(|&bytes| word(bytes, self.big_endian)).collect())
    }

    /// Reads all that comes before an array's data. Also returns whether the array is logical.
    fn description(&mut self) -> io::Result<(Array, bool)> {
        let flags = *self.words()?.first().ok_or_else(|| damaged("an array has no flags"))?;
        let class = flags as u8;
        let shape = if class == CLASS_OPAQUE { Vec::new() } else { self.words()?.into_iter().map(u64::from).collect() };
        let name = String::from_utf8_lossy(&self.bytes()?).into_owned();
        let content = match (class, flags & FLAG_COMPLEX != 0) {
            _ if !Array::is_possible(&shape) => return Err(damaged("an array's shape is impossible")),
            (CLASS_SPARSE, false) if shape.len() == 2 => Content::Sparse,
            (6..=15, false) => Content::Real,
            (6..=15, true) => Content::Complex,
            (1, _) => Content::Other("cells".into()),
            (2, _) => Content::Other("a struct".into()),
            (4, _) => Content::Other("text".into()),
            _ => Content::Other("an object".into()),
        };
        Ok((Array { name, shape, is_column_major: true, content }, flags & FLAG_LOGICAL != 0))
    }
}

pub struct Mat<'a> {
    big_endian: bool,
    /// The data of each array's element, and whether it is compressed.
    variables: Vec<(&'a [u8], bool)>,
}

impl<'a> Mat<'a> {
    pub fn open(bytes: &'a [u8]) -> io::Result<(Self, Vec<Array>)> {
        let (header, mut rest) = bytes.split_first_chunk::<HEADER_BYTES>().ok_or(ContainerError::NotMat)?;
        let (version, big_endian) = match *header {
            [.., low, high, b'I', b'M'] => (u16::from_le_bytes([low, high]), false),
            [.., high, low, b'M', b'I'] => (u16::from_le_bytes([low, high]), true),
            _ => return Err(ContainerError::NotMat.into()),
        };
        match version {
            VERSION_5 => {}
            VERSION_7_3 => return Err(ContainerError::MatVersion73.into()),
            _ => return Err(ContainerError::NotMat.into()),
        }
        let (mut mat, mut arrays) = (Self { big_endian, variables: Vec::new() }, Vec::new());
        while let Some((&[a, b, c, d, e, f, g, h], after)) = rest.split_first_chunk() {
            let (kind, len) = (word([a, b, c, d], big_endian), word([e, f, g, h], big_endian));
            let data;
            (data, rest) = after.split_at_checked(len as usize).ok_or_else(|| damaged("the file is cut short"))?;
            if len == 0 || ![ELEMENT_ARRAY, ELEMENT_COMPRESSED].contains(&kind) {
                continue;
            }
            let variable = (data, kind == ELEMENT_COMPRESSED);
            let (array, _) = mat.elements(variable)?.description()?;
            // The array with no name is MATLAB's own store for objects.
            if !array.name.is_empty() {
                mat.variables.push(variable);
                arrays.push(array);
            }
        }
        Ok((mat, arrays))
    }

    fn elements(&self, (data, is_compressed): (&'a [u8], bool)) -> io::Result<Elements<'a>> {
        if !is_compressed {
            return Ok(Elements { input: Box::new(data), big_endian: self.big_endian });
        }
        let mut elements = Elements { input: Box::new(ZlibDecoder::new(data)), big_endian: self.big_endian };
        match elements.tag()?.kind {
            ELEMENT_ARRAY => Ok(elements),
            _ => Err(damaged("a compressed variable is no array")),
        }
    }

    /// One part of the data of array `index`. A dense array has its real parts, and then any imaginary ones. A sparse
    /// one has the row of each entry, where each column's entries start, and their values.
    pub fn part(&self, index: usize, part: usize) -> io::Result<Numbers<'a>> {
        let mut elements = self.elements(self.variables[index])?;
        let (array, is_logical) = elements.description()?;
        for _ in 0..part {
            let tag = elements.tag()?;
            elements.skip(tag.len + tag.padding)?;
        }
        let tag = elements.tag()?;
        // Numbers may be stored in a smaller type than the array's class.
        let (kind, bytes) = match tag.kind {
            // MATLAB marks the values of a sparse logical matrix as doubles, but stores a byte for each.
            9 if is_logical && array.content == Content::Sparse => ('u', 1),
            1 => ('i', 1),
            2 => ('u', 1),
            3 => ('i', 2),
            4 => ('u', 2),
            5 => ('i', 4),
            6 => ('u', 4),
            7 => ('f', 4),
            9 => ('f', 8),
            12 => ('i', 8),
            13 => ('u', 8),
            _ => ('?', 1),
        };
        let scalar = Scalar::new(kind, bytes, self.big_endian).ok_or_else(|| damaged("a type of number is unknown"))?;
        let count = tag.len / bytes as u64;
        if array.is_dense() && count != array.items() {
            return Err(damaged(format_args!("{array} has {count} values")));
        }
        Ok(Numbers::new(Box::new(elements), scalar, count).checked())
    }
}
