//! The one interface to every code.

use std::sync::Arc;

use crate::bits::{Backend, Soft};
use crate::code::{DvbCode, SparseMatrix};
use crate::fault::Result;
use crate::ldpc::DecoderOptions;

/// A code, shared between threads. Each thread makes its own encoder or decoder.
pub type Codec = Arc<dyn Code>;

pub trait Code: Send + Sync {
    /// What `-c` takes to name it.
    fn name(&self) -> &str;

    /// The bits that a frame carries: k_bch, or k where there is no outer code.
    fn info_bits(&self) -> usize;

    /// The bits that a frame takes in a coded file, after shortening and puncturing.
    fn sent_bits(&self) -> usize;

    fn encoder(&self, backend: Backend) -> Box<dyn Encoder>;

    /// A decoder, or a usage error if the options do not suit this code. Callers go through [`super::decoder`].
    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>>;

    /// The DVB code that this is, or is cut from.
    fn dvb(&self) -> Option<&'static DvbCode> {
        None
    }

    /// The code before puncturing, if it is punctured. It takes the same information bits.
    fn unpunctured(&self) -> Option<Codec> {
        None
    }

    /// Whether its decoder reads only the signs of the LLRs.
    fn is_hard(&self) -> bool {
        false
    }

    /// Where each information bit lies in the codeword, ascending.
    fn info_positions(&self) -> Vec<usize> {
        (0..self.info_bits()).collect()
    }

    /// Sparse checks on the sent bits, by which frames can be found without decoding them.
    fn parity_checks(&self) -> Option<Arc<SparseMatrix>> {
        None
    }

    fn rate(&self) -> f64 {
        self.info_bits() as f64 / self.sent_bits() as f64
    }
}

pub trait Encoder: Send {
    /// Encodes `info_bits` packed bits into `sent_bits` packed bits. Both slices have exactly the bytes needed.
    /// Spare bits in the last byte of `info` are ignored, and those of `sent` are cleared.
    fn encode(&mut self, info: &[u8], sent: &mut [u8]);
}

/// A decoder with its working memory. Frames may finish in any order, and none depends on another.
pub trait Decoder: Send {
    /// Starts on a frame of `sent_bits` LLRs, and hands to `done` those frames that finish meanwhile.
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>));

    /// Finishes every frame that was pushed.
    fn flush(&mut self, _done: &mut dyn FnMut(Decoded<'_>)) {}

    /// How many frames it works on at once.
    fn lanes(&self) -> usize {
        1
    }

    /// Its name in reports, such as `batch` or `frame`.
    fn engine(&self) -> &'static str;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The code's own checks vouch for the bits.
    Recovered,
    /// The code has no way to tell, as with a convolutional code.
    Unchecked,
    /// The bits are only a best guess.
    Failed,
}

/// How decoding a frame went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub verdict: Verdict,
    pub iterations: u32,
    /// Bits or symbols put right by an algebraic decoder, such as the outer BCH.
    pub corrections: u32,
}

#[derive(Debug)]
pub struct Decoded<'a> {
    pub tag: usize,
    /// `info_bits` packed bits, with the spare bits of the last byte clear.
    pub info: &'a [u8],
    /// The same bits as the inner decoder left them, where there is an outer code.
    pub before_bch: Option<&'a [u8]>,
    /// For a failed frame, the best guess at the whole unpunctured codeword, where the decoder has one.
    pub guess: Option<&'a [u8]>,
    pub outcome: Outcome,
}
