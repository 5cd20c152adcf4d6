//! How a decoder is to work.

use std::fmt;
use std::str::FromStr;

use super::error::LdpcError;
use crate::bits::Backend;
use crate::fault::{Fault, Result};

/// The most iterations that can be asked for.
pub const ITERATION_LIMIT: u32 = 10_000;

/// How an LDPC decoder uses the lanes of a vector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineKind {
    /// Whichever decodes more frames in a second.
    #[default]
    Auto,
    /// Many frames at once, one in each lane. It serves any matrix.
    Batch,
    /// One frame across the lanes, which has the least delay. It needs a code made of circulants.
    Frame,
}

/// The order in which an LDPC decoder updates its checks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// Each check sees the updates of those before it, which takes about half the iterations.
    #[default]
    Layered,
    /// Every check sees the results of the previous iteration.
    Flooding,
}

/// The arithmetic of an LDPC decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Saturating bytes, in steps of a quarter of an LLR.
    I8,
    /// Floats of 32 bits.
    F32,
}

/// What ends a frame's iterations before the limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stop {
    /// A satisfied syndrome, or an outer code that accepts the information part.
    #[default]
    Early,
    /// Nothing: every frame takes exactly the limit.
    Never,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Algorithm {
    /// The code's best default: for LDPC in int8, box-plus of the three weakest inputs.
    #[default]
    Auto,
    SumProduct,
    SumProductProbability,
    MinSum,
    /// Min-sum times a factor.
    Normalized(f32),
    /// Min-sum less an offset, in true LLR units.
    Offset(f32),
    /// Min-sum corrected by the second minimum.
    SecondMinimum,
    BitFlip,
    LogMap,
    /// Max-log BCJR, with the factor that scales its extrinsic values.
    MaxLog(f32),
}

impl FromStr for Algorithm {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_lowercase();
        let (name, parameter) = lower.split_once(':').map_or((&lower[..], None), |(name, rest)| (name, Some(rest)));
        let number = |default: f32, least: f32, most: f32| {
            let value = parameter.map_or(Some(default), |text| text.parse().ok());
            value
                .filter(|value| (least..=most).contains(value))
                .ok_or_else(|| Fault::usage(LdpcError::AlgorithmParameter { name: name.into(), least, most, default }))
        };
        Ok(match (name, parameter) {
            ("auto", None) => Self::Auto,
            ("spa", None) => Self::SumProduct,
            ("spa-prob", None) => Self::SumProductProbability,
            ("ms", None) => Self::MinSum,
            ("nms", _) => Self::Normalized(number(0.9, 0.05, 1.0)?),
            ("oms", _) => Self::Offset(number(0.2, 0.0, 7.0)?),
            ("mms", None) => Self::SecondMinimum,
            ("bit-flip", None) => Self::BitFlip,
            ("log-map", None) => Self::LogMap,
            ("max-log", _) => Self::MaxLog(number(1.0, 0.05, 1.0)?),
            _ => return Err(Fault::usage(LdpcError::UnknownAlgorithm(text.into()))),
        })
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::SumProduct => f.write_str("spa"),
            Self::SumProductProbability => f.write_str("spa-prob"),
            Self::MinSum => f.write_str("ms"),
            Self::Normalized(factor) => write!(f, "nms:{factor}"),
            Self::Offset(offset) => write!(f, "oms:{offset}"),
            Self::SecondMinimum => f.write_str("mms"),
            Self::BitFlip => f.write_str("bit-flip"),
            Self::LogMap => f.write_str("log-map"),
            Self::MaxLog(factor) => write!(f, "max-log:{factor}"),
        }
    }
}

/// The decoder options of every code. Each code reads those that concern it.
#[derive(Clone, Copy, Debug)]
pub struct DecoderOptions {
    pub backend: Backend,
    pub max_iterations: u32,
    /// The iterations beyond `max_iterations` for a frame that is close to decoding by then. Only the int8 engines give
    /// them, with the default algorithm and the layered schedule.
    pub extra_iterations: u32,
    pub stop: Stop,
    pub engine: EngineKind,
    pub schedule: Schedule,
    pub algorithm: Algorithm,
    /// `None` leaves it to the algorithm.
    pub precision: Option<Precision>,
    /// Quantise the channel values to this many bits first.
    pub llr_bits: Option<u32>,
    /// The sliding window of the BCJR, in trellis steps.
    pub window: Option<usize>,
    pub wants_posteriors: bool,
}

impl DecoderOptions {
    /// These options, with no frame taking more than `max_iterations` in all.
    pub fn with_limit(self, max_iterations: u32) -> Self {
        Self { max_iterations, extra_iterations: 0, ..self }
    }

    /// Whether a frame that passes every check as it comes needs no iteration. Posteriors need one.
    pub fn takes_clean_frames_as_they_are(&self) -> bool {
        self.stop == Stop::Early && !self.wants_posteriors
    }
}

impl Default for DecoderOptions {
    fn default() -> Self {
        Self {
            backend: Backend::best(),
            max_iterations: 50,
            extra_iterations: 100,
            stop: Stop::Early,
            engine: EngineKind::Auto,
            schedule: Schedule::Layered,
            algorithm: Algorithm::Auto,
            precision: None,
            llr_bits: None,
            window: None,
            wants_posteriors: false,
        }
    }
}
