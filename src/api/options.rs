//! The decoder's options, and their names.

use std::str::FromStr;

use super::checks::{choose, require_within};
use crate::codec::guard::LLR_BITS;
use crate::fault::Fault;
use crate::ldpc::options::ITERATION_LIMIT;
use crate::ldpc::{self, Algorithm, EngineKind, Precision, Schedule};
use crate::{Error, Result};

/// How frames are decoded. The default is what the `ldpcfile` command does.
///
/// ```
/// let mut options = ldpcfile::DecoderOptions::default();
/// options.algorithm = Some("nms:0.8".into());
/// options.max_iterations = Some(20);
/// let decoder = ldpcfile::Code::new("wifi-648-1/2")?.decoder_with_options(&options)?;
/// # Ok::<(), ldpcfile::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DecoderOptions {
    /// The most iterations for a frame, from 1 to 10,000. The default is 50, and 100 more for a frame that is then
    /// nearly decoded.
    pub max_iterations: Option<u32>,
    /// `spa`, `spa-prob`, `ms`, `nms:0.9`, `oms:0.2`, `mms` or `bit-flip`; for convolutional and turbo codes, `log-map`
    /// or `max-log:0.75`. The default for LDPC codes is box-plus of a check's three weakest inputs.
    pub algorithm: Option<String>,
    /// The order of the updates.
    pub schedule: Schedule,
    /// The default is [`Precision::F32`] for `spa`, `spa-prob` and `mms`, and [`Precision::I8`] otherwise.
    pub precision: Option<Precision>,
    /// Whether many frames are decoded at once, or one.
    pub engine: EngineKind,
    /// Quantises the LLRs to this many bits first, from 2 to 16.
    pub llr_bits: Option<u32>,
    /// A received value is this many times the true LLR. By default that is estimated for each frame.
    pub llr_scale: Option<f32>,
    /// Gives each frame its [posterior LLRs](crate::Decoded::posteriors). Only LDPC codes have those, and neither a 5G
    /// transport block nor `bit-flip` does.
    pub posteriors: bool,
}

impl DecoderOptions {
    /// The same options as the decoders take them, once each is known to be in its range.
    pub(super) fn checked(&self) -> Result<ldpc::DecoderOptions> {
        require_within("max_iterations", self.max_iterations, 1..=ITERATION_LIMIT)?;
        require_within("llr_bits", self.llr_bits, LLR_BITS)?;
        require_within("llr_scale", self.llr_scale, 1e-30..=1e30)?;
        let algorithm =
            self.algorithm.as_deref().map_or(Ok(Algorithm::Auto), str::parse).map_err(Fault::into_public)?;
        let Self { schedule, precision, engine, llr_bits, posteriors: wants_posteriors, .. } = *self;
        let usual = ldpc::DecoderOptions::default();
        let options =
            ldpc::DecoderOptions { algorithm, schedule, precision, engine, llr_bits, wants_posteriors, ..usual };
        Ok(self.max_iterations.map_or(options, |limit| options.with_limit(limit)))
    }
}

/// Reads `layered` or `flooding`.
impl FromStr for Schedule {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("schedule", name, [("layered", Self::Layered), ("flooding", Self::Flooding)])
    }
}

/// Reads `i8` or `f32`.
impl FromStr for Precision {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("precision", name, [("i8", Self::I8), ("f32", Self::F32)])
    }
}

/// Reads `auto`, `batch` or `frame`.
impl FromStr for EngineKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("engine", name, [("auto", Self::Auto), ("batch", Self::Batch), ("frame", Self::Frame)])
    }
}
