//! The decoder's input, and how its frames become LLRs.

use crate::bits::scale::Scaler;
use crate::bits::{Soft, Values};
use crate::codec::{Codec, threshold};
use crate::{Error, Result};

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
    /// An LLR for each bit, which is rounded to an `f32`.
    F64(&'a [f64]),
}

impl Received<'_> {
    /// How many frames of `n` bits it holds.
    pub(super) fn frames(self, n: usize) -> Result<usize> {
        let (len, each) = match self {
            Self::F32(llrs) => (llrs.len(), n),
            Self::F64(llrs) => (llrs.len(), n),
            Self::I8(llrs) => (llrs.len(), n),
            Self::Bits(bytes) => (bytes.len(), n.div_ceil(8)),
        };
        match len % each {
            0 => Ok(len / each),
            got => Err(Error::Input(format!("frame {} ends after {got} of its {each} values", len / each))),
        }
    }
}

/// Takes frames out of what was received, and gives each its scale.
#[derive(Clone)]
pub(super) struct FrameReader {
    scaler: Scaler,
    llr_scale: Option<f32>,
    /// Room for one frame.
    floats: Vec<f32>,
}

impl FrameReader {
    pub fn new(codec: &Codec, llr_scale: Option<f32>) -> Self {
        Self { scaler: threshold::scaler(&**codec), llr_scale, floats: vec![0.0; codec.sent_bits()] }
    }

    pub fn estimates_the_scale(&self) -> bool {
        self.llr_scale.is_none()
    }

    pub fn frame<'a>(&'a mut self, received: Received<'a>, index: usize) -> Soft<'a> {
        let (n, bytes) = (self.floats.len(), self.floats.len().div_ceil(8));
        let values = match received {
            Received::F32(llrs) => Values::F32(&llrs[index * n..][..n]),
            Received::I8(llrs) => Values::I8(&llrs[index * n..][..n]),
            Received::Bits(packed) => Values::Bits { packed: &packed[index * bytes..][..bytes], len: n },
            Received::F64(llrs) => {
                self.floats.iter_mut().zip(&llrs[index * n..]).for_each(|(float, &llr)| *float = llr as f32);
                Values::F32(&self.floats)
            }
        };
        match self.llr_scale {
            Some(scale) => Soft { values, gain: 1.0 / scale },
            None => self.scaler.fit(values, false),
        }
    }
}
