//! The one interface to every code.

use std::ops::Range;
use std::sync::Arc;

use crate::bits::{Backend, Soft, packed};
use crate::code::{DvbCode, SparseMatrix, StandardCode};
use crate::fault::Result;
use crate::ldpc::DecoderOptions;

/// A code, shared between threads. Each thread makes its own encoder or decoder.
pub type Codec = Arc<dyn Code>;

/// Gives a packed bit for each of a code's checks, set where a packed word of its sent bits fails it.
pub type SyndromeFormer = Box<dyn FnMut(&[u8]) -> Vec<u8> + Send>;

/// The Es/N0 of QPSK at which a code loses almost no frames.
#[derive(Clone, Copy, Debug)]
pub struct OperatingPoint {
    /// The figure in the code's standard, if it has one.
    pub stated_esn0_db: Option<f64>,
    /// Otherwise, how far it lies above capacity at the code's rate.
    pub margin_db: f64,
}

pub trait Code: Send + Sync {
    /// The name by which it is looked up.
    fn name(&self) -> &str;

    /// The bits that a frame carries: k_bch, or k where there is no outer code.
    fn info_bits(&self) -> usize;

    /// The bits that a frame takes in a coded file, after shortening and puncturing.
    fn sent_bits(&self) -> usize;

    fn encoder(&self, backend: Backend) -> Box<dyn Encoder>;

    /// A decoder, or a usage error if the options do not suit this code. Callers go through [`super::decoder`].
    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>>;

    /// The bits in a symbol of its default modulation: 1 for BPSK, 2 for QPSK, and 4, 6 or 8 for 5G's QAM.
    fn bits_per_symbol(&self) -> usize {
        1
    }

    /// Where it works, if that is known. [`super::threshold::operating_esn0_db`] gives a figure for every code.
    fn operating_point(&self) -> Option<OperatingPoint> {
        None
    }

    /// How many errors its outer code corrects, if it has one that vouches for each frame. A CRC corrects 0.
    fn outer_corrects(&self) -> Option<usize> {
        None
    }

    /// The information bits in a packed `word` of hard decisions on the sent bits, and how many errors were put
    /// right, if the outer code alone vouches for them. This saves a frame whose inner parity is ruined.
    ///
    /// Information that is all zeros is refused, since a wiped stretch looks the same. So is a word whose checks show
    /// that it was read a few bits off; where none of the parity is left, the caller must be sure of the position.
    fn read_as_received(&self, _word: &[u8], _backend: Backend) -> Option<(Vec<u8>, u32)> {
        None
    }

    /// The row of DVB's tables that this is, or is cut from. It is for showing those tables and finding MODCODs.
    fn dvb(&self) -> Option<&'static DvbCode> {
        None
    }

    /// The row of the other standards' tables that this is, or is cut from.
    fn standard(&self) -> Option<&'static StandardCode> {
        None
    }

    /// The bits before and after the sent ones that its standard punctures. Dumps of LLRs often hold them, as zeros.
    fn punctured_ends(&self) -> [usize; 2] {
        [0; 2]
    }

    /// Whether its length is one of many that its user may name. The start of a longer frame can then decode too.
    fn is_rate_matched(&self) -> bool {
        false
    }

    /// Whether it has sparse checks or an outer code, so that a frame which it recovers is hardly ever chance.
    fn checks_its_frames(&self) -> bool {
        self.check_count() > 0 || self.outer_corrects().is_some()
    }

    /// The code before puncturing, if it is punctured. It takes the same information bits.
    fn unpunctured(&self) -> Option<Codec> {
        None
    }

    /// Where the sent bits lie in the unpunctured codeword. Any sent bits after these are zeros that fill the frame.
    fn sent_runs(&self) -> Vec<Range<usize>> {
        std::iter::once(0..self.sent_bits()).collect()
    }

    /// Whether its decoder reads only the signs of the LLRs.
    fn is_hard(&self) -> bool {
        false
    }

    /// Where each information bit lies in the codeword, ascending.
    fn info_positions(&self) -> Vec<usize> {
        (0..self.info_bits()).collect()
    }

    /// Where each information bit lies among the sent bits, or `None` if it is punctured.
    fn sent_info_positions(&self) -> Vec<Option<u32>> {
        self.info_positions().into_iter().map(|position| Some(position as u32)).collect()
    }

    /// Sparse checks on the sent bits, by which frames can be found without decoding them. There is at least one,
    /// and none is empty.
    fn parity_checks(&self) -> Option<Arc<SparseMatrix>> {
        None
    }

    /// The number of rows in [`Code::parity_checks`]. This and the next two methods spare a code with enough
    /// structure from building that matrix.
    fn check_count(&self) -> usize {
        self.parity_checks().map_or(0, |matrix| matrix.checks())
    }

    /// One row of [`Code::parity_checks`], ascending. It is empty if there is no such row.
    fn check(&self, index: usize) -> Vec<u32> {
        match self.parity_checks() {
            Some(matrix) if index < matrix.checks() => matrix.row(index).to_vec(),
            _ => Vec::new(),
        }
    }

    /// What evaluates every row of [`Code::parity_checks`], in the same order.
    fn syndrome_former(&self, _backend: Backend) -> Option<SyndromeFormer> {
        let matrix = self.parity_checks()?;
        Some(Box::new(move |word| packed::collect(matrix.rows().map(|row| SparseMatrix::fails(row, word)))))
    }

    /// Whether its syndrome former works from the code's structure, and so is faster than any use of the matrix.
    fn has_structured_syndrome(&self) -> bool {
        false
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

/// What a code's own checks say of a decoded frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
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
    /// The LLRs of the whole unpunctured codeword, if the options ask for them and the decoder has any.
    pub posteriors: Option<Soft<'a>>,
    pub outcome: Outcome,
}
