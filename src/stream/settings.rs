//! What a run of `decode` is asked to do.

use std::sync::Arc;

use super::arrange::Direction;
use super::listing::holds_posteriors;
use super::news::Watcher;
use super::receive::Wishes;
use crate::format::Format;
use crate::framing::Hints;
use crate::ldpc::DecoderOptions;
use crate::payload::{Payload, StreamOutputs};
use crate::sync::Decoding;

/// Which of the values in a file are meant. Whatever is `None` is found from the file.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub array: Option<String>,
    pub column: Option<String>,
    /// Whether frames are the rows of a table or an array, or its columns.
    pub direction: Option<Direction>,
}

#[derive(Clone, Default)]
pub struct DecodeSettings {
    pub hints: Hints,
    pub selection: Selection,
    /// A stored value is this many times the true LLR.
    pub llr_scale: Option<f32>,
    pub isi: Option<u8>,
    /// If there are any, every stream of the carrier goes to one of them, and nothing to the single output.
    pub all_streams: Option<Arc<dyn StreamOutputs>>,
    /// How `raw` or `codeword` frames are written, unless it is as packed bits.
    pub listing: Option<Format>,
    pub decoder: DecoderOptions,
    pub threads: usize,
    /// Keep each frame's outcome in the report.
    pub keep_outcomes: bool,
    /// Measure the channel, by encoding each frame again.
    pub measure: bool,
    /// In hertz, if the user, the metadata or the file's name gives it. It overrides the rate in a header.
    pub sample_rate: Option<f64>,
    pub wishes: Wishes,
    pub watcher: Option<Watcher>,
}

impl DecodeSettings {
    pub(super) fn decoding(&self) -> Decoding {
        Decoding {
            options: DecoderOptions { wants_posteriors: self.listing.is_some_and(holds_posteriors), ..self.decoder },
            llr_scale: self.llr_scale,
            are_zeros_data: self.hints.are_zeros_data(),
            wants_codewords: self.hints.payload == Some(Payload::Codeword),
            measures: self.measure,
        }
    }
}
