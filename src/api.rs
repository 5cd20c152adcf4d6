//! The library's public interface: one code, one frame or many.

use std::fmt;
use std::io::Read;

use crate::bits::scale::Scaler;
use crate::bits::{Backend, Values};
use crate::codec::spec::Named;
use crate::codec::{self, CodeOptions, Codec, Decoded, Outcome, Verdict, threshold};
use crate::fault::Fault;
use crate::ldpc::DecoderOptions;
use crate::ldpc::options::ITERATION_LIMIT;
use crate::{Error, Result};

/// An error-correcting code.
#[derive(Clone)]
pub struct Code(Codec);

impl Code {
    /// The code that `ldpcfile -c` would take `name` for: a DVB code with its BCH, such as `s2-normal-1/2` or
    /// `short-3/4`, another built-in code, such as `wifi-648-1/2`, `ccsds-c2-8160` or `rs:204,188`, a 5G transport block,
    /// such as `nr:a=8424,rate=873/1024,g=9888,qm=6`, or else the path of a matrix file.
    pub fn new(name: &str) -> Result<Self> {
        CodeOptions::default().build(name).map(Self).map_err(Fault::into_public)
    }

    /// The LDPC code of a matrix in alist, `.qc`, Matrix Market, `.pchk` or dense form, as a list of index pairs, or
    /// saved by NumPy, SciPy or MATLAB.
    pub fn from_matrix(text: impl Read) -> Result<Self> {
        let definition = crate::code::files::read(text).map_err(Fault::into_public)?;
        CodeOptions::default().apply(Named::Matrix("matrix".into(), definition)).map(Self).map_err(Fault::into_public)
    }

    /// The code's full name.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The bits that a frame carries. For a DVB code this is k_bch.
    pub fn info_bits(&self) -> usize {
        self.0.info_bits()
    }

    /// The bits that are sent for a frame.
    pub fn sent_bits(&self) -> usize {
        self.0.sent_bits()
    }

    /// A new encoder.
    pub fn encoder(&self) -> Encoder {
        Encoder { inner: self.0.encoder(Backend::best()), code: self.clone() }
    }

    /// A new decoder that takes up to 50 iterations for a frame, and up to 100 more for one that is then nearly decoded.
    pub fn decoder(&self) -> Result<Decoder> {
        self.decoder_from(DecoderOptions::default())
    }

    /// A new decoder that takes up to `max_iterations`, from 1 to 10,000, for a frame.
    pub fn decoder_with_iterations(&self, max_iterations: u32) -> Result<Decoder> {
        if !(1..=ITERATION_LIMIT).contains(&max_iterations) {
            return Err(Error::Usage(format!("the iterations are from 1 to {ITERATION_LIMIT}, not {max_iterations}")));
        }
        self.decoder_from(DecoderOptions::default().with_limit(max_iterations))
    }

    fn decoder_from(&self, options: DecoderOptions) -> Result<Decoder> {
        let inner = codec::decoder(&self.0, &options).map_err(Fault::into_public)?;
        Ok(Decoder { inner, scaler: threshold::scaler(&*self.0), code: self.clone() })
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Code").field(&self.name()).finish()
    }
}

/// Turns information bits into the bits to send.
pub struct Encoder {
    code: Code,
    inner: Box<dyn codec::Encoder>,
}

impl Encoder {
    /// Encodes one frame of [`Code::info_bits`] packed bits, as they are: nothing is scrambled or added.
    ///
    /// # Errors
    /// If `info` has another length.
    pub fn encode(&mut self, info: &[u8]) -> Result<Vec<u8>> {
        let expected = self.code.info_bits().div_ceil(8);
        if info.len() != expected {
            return Err(Error::Input(format!(
                "a frame of {} carries {expected} bytes, not {}",
                self.code.name(),
                info.len()
            )));
        }
        let mut sent = vec![0; self.code.sent_bits().div_ceil(8)];
        self.inner.encode(info, &mut sent);
        Ok(sent)
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Encoder").field(&self.code.name()).finish()
    }
}

/// What a channel made of the sent bits, in codeword order.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Received<'a> {
    /// An LLR for each bit. NaN is an unknown bit, and an infinity a certain one.
    F32(&'a [f32]),
    /// An LLR for each bit.
    I8(&'a [i8]),
    /// Hard decisions, packed.
    Bits(&'a [u8]),
}

impl<'a> Received<'a> {
    /// Cuts the values into frames of `n` bits.
    fn frames(self, n: usize) -> Result<Vec<Values<'a>>> {
        let (frames, len, each) = match self {
            Self::F32(llrs) => (llrs.chunks(n).map(Values::F32).collect(), llrs.len(), n),
            Self::I8(llrs) => (llrs.chunks(n).map(Values::I8).collect(), llrs.len(), n),
            Self::Bits(bytes) => {
                let frames = bytes.chunks(n.div_ceil(8)).map(|packed| Values::Bits { packed, len: n });
                (frames.collect(), bytes.len(), n.div_ceil(8))
            }
        };
        match len % each {
            0 => Ok(frames),
            got => Err(Error::Input(format!("frame {} ends after {got} of its {each} values", len / each))),
        }
    }
}

/// Recovers information bits from what was received.
pub struct Decoder {
    code: Code,
    inner: Box<dyn codec::Decoder>,
    scaler: Scaler,
}

impl Decoder {
    /// Decodes one frame. A frame that cannot be recovered is no error: see [`Frame::info`].
    ///
    /// # Errors
    /// If `received` is not exactly one frame.
    pub fn decode(&mut self, received: Received<'_>) -> Result<Frame> {
        let frames = self.decode_many(received)?;
        let not_one = |frames: Vec<_>| Error::Input(format!("one frame was expected, not {}", frames.len()));
        <[_; 1]>::try_from(frames).map(|[frame]| frame).map_err(not_one)
    }

    /// Decodes frames that follow one another. Codes other than DVB's are mostly decoded 32 frames at a time, so
    /// for them this is many times faster than [`Decoder::decode`]. The results are the same.
    ///
    /// # Errors
    /// If `received` is not a whole number of frames.
    pub fn decode_many(&mut self, received: Received<'_>) -> Result<Vec<Frame>> {
        let frames = received.frames(self.code.sent_bits())?;
        let mut decoded = vec![None; frames.len()];
        let mut done =
            |frame: Decoded<'_>| decoded[frame.tag] = Some(Frame { info: frame.info.to_vec(), outcome: frame.outcome });
        for (tag, values) in frames.into_iter().enumerate() {
            self.inner.push(tag, self.scaler.fit(values, false), &mut done);
        }
        self.inner.flush(&mut done);
        Ok(decoded.into_iter().flatten().collect())
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Decoder").field(&self.code.name()).finish()
    }
}

/// A frame as the decoder left it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    info: Vec<u8>,
    outcome: Outcome,
}

impl Frame {
    /// The packed information bits, if the code's own checks vouch for them.
    ///
    /// A code without checks to spare, such as a convolutional, turbo or Hamming code, may vouch for nothing:
    /// take its [`Frame::best_guess`], and check that by other means.
    pub fn info(&self) -> Option<&[u8]> {
        (self.outcome.verdict == Verdict::Recovered).then_some(&self.info)
    }

    /// The packed information bits, whether or not they are right.
    pub fn best_guess(&self) -> &[u8] {
        &self.info
    }

    /// The iterations that the frame took.
    pub fn iterations(&self) -> u32 {
        self.outcome.iterations
    }

    /// The errors that an algebraic decoder, such as DVB's outer BCH, put right.
    pub fn corrections(&self) -> u32 {
        self.outcome.corrections
    }
}
