//! Where the files of a tar archive lie. They are read in place, never unpacked.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::error::SigmfError;
use crate::fault::Result;

const BLOCK: u64 = 512;

/// The bytes of the one file with each of two name extensions, if there is one.
pub fn find(archive: &mut (impl Read + Seek), extensions: [&'static str; 2]) -> Result<[Option<Range<u64>>; 2]> {
    let (len, mut position) = (archive.seek(SeekFrom::End(0))?, 0);
    let (mut found, mut extended) = ([None, None], Vec::new());
    while position + BLOCK <= len {
        let mut header = [0; BLOCK as usize];
        archive.seek(SeekFrom::Start(position))?;
        archive.read_exact(&mut header)?;
        if header[0] == 0 {
            break;
        }
        // A long name or a size past 8 GiB comes in a record of its own, before the file's header.
        let record = std::mem::take(&mut extended);
        let pax = |key: &str| record.split(|&byte| byte == b'\n').find_map(|line| pax_value(line, key));
        let size = pax("size").map_or(number(&header[124..136]), |text| text.parse().ok());
        let start = position + BLOCK;
        let size = size.filter(|&size| size <= len - start);
        let size = size.ok_or(SigmfError::NotAnArchive)?;
        match header[156] {
            b'x' | b'L' => drop(archive.by_ref().take(size.min(1 << 16)).read_to_end(&mut extended)?),
            0 | b'0' => {
                let plain = if record.last() == Some(&0) { &record[..] } else { &header[..100] };
                let name = pax("path").map_or(plain, str::as_bytes).split(|&byte| byte == 0).next().unwrap_or_default();
                // macOS adds a `._NAME` of attributes for each file.
                let is_hidden = name.rsplit(|&byte| byte == b'/').next().is_some_and(|name| name.starts_with(b"._"));
                let slot = extensions.iter().position(|extension| name.ends_with(extension.as_bytes()) && !is_hidden);
                if slot.is_some_and(|slot| found[slot].replace(start..start + size).is_some()) {
                    return Err(SigmfError::SeveralRecordings.into());
                }
            }
            _ => {}
        }
        position = start + size.next_multiple_of(BLOCK);
    }
    Ok(found)
}

/// The value in a line `LENGTH key=value`.
fn pax_value<'a>(line: &'a [u8], key: &str) -> Option<&'a str> {
    std::str::from_utf8(line).ok()?.split_once(' ')?.1.strip_prefix(key)?.strip_prefix('=')
}

/// Octal digits, or big-endian binary after a first byte of 128.
fn number(field: &[u8]) -> Option<u64> {
    match field {
        [0x80, 0, 0, 0, binary @ ..] => Some(u64::from_be_bytes(binary.try_into().ok()?)),
        _ => u64::from_str_radix(std::str::from_utf8(field).ok()?.trim_matches(['\0', ' ']), 8).ok(),
    }
}
