//! The packer for each payload, and the options that suit it.

use super::error::OptionError;
use super::file::{FilePacker, PERCENTS};
use super::gse::{GseOptions, GsePacker, Label};
use super::header::HEADER_BYTES;
use super::interface::Packer;
use super::kind::Payload;
use super::raw::RawPacker;
use super::ts::{TsOptions, TsPacker};
use crate::fault::{Fault, Result};

#[derive(Clone, Debug, Default)]
pub struct PackOptions {
    pub isi: Option<u8>,
    pub high_efficiency: bool,
    pub delete_null_packets: bool,
    pub issy_bytes: Option<u8>,
    /// The symbols that the carrier sends for each byte of its data fields.
    pub symbols_per_byte: f64,
    pub label: Option<Label>,
    pub reuse_label: bool,
    /// The code changes from frame to frame.
    pub variable_coding: bool,
    /// Frames are spread in groups of this many.
    pub spread: Option<usize>,
    /// The recovery frames for every hundred frames of data.
    pub recovery: Option<u8>,
    /// What fills the last frame of a raw input.
    pub fill_byte: u8,
}

/// The frame sizes that a BB header can describe and still leave room for data.
const STREAM_FRAME_BITS: std::ops::RangeInclusive<usize> = 256..=8 * HEADER_BYTES + 65535;

impl Payload {
    /// A packer for frames of at least `bits`, or a usage error if an option is for another payload.
    pub fn packer(self, options: &PackOptions, bits: usize) -> Result<Box<dyn Packer>> {
        let PackOptions {
            isi,
            high_efficiency,
            delete_null_packets,
            issy_bytes,
            symbols_per_byte,
            label,
            reuse_label,
            variable_coding,
            spread,
            recovery,
            fill_byte,
        } = *options;
        let is_stream = matches!(self, Self::Ts | Self::Gse);
        let has_ts_mode = high_efficiency || delete_null_packets || issy_bytes.is_some();
        for (given, suits, error) in [
            (isi.is_some(), is_stream, OptionError::IsiNeedsStream),
            (has_ts_mode, self == Self::Ts, OptionError::ModeNeedsTs),
            (label.is_some() || reuse_label, self == Self::Gse, OptionError::LabelNeedsGse),
            (spread.is_some(), self == Self::File, OptionError::SpreadNeedsFile),
            (recovery.is_some(), self == Self::File, OptionError::RecoveryNeedsFile),
            (recovery.is_some(), spread.is_none(), OptionError::RecoveryWithSpread),
            (
                recovery.is_some(),
                recovery.is_some_and(|percent| PERCENTS.contains(&percent)),
                OptionError::RecoveryPercent,
            ),
            (is_stream, STREAM_FRAME_BITS.contains(&bits), OptionError::StreamFrameSize),
        ] {
            if given && !suits {
                return Err(Fault::usage(error));
            }
        }
        Ok(match self {
            Self::File => Box::new(match recovery {
                Some(percent) => FilePacker::with_recovery(variable_coding, percent, bits),
                None => FilePacker::new(variable_coding, spread.unwrap_or(1)),
            }),
            Self::Ts => Box::new(TsPacker::new(TsOptions {
                isi,
                high_efficiency,
                delete_null_packets,
                issy_bytes,
                symbols_per_byte,
                variable_coding,
            })?),
            Self::Gse => Box::new(GsePacker::new(GseOptions {
                isi,
                label: label.unwrap_or_default(),
                reuse_label,
                variable_coding,
            })),
            Self::Bbframe | Self::Raw => Box::new(RawPacker::new(fill_byte)),
            Self::Codeword => return Err(Fault::usage(OptionError::CodewordIsDecodeOnly)),
        })
    }
}
