//! A decoded frame, borrowed or owned.

use crate::codec::Verdict;

/// A frame as the decoder left it, lent by [`Decoder::decode_each`](crate::Decoder::decode_each).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Decoded<'a> {
    /// Which of the received frames it is, from 0.
    pub index: usize,
    /// The packed information bits, whether or not they are right.
    pub best_guess: &'a [u8],
    /// Whether the code's own checks vouch for them.
    pub verdict: Verdict,
    /// The iterations that the frame took.
    pub iterations: u32,
    /// The errors that an algebraic decoder, such as DVB's outer BCH, put right.
    pub corrections: u32,
    /// The posterior LLR of each sent bit, if [the options](crate::DecoderOptions::posteriors) ask for those.
    ///
    /// They have their true scale. Unless that is [given](crate::DecoderOptions::llr_scale), it is measured against
    /// the recovered codeword, and a frame that fails is taken to lie at the code's threshold. A recovered frame's
    /// signs are its codeword's. In int8, channel values are limited to about ±12, and posteriors to ±32.
    pub posteriors: Option<&'a [f32]>,
}

/// A frame as the decoder left it.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    info: Vec<u8>,
    verdict: Verdict,
    iterations: u32,
    corrections: u32,
    posteriors: Option<Vec<f32>>,
}

// No posterior is NaN.
impl Eq for Frame {}

impl Frame {
    pub(super) fn copied(
        Decoded { best_guess, verdict, iterations, corrections, posteriors, .. }: Decoded<'_>,
    ) -> Self {
        Self { info: best_guess.to_vec(), verdict, iterations, corrections, posteriors: posteriors.map(Vec::from) }
    }

    /// The packed information bits, if the code's own checks vouch for them.
    ///
    /// A code without checks to spare, such as a convolutional, turbo or Hamming code, may vouch for nothing:
    /// take its [`Frame::best_guess`], and check that by other means.
    pub fn info(&self) -> Option<&[u8]> {
        (self.verdict == Verdict::Recovered).then_some(&self.info)
    }

    /// The packed information bits, whether or not they are right.
    pub fn best_guess(&self) -> &[u8] {
        &self.info
    }

    /// Whether the code's own checks vouch for them.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The iterations that the frame took.
    pub fn iterations(&self) -> u32 {
        self.iterations
    }

    /// The errors that an algebraic decoder, such as DVB's outer BCH, put right.
    pub fn corrections(&self) -> u32 {
        self.corrections
    }

    /// The posterior LLR of each sent bit, as [`Decoded::posteriors`] describes them.
    pub fn posteriors(&self) -> Option<&[f32]> {
        self.posteriors.as_deref()
    }
}
