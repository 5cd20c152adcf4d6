//! From a decoder's posteriors to the true LLRs of the bits that were sent.

use std::ops::Range;

use super::received::{FrameReader, Received};
use crate::bits::{Backend, Soft};
use crate::codec::error::CodecError;
use crate::codec::puncture::CERTAIN_LLR;
use crate::codec::{Codec, Decoded, Decoder, Encoder, Verdict};
use crate::sync::posteriors::{Calibrator, agree_with};
use crate::{Error, Result};

pub(super) struct Posteriors {
    sent_runs: Vec<Range<usize>>,
    /// Reads a frame again, when its scale was estimated and can now be measured.
    reader: FrameReader,
    calibrator: Calibrator,
    encoder: Box<dyn Encoder>,
    word: Vec<u8>,
    llrs: Vec<f32>,
}

impl Posteriors {
    /// Tries `decoder` on one frame, and refuses it if it gives no posteriors. That also sizes all working memory.
    pub fn new(codec: &Codec, decoder: &mut dyn Decoder, reader: FrameReader, backend: Backend) -> Result<Self> {
        let mut posteriors = Self {
            sent_runs: codec.sent_runs(),
            reader,
            calibrator: Calibrator::new(codec, backend),
            encoder: codec.encoder(backend),
            word: vec![0; codec.sent_bits().div_ceil(8)],
            llrs: vec![0.0; codec.sent_bits()],
        };
        let (zero_word, mut has_any) = (vec![CERTAIN_LLR; codec.sent_bits()], false);
        let mut done = |frame: Decoded<'_>| has_any = posteriors.of(Received::F32(&zero_word), &frame).is_some();
        decoder.push(0, Soft::llrs(&zero_word), &mut done);
        decoder.flush(&mut done);
        if !has_any {
            return Err(Error::Usage(CodecError::NoPosteriors { name: codec.name().into() }.to_string()));
        }
        Ok(posteriors)
    }

    /// Those of `frame`, whose tag is its place in `received`.
    pub fn of(&mut self, received: Received<'_>, frame: &Decoded<'_>) -> Option<&[f32]> {
        let (whole, mut filled) = (frame.posteriors?, 0);
        for run in &self.sent_runs {
            whole.part(run.clone()).to_f32(f32::MAX, &mut self.llrs[filled..]);
            filled += run.len();
        }
        self.llrs[filled..].fill(CERTAIN_LLR);
        if frame.outcome.verdict != Verdict::Failed {
            if self.reader.estimates_the_scale() {
                let factor = self.calibrator.factor(self.reader.frame(received, frame.tag), frame.info);
                self.llrs[..filled].iter_mut().for_each(|llr| *llr *= factor);
            }
            self.encoder.encode(frame.info, &mut self.word);
            agree_with(&self.word, &mut self.llrs);
        }
        Some(&self.llrs)
    }
}
