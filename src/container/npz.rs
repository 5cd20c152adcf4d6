//! NumPy's `.npz` files: zip archives of `.npy` files.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::array::{Array, Numbers};
use super::error::ContainerError;
use super::npy::Header;

/// SciPy names a sparse matrix's format in three characters, of up to four bytes each.
const MOST_TEXT_BYTES: u64 = 64;

pub fn sniff(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

fn damaged(reason: impl ToString) -> io::Error {
    ContainerError::damaged("zip", reason)
}

pub struct Npz<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// Each array's place among the archive's files.
    members: Vec<usize>,
}

impl<'a> Npz<'a> {
    pub fn open(bytes: &'a [u8]) -> io::Result<(Self, Vec<Array>)> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let (mut members, mut arrays) = (Vec::new(), Vec::new());
        for index in 0..zip.len() {
            let name = zip.name_for_index(index).and_then(Result::ok);
            let Some(name) = name.and_then(|name| Some(name.strip_suffix(".npy")?.to_owned())) else { continue };
            let header = Header::read(&mut Member(zip.by_index(index).map_err(damaged)?))?;
            arrays.push(Array { name, ..header.array });
            members.push(index);
        }
        if arrays.is_empty() {
            return Err(ContainerError::NotNpz.into());
        }
        Ok((Self { zip, members }, arrays))
    }

    fn member(&mut self, index: usize) -> io::Result<(Header, Box<dyn Read + '_>)> {
        let mut member = Member(self.zip.by_index(self.members[index]).map_err(damaged)?);
        Ok((Header::read(&mut member)?, Box::new(member)))
    }

    pub fn numbers(&mut self, index: usize) -> io::Result<Numbers<'_>> {
        let (header, data) = self.member(index)?;
        Ok(header.numbers(data)?.checked())
    }

    /// The letters at the start of an array of text, however wide its characters are.
    pub fn letters(&mut self, index: usize) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.member(index)?.1.take(MOST_TEXT_BYTES).read_to_end(&mut bytes)?;
        Ok(bytes.into_iter().filter(u8::is_ascii_alphabetic).map(char::from).collect())
    }
}

/// A file of the archive, whose faults say so.
struct Member<R>(R);

impl<R: Read> Read for Member<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(damaged)
    }
}
