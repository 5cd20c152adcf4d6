//! The codes that are decoded from hard decisions, a frame at a time.

use std::sync::Arc;

use super::refuse_options;
use crate::bits::{Backend, Soft, packed};
use crate::classic::block::{BlockCode, BlockScratch};
use crate::codec::error::{Decoding, Setting};
use crate::codec::{Code, Decoded, Decoder, Encoder, Outcome, Verdict};
use crate::fault::Result;
use crate::ldpc::{Algorithm, DecoderOptions};

fn check(name: &str, options: &DecoderOptions) -> Result<()> {
    let others = [
        (Setting::Algorithm(options.algorithm), options.algorithm != Algorithm::Auto),
        (Setting::LlrBits, options.llr_bits.is_some()),
        (Setting::Window, options.window.is_some()),
        (Setting::Precision, options.precision.is_some()),
    ];
    refuse_options(name, Decoding::Hard, options, &others)
}

#[derive(Clone, Copy)]
pub struct Uncoded {
    pub k: usize,
}

impl Code for Uncoded {
    fn name(&self) -> &str {
        "uncoded"
    }

    fn info_bits(&self) -> usize {
        self.k
    }

    fn sent_bits(&self) -> usize {
        self.k
    }

    fn is_hard(&self) -> bool {
        true
    }

    fn encoder(&self, _: Backend) -> Box<dyn Encoder> {
        Box::new(*self)
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        check(self.name(), options)?;
        Ok(Box::new(Slicer { backend: options.backend, info: vec![0; self.k.div_ceil(8)] }))
    }
}

impl Encoder for Uncoded {
    fn encode(&mut self, info: &[u8], sent: &mut [u8]) {
        sent.copy_from_slice(info);
        packed::clear_from(sent, self.k);
    }
}

struct Slicer {
    backend: Backend,
    info: Vec<u8>,
}

impl Decoder for Slicer {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        soft.harden(self.backend, &mut self.info);
        let outcome = Outcome { verdict: Verdict::Unchecked, iterations: 0, corrections: 0 };
        done(Decoded { tag, info: &self.info, before_bch: None, guess: None, posteriors: None, outcome });
    }

    fn engine(&self) -> &'static str {
        "hard"
    }
}

pub struct BlockCodec {
    pub name: String,
    pub code: Arc<BlockCode>,
}

impl BlockCodec {
    fn worker(&self, backend: Backend) -> Box<BlockWorker> {
        let [word, info] = [self.sent_bits(), self.info_bits()].map(|bits| vec![0; bits.div_ceil(8)]);
        Box::new(BlockWorker { code: self.code.clone(), backend, scratch: self.code.scratch(), word, info })
    }
}

impl Code for BlockCodec {
    fn name(&self) -> &str {
        &self.name
    }

    fn info_bits(&self) -> usize {
        self.code.info_bits()
    }

    fn sent_bits(&self) -> usize {
        self.code.codeword_bits()
    }

    fn is_hard(&self) -> bool {
        true
    }

    fn encoder(&self, backend: Backend) -> Box<dyn Encoder> {
        self.worker(backend)
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        check(&self.name, options)?;
        Ok(self.worker(options.backend))
    }
}

struct BlockWorker {
    code: Arc<BlockCode>,
    backend: Backend,
    scratch: BlockScratch,
    word: Vec<u8>,
    info: Vec<u8>,
}

impl Encoder for BlockWorker {
    fn encode(&mut self, info: &[u8], sent: &mut [u8]) {
        self.code.encode(info, sent, &mut self.scratch);
    }
}

impl Decoder for BlockWorker {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        let Self { code, word, info, .. } = self;
        soft.harden(self.backend, word);
        let corrections = code.correct(word, &mut self.scratch);
        let verdict = match corrections {
            None => Verdict::Failed,
            // At distance 3, two errors look like one.
            Some(1) if code.distance() == 3 => Verdict::Unchecked,
            Some(_) => Verdict::Recovered,
        };
        info.iter_mut().zip(&*word).for_each(|(info, &byte)| *info = byte);
        packed::clear_from(info, code.info_bits());
        let outcome = Outcome { verdict, iterations: 0, corrections: corrections.unwrap_or(0) };
        done(Decoded {
            tag,
            info,
            before_bch: None,
            guess: corrections.is_none().then_some(word),
            posteriors: None,
            outcome,
        });
    }

    fn engine(&self) -> &'static str {
        "algebraic"
    }
}
