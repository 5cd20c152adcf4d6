//! gzip and zstd, unpacked as they are read.

use std::io::{self, BufRead, Read};

use flate2::bufread::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::error::ContainerError;

/// The history that a zstd stream may refer to. The `zstd` command has the same limit.
const MOST_WINDOW_BYTES: u64 = 128 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    /// The compression whose magic number `head` starts with.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            // The top three flags are reserved.
            [0x1f, 0x8b, 8, 0..32, ..] => Some(Self::Gzip),
            // `pzstd` starts with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Unpacks `input`, which may be several streams in a row. Checksums are verified as each one ends.
    pub fn reader<'a>(self, input: Box<dyn BufRead + Send + 'a>) -> Box<dyn Read + Send + 'a> {
        match self {
            Self::Gzip => Box::new(Gzip(MultiGzDecoder::new(input))),
            Self::Zstd => {
                let mut decoder = FrameDecoder::new();
                decoder.set_max_window_size(MOST_WINDOW_BYTES);
                Box::new(Zstd { input, decoder })
            }
        }
    }
}

struct Gzip<'a>(MultiGzDecoder<Box<dyn BufRead + Send + 'a>>);

impl Read for Gzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => ContainerError::CutStream("gzip").into(),
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => ContainerError::damaged("gzip", error),
            _ => error,
        })
    }
}

struct Zstd<'a> {
    input: Box<dyn BufRead + Send + 'a>,
    decoder: FrameDecoder,
}

impl Zstd<'_> {
    /// Checks the frame that has ended, and starts the next. Returns false if there is none.
    fn next_frame(&mut self) -> io::Result<bool> {
        let stated = self.decoder.get_checksum_from_data();
        if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
            return Err(ContainerError::damaged("zstd", "its checksum is wrong"));
        }
        while !self.input.fill_buf()?.is_empty() {
            match self.decoder.reset(&mut self.input) {
                Ok(()) => return Ok(true),
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                    io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?;
                }
                Err(error) => return Err(self.fault(error)),
            }
        }
        Ok(false)
    }

    fn fault(&mut self, error: FrameDecoderError) -> io::Error {
        match error {
            FrameDecoderError::WindowSizeTooBig { .. } => {
                ContainerError::ZstdWindow { most_mib: MOST_WINDOW_BYTES >> 20 }.into()
            }
            _ if self.input.fill_buf().is_ok_and(<[u8]>::is_empty) => ContainerError::CutStream("zstd").into(),
            error => ContainerError::damaged("zstd", error),
        }
    }
}

impl Read for Zstd<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            if !self.decoder.is_finished() {
                let decoded = self.decoder.decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1));
                decoded.map_err(|error| self.fault(error))?;
            } else if !self.next_frame()? {
                return Ok(0);
            }
        }
        self.decoder.read(buffer)
    }
}
