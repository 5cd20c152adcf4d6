//! WAV files of I and Q, in RIFF or RF64 (EBU Tech 3306).
//!
//! A recorder that was stopped hard, wrote to a pipe or passed 4 GiB leaves a wrong length in the header. So the
//! samples go on to the end of the input, unless another chunk begins exactly where the header says that they end.

use std::io::{self, Read, Write};

use byteorder::{ByteOrder, LittleEndian};

use super::error::ContainerError;

/// The bytes that tell a WAV file from any other.
pub const HEAD_BYTES: usize = 12;
const CHUNK_HEAD_BYTES: u64 = 8;
/// The longest `fmt ` chunk, that of `EXTENSIBLE`, which also covers what is needed of `ds64`.
const MOST_FIELD_BYTES: u64 = 40;
/// The chunks after the samples are tags and markers. More than this is a sign of wrong lengths.
const MOST_TRAILER_BYTES: u64 = 16 << 20;

const PCM: u16 = 1;
const FLOAT: u16 = 3;
/// The true format is then at the start of a GUID.
const EXTENSIBLE: u16 = 0xfffe;

/// How I and Q are stored, little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Offset by 128.
    Bytes,
    /// Signed, of 2, 3 or 4 bytes. One with fewer bits has them at the top.
    Integers(usize),
    /// Of 4 or 8 bytes.
    Floats(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub encoding: Encoding,
    /// In hertz, unless the header has 0.
    pub sample_rate: Option<f64>,
    /// `None` if the header leaves no room for chunks after the samples.
    trailer: Option<Trailer>,
}

/// What the lengths in the header say of the chunks after the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Trailer {
    sample_bytes: u64,
    bytes: u64,
}

/// Whether a WAV file may start with these four bytes.
pub fn is_magic(head: &[u8]) -> bool {
    matches!(head, b"RIFF" | b"RF64" | b"BW64")
}

pub fn sniff(head: &[u8]) -> bool {
    head.len() >= HEAD_BYTES && is_magic(&head[..4]) && &head[8..HEAD_BYTES] == b"WAVE"
}

/// The next `len` bytes, or fewer at the end of the input.
fn read_up_to(input: &mut dyn Read, len: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(len).read_to_end(&mut bytes).map(|_| bytes)
}

impl Header {
    /// Reads up to the first sample.
    pub fn read(input: &mut dyn Read) -> io::Result<Self> {
        let head = read_up_to(input, HEAD_BYTES as u64)?;
        if !sniff(&head) {
            return Err(ContainerError::NotWav.into());
        }
        let (mut riff_bytes, mut position) = (u64::from(LittleEndian::read_u32(&head[4..])), HEAD_BYTES as u64);
        let (mut header, mut long_sample_bytes) = (None, None);
        loop {
            let chunk = read_up_to(input, CHUNK_HEAD_BYTES)?;
            if chunk.len() < CHUNK_HEAD_BYTES as usize {
                return Err(ContainerError::WavWithoutSamples.into());
            }
            let (name, len) = (&chunk[..4], u64::from(LittleEndian::read_u32(&chunk[4..])));
            position += CHUNK_HEAD_BYTES;
            if name == b"data" {
                let header: Self = header.ok_or(ContainerError::WavWithoutFormat)?;
                let sample_bytes = long_sample_bytes.unwrap_or(len);
                // The length of the RIFF chunk leaves out that chunk's own head.
                let bytes = riff_bytes.saturating_sub(sample_bytes).saturating_sub(position - CHUNK_HEAD_BYTES);
                let has_trailer = (CHUNK_HEAD_BYTES..=MOST_TRAILER_BYTES).contains(&bytes);
                return Ok(Self { trailer: has_trailer.then_some(Trailer { sample_bytes, bytes }), ..header });
            }
            let (fields, padded) = (read_up_to(input, len.min(MOST_FIELD_BYTES))?, len.next_multiple_of(2));
            if name == b"fmt " {
                header = Some(Self::of_format(&fields)?);
            } else if name == b"ds64" && fields.len() >= 16 {
                riff_bytes = LittleEndian::read_u64(&fields);
                long_sample_bytes = Some(LittleEndian::read_u64(&fields[8..]));
            }
            io::copy(&mut input.take(padded - fields.len() as u64), &mut io::sink())?;
            position += padded;
        }
    }

    fn of_format(fields: &[u8]) -> Result<Self, ContainerError> {
        let field =
            |at: usize| fields.get(at..at + 2).map(LittleEndian::read_u16).ok_or(ContainerError::WavWithoutFormat);
        let (channels, bits) = (field(2)?, field(14)?);
        let tag = if field(0)? == EXTENSIBLE { field(24)? } else { field(0)? };
        match channels {
            2 => {}
            1 => return Err(ContainerError::MonoWav),
            _ => return Err(ContainerError::WavChannels(channels)),
        }
        let encoding = match (tag, usize::from(bits.div_ceil(8))) {
            (PCM, 1) => Encoding::Bytes,
            (PCM, bytes @ 2..=4) => Encoding::Integers(bytes),
            (FLOAT, bytes @ (4 | 8)) => Encoding::Floats(bytes),
            _ => return Err(ContainerError::WavEncoding { tag, bits }),
        };
        let sample_rate = LittleEndian::read_u32(&fields[4..]);
        Ok(Self { encoding, sample_rate: (sample_rate > 0).then_some(sample_rate.into()), trailer: None })
    }

    /// Whether all that follows the header is samples.
    pub fn has_only_samples(&self) -> bool {
        self.trailer.is_none()
    }

    /// Copies the samples of `input`, which is what follows the header.
    pub fn copy_samples(&self, input: &mut dyn Read, out: &mut dyn Write) -> io::Result<()> {
        if let Some(Trailer { sample_bytes, bytes }) = self.trailer {
            io::copy(&mut input.take(sample_bytes), out)?;
            let next = read_up_to(input, CHUNK_HEAD_BYTES)?;
            if starts_a_chunk(&next, bytes) {
                return Ok(());
            }
            out.write_all(&next)?;
        }
        io::copy(input, out).map(drop)
    }
}

/// Whether `head` is that of a chunk of at most `room` bytes.
fn starts_a_chunk(head: &[u8], room: u64) -> bool {
    head.len() == CHUNK_HEAD_BYTES as usize
        && head[..4].iter().all(|&byte| byte.is_ascii_graphic() || byte == b' ')
        && CHUNK_HEAD_BYTES + u64::from(LittleEndian::read_u32(&head[4..])) <= room
}
