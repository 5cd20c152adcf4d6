//! Why a name and some options give no code, or no decoder.

use std::fmt;

use crate::fault::Fault;
use crate::ldpc::Algorithm;

#[derive(Debug, thiserror::Error)]
pub enum CodecError {
    #[error("`{name}` is neither a code nor a file; the nearest codes are {nearest}")]
    UnknownCode { name: String, nearest: String },
    #[error("{name}: {fault}")]
    InMatrix { name: String, fault: Fault },
    #[error("{name} has as many independent checks as bits, so it carries nothing")]
    CarriesNothing { name: String },
    #[error("an LDPC code has its own length, and no interleaver")]
    LengthOfLdpc,
    #[error("the decoder of {name} has no posterior LLRs; only those of LDPC codewords do, and not bit-flip")]
    NoPosteriors { name: String },
    #[error("only a code given as a matrix has a choice of encoders")]
    EncoderWithoutMatrix,
    #[error("a transport block is punctured and shortened by its own rate matching")]
    CutTransportBlock,
    #[error("{name} has no marker: only the codes of CCSDS have, when they are cut as its standard says")]
    NoMarker { name: String },
    #[error("only a matrix file leaves its sizes, or the place of its information, to be given")]
    NoMatrixFile,

    #[error("`{item}` passes the end of the codeword, whose last bit is {last}")]
    RangePastEnd { item: String, last: usize },
    #[error("`{item}` is not of the form A, A-B or A-B/STEP with A up to B")]
    MalformedRange { item: String },
    #[error(
        "with those bits punctured, the decoder of {name} cannot find {lost} of the information bits even without \
         noise, the first at position {first}; puncture fewer bits, or others"
    )]
    PuncturedTooMuch { name: String, lost: usize, first: usize },
    #[error("bit {position} of {name} is no information bit, so it cannot be shortened")]
    ShortenedParity { name: String, position: usize },
    #[error("that leaves {sent_bits} bits to carry {info_bits} information bits")]
    TooFewBitsLeft { sent_bits: usize, info_bits: usize },

    #[error("`{name}` is not of the form {form}; try `{example}`")]
    MalformedName { name: String, form: String, example: &'static str },
    #[error("`{name}` is not of the form uncoded, which takes no parameters; try `uncoded`")]
    UncodedWithParameters { name: String },
    #[error("only turbo codes have an interleaver, not `{name}`")]
    InterleaverUnwanted { name: String },
    #[error("`{name}` has its own length")]
    LengthUnwanted { name: String },
    #[error("a frame carries from 1 to {most} bits, not {k}")]
    Length { k: usize, most: usize },
    #[error("a window is from 1 to {most} steps long, not {window}")]
    Window { window: usize, most: usize },
    #[error("`{name}` needs at least 1 iteration")]
    NoIterations { name: String },
    #[error("the algorithm {algorithm} does not suit `{name}`; choose log-map or max-log")]
    NotBcjr { name: String, algorithm: Algorithm },
    #[error("{setting} does not suit `{name}`, which {decoding}")]
    Unsuitable { name: String, setting: Setting, decoding: Decoding },
}

/// A decoder option that only some codes take.
#[derive(Clone, Copy, Debug)]
pub enum Setting {
    Algorithm(Algorithm),
    LlrBits,
    Window,
    Precision,
    Int8,
    FrameEngine,
    Flooding,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Algorithm(algorithm) => return write!(f, "the algorithm {algorithm}"),
            Self::LlrBits => "a word length for LLRs",
            Self::Window => "a sliding window",
            Self::Precision => "a choice of precision",
            Self::Int8 => "int8 arithmetic",
            Self::FrameEngine => "the frame engine",
            Self::Flooding => "the flooding schedule",
        })
    }
}

/// How a classic code is decoded.
#[derive(Clone, Copy, Debug)]
pub enum Decoding {
    Hard,
    Bcjr,
}

impl fmt::Display for Decoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hard => "is decoded from hard decisions",
            Self::Bcjr => "is decoded by BCJR, in f32 and across frames",
        })
    }
}
