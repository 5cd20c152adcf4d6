//! The samples of a WAV file, in one of the bare formats.

use std::io;

use super::source::Source;
use crate::container::wav::{Encoding, Header};
use crate::format::converted::{CHUNK_BYTES, Converted, Converter, read_once};
use crate::format::{Element, Format, Order};

pub struct Recording {
    pub source: Source,
    pub format: Format,
    /// In hertz.
    pub sample_rate: Option<f64>,
}

pub fn open(mut file: Source) -> io::Result<Recording> {
    let header = Header::read(&mut file)?;
    let mut source = if header.has_only_samples() {
        file.into_rest()
    } else {
        Source::from_writer(move |out| header.copy_samples(&mut file, out))?
    };
    let element = match header.encoding {
        Encoding::Bytes => Element::U8,
        Encoding::Integers(2) => Element::I16,
        Encoding::Integers(size) => {
            source = Source::from_reader(Converted::new(WideIntegers { input: source, size, bytes: Vec::new() }))?;
            Element::F32
        }
        Encoding::Floats(4) => Element::F32,
        Encoding::Floats(_) => Element::F64,
    };
    Ok(Recording { source, format: Format::of(element, Order::Symbols), sample_rate: header.sample_rate })
}

/// Integers of three or four bytes, which no bare format of samples has. Their full scale becomes 1.
struct WideIntegers {
    input: Source,
    size: usize,
    /// Input that is not yet converted: less than an integer between calls.
    bytes: Vec<u8>,
}

impl Converter for WideIntegers {
    fn convert(&mut self, values: &mut Vec<f32>) -> io::Result<bool> {
        let more = read_once(&mut self.input, CHUNK_BYTES, &mut self.bytes)?;
        // A float holds no more than the top three bytes.
        let top =
            |bytes: &[u8]| bytes.last_chunk().map_or(0, |&[low, mid, high]| i32::from_le_bytes([0, low, mid, high]));
        values.extend(self.bytes.chunks_exact(self.size).map(|bytes| top(bytes) as f32 / -(i32::MIN as f32)));
        self.bytes.drain(..self.bytes.len() / self.size * self.size);
        Ok(more)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Samples that look like the head of a chunk, which must not end them by itself.
    const SAMPLES: &[u8; 24] = b"\x01\x02\x03\x04\x05\x06\x07\x08LIST\0\0\0\0\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8";

    fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
        [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
    }

    fn format(tag: u16, channels: u16, bits: u16) -> Vec<u8> {
        let [low, high] = [2_400_000u32 as u16, (2_400_000 >> 16) as u16];
        [tag, channels, low, high, 0, 0, channels * bits / 8, bits].map(u16::to_le_bytes).concat()
    }

    fn file(chunks: &[Vec<u8>]) -> Vec<u8> {
        chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
    }

    fn plain(format: &[u8], samples: &[u8]) -> Vec<u8> {
        file(&[chunk(b"fmt ", format), chunk(b"data", samples)])
    }

    /// The samples and the name of their format, which must be the same from a mapped file and from a pipe.
    fn read(bytes: &[u8]) -> Result<(Vec<u8>, &'static str), String> {
        let mut mapped = tempfile::tempfile().unwrap();
        io::Write::write_all(&mut mapped, bytes).and_then(|()| io::Seek::rewind(&mut mapped)).unwrap();
        let piped = bytes.to_vec();
        let piped = Source::from_writer(move |out| piped.chunks(5).try_for_each(|piece| out.write_all(piece)));
        let [mapped, piped] = [Source::from_file(mapped), piped].map(|source| {
            let Recording { mut source, format, sample_rate } = open(source.unwrap()).map_err(|e| e.to_string())?;
            assert_eq!(sample_rate, Some(2.4e6));
            let len = source.wait(u64::MAX);
            assert_eq!(*source.share(0..len), *source.slice(0..len));
            Ok((source.slice(0..len).to_vec(), format.name()))
        });
        assert_eq!(mapped, piped);
        mapped
    }

    #[test]
    fn each_encoding_becomes_a_bare_format() {
        for (tag, bits, name) in [(1, 8, "cu8"), (1, 16, "ci16"), (3, 32, "cf32"), (3, 64, "cf64")] {
            let extension = [[22, bits, 3, 0, tag].map(u16::to_le_bytes).concat(), vec![0; 14]].concat();
            for format in [format(tag, 2, bits), [format(0xfffe, 2, bits), extension].concat()] {
                assert_eq!(read(&plain(&format, SAMPLES)), Ok((SAMPLES.to_vec(), name)));
            }
        }
        let floats = [0.5f32, -1.0].map(f32::to_le_bytes).concat();
        for (bits, samples) in [(24, &[0, 0, 0x40, 0, 0, 0x80][..]), (32, &[0, 0, 0, 0x40, 0, 0, 0, 0x80])] {
            assert_eq!(read(&plain(&format(1, 2, bits), samples)), Ok((floats.clone(), "cf32")));
        }
    }

    #[test]
    fn other_chunks_are_left_out_in_riff_and_rf64() {
        let ds64 = chunk(b"JUNK", &[0; 28]);
        let (before, after) = (chunk(b"auxi", &[7; 99]), chunk(b"LIST", b"INFO"));
        let mut bytes = file(&[ds64, chunk(b"fmt ", &format(1, 2, 16)), before, chunk(b"data", SAMPLES), after]);
        assert_eq!(read(&bytes).unwrap().0, SAMPLES);
        let (lengths, data_at) = ([bytes.len() as u64 - 8, 24].map(u64::to_le_bytes).concat(), bytes.len() - 40);
        for (at, field) in [(0, &b"RF64\xff\xff\xff\xff"[..]), (12, b"ds64"), (20, &lengths), (data_at, &[0xff; 4])] {
            bytes[at..][..field.len()].copy_from_slice(field);
        }
        assert_eq!(read(&bytes).unwrap().0, SAMPLES);
    }

    #[test]
    fn wrong_lengths_lose_no_samples() {
        let mut bytes = plain(&format(1, 2, 16), SAMPLES);
        for (riff, data) in [(0, 0), (36, 0), (60, 0), (44, 8), (60, 4), (!0, 8), (!0, !0), (1036, 1000), (2000, 1000)]
        {
            bytes[4..8].copy_from_slice(&u32::to_le_bytes(riff));
            bytes[40..44].copy_from_slice(&u32::to_le_bytes(data));
            assert_eq!(read(&bytes).unwrap().0, SAMPLES, "{riff} {data}");
        }
    }

    #[test]
    fn what_is_no_recording_of_i_and_q_is_named() {
        let whole = plain(&format(1, 2, 16), SAMPLES);
        for (bytes, message) in [
            (plain(&format(1, 1, 16), SAMPLES), "mono"),
            (plain(&format(1, 6, 16), SAMPLES), "has 6 channels"),
            (plain(&format(7, 2, 8), SAMPLES), "8-bit samples of format 0x0007"),
            (plain(&format(0xfffe, 2, 16), SAMPLES), "does not say how"),
            (file(&[chunk(b"data", SAMPLES)]), "does not say how"),
            (whole[..40].to_vec(), "ends before its samples"),
            (SAMPLES.to_vec(), "not a WAV file"),
        ] {
            assert!(read(&bytes).unwrap_err().contains(message), "{message}");
        }
        assert!((0..44).all(|len| read(&whole[..len]).is_err()));
    }
}
