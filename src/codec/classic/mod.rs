//! The names of the classic codes, and those codes behind the one interface.

mod hard;
mod soft;
#[cfg(all(test, feature = "cli"))]
mod tests;

use std::sync::Arc;

use super::Codec;
use super::error::{CodecError, Decoding, Setting};
use crate::classic::convolutional::Convolutional;
use crate::classic::turbo::Turbo;
use crate::classic::{BlockCode, Interleaver, Trellis};
use crate::fault::{Fault, Result};
use crate::ldpc::{DecoderOptions, EngineKind, Schedule};

/// An example of each family.
pub const EXAMPLES: [&str; 6] = ["uncoded", "hamming:7,4", "bch:255,223", "rs:204,188", "rsc:7,5", "turbo:13,15"];

const DEFAULT_K: usize = 1024;

/// A turbo decoder holds 20 bytes for each bit in each lane.
const MOST_K: usize = 1 << 20;

/// The code called `name`, or `None` if it is of no family in `EXAMPLES`.
pub fn parse(name: &str, k: Option<usize>, interleaver: Option<&str>) -> Result<Option<Codec>> {
    let name = name.trim().to_lowercase();
    let (family, parameters) = name.split_once(':').unwrap_or((&name, ""));
    let Some(example) = EXAMPLES.into_iter().find(|example| example.split(':').next() == Some(family)) else {
        return Ok(None);
    };
    if interleaver.is_some() && family != "turbo" {
        return Err(Fault::usage(CodecError::InterleaverUnwanted { name }));
    }
    let length = || match k.unwrap_or(DEFAULT_K) {
        k @ 1..=MOST_K => Ok(k),
        k => Err(Fault::usage(CodecError::Length { k, most: MOST_K })),
    };
    let malformed = |form: &str| {
        Fault::usage(CodecError::MalformedName { name: name.clone(), form: format!("{family}{form}"), example })
    };
    let pair = parameters.split_once(',').map(|(first, second)| (first.trim(), second.trim()));
    let code: Codec = match family {
        "uncoded" if name == family => Arc::new(hard::Uncoded { k: length()? }),
        "uncoded" => return Err(Fault::usage(CodecError::UncodedWithParameters { name })),
        "rsc" | "turbo" => {
            let (feedback, forward) = pair.ok_or_else(|| malformed(":FEEDBACK,FORWARD"))?;
            let (trellis, name) =
                (Trellis::parse(family, feedback, forward)?, format!("{family}:{feedback},{forward}"));
            if family == "rsc" {
                Arc::new(soft::ConvolutionalCodec { name, code: Arc::new(Convolutional { trellis, k: length()? }) })
            } else {
                let interleaver = interleaver.map_or(Ok(Interleaver::default()), str::parse)?;
                Arc::new(soft::TurboCodec { name, code: Arc::new(Turbo::new(trellis, length()? as u32, interleaver)?) })
            }
        }
        _ => {
            let numbers = pair.and_then(|(n, k)| n.parse().ok().zip(k.parse().ok()));
            let (n, own_k) = numbers.ok_or_else(|| malformed(":N,K"))?;
            let code = match family {
                "hamming" => BlockCode::hamming(n, own_k),
                "bch" => BlockCode::bch(n, own_k),
                _ => BlockCode::reed_solomon(n, own_k),
            }?;
            if k.is_some() {
                return Err(Fault::usage(CodecError::LengthUnwanted { name }));
            }
            Arc::new(hard::BlockCodec { name: format!("{family}:{n},{own_k}"), code: Arc::new(code) })
        }
    };
    Ok(Some(code))
}

/// Refuses the options that only LDPC decoders have, and any in `others` that was given.
fn refuse_options(name: &str, decoding: Decoding, options: &DecoderOptions, others: &[(Setting, bool)]) -> Result<()> {
    let of_ldpc = [
        (Setting::FrameEngine, options.engine == EngineKind::Frame),
        (Setting::Flooding, options.schedule != Schedule::Layered),
    ];
    match others.iter().chain(&of_ldpc).find(|(_, given)| *given) {
        Some(&(setting, _)) => Err(Fault::usage(CodecError::Unsuitable { name: name.into(), setting, decoding })),
        None => Ok(()),
    }
}
