//! Information bits that are not packed, as `encode` takes them for a raw payload.

use std::io::{self, Read, Write};

use super::open::Opener;
use super::settings::Selection;
use super::source::Source;
use crate::bits::packed;
use crate::fault::Result;
use crate::format::Format;

#[derive(Debug, thiserror::Error)]
pub enum InformationError {
    #[error("value {index} is {value}, and not 0 or 1")]
    NotABit { index: u64, value: f32 },
    #[error("the input ends after {bits} of the {frame_bits} bits of frame {frame}")]
    CutFrame { frame: u64, bits: usize, frame_bits: usize },
}

impl From<InformationError> for io::Error {
    fn from(error: InformationError) -> Self {
        Self::new(io::ErrorKind::InvalidData, error)
    }
}

/// The bits of `source` packed, in frames that each start on a byte. Frames take the `frame_bits` in turn.
pub fn pack(source: Source, format: Format, frame_bits: Vec<usize>, selection: &Selection) -> Result<Source> {
    let opener = Opener::of_information(format, frame_bits[0], selection);
    let (source, is_compressed) = opener.unpack(source)?;
    let mut values = opener.open(source, is_compressed)?.source;
    let Some(size) = format.is_converted().then_some(4).or((format == Format::Unpacked).then_some(1)) else {
        return Ok(values);
    };
    Ok(Source::from_writer(move |out: &mut dyn Write| {
        let (mut stored, mut index) = (Vec::new(), 0);
        for (frame, &frame_bits) in (0..).zip(frame_bits.iter().cycle()) {
            stored.clear();
            values.by_ref().take((size * frame_bits) as u64).read_to_end(&mut stored)?;
            let mut bits = Vec::with_capacity(frame_bits);
            for bytes in stored.chunks_exact(size) {
                let value = bytes.try_into().map_or(f32::from(bytes[0]), f32::from_le_bytes);
                if value != 0.0 && value != 1.0 {
                    return Err(InformationError::NotABit { index, value }.into());
                }
                bits.push(value == 1.0);
                index += 1;
            }
            match bits.len() {
                0 => break,
                len if len < frame_bits => {
                    return Err(InformationError::CutFrame { frame, bits: len, frame_bits }.into());
                }
                _ => out.write_all(&packed::collect(bits))?,
            }
        }
        Ok(())
    })?)
}
