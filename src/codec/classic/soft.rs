//! The codes that are decoded by BCJR, with a frame in each lane.

use std::sync::Arc;

use super::refuse_options;
use crate::bits::{Backend, Soft};
use crate::classic::bcjr::{LLR_LIMIT, Settings};
use crate::classic::convolutional::{Convolutional, ConvolutionalLanes};
use crate::classic::turbo::{MOST_LANES, Turbo, TurboLanes};
use crate::codec::error::{CodecError, Decoding, Setting};
use crate::codec::{Code, Decoded, Decoder, Encoder, Outcome, Verdict};
use crate::fault::{Fault, Result};
use crate::ldpc::{Algorithm, DecoderOptions, Precision, Stop};

/// Max-log overrates its extrinsic values, and `auto` scales them by the customary factor.
const DEFAULT_SCALE: f32 = 0.75;

/// A window of 256 states in 16 lanes then takes 64 MiB.
const MOST_WINDOW: usize = 4096;

/// The BCJR that `options` ask for, and the factor on its extrinsic values.
fn settings(name: &str, options: &DecoderOptions) -> Result<(Settings, f32)> {
    let (exact, scale) = match options.algorithm {
        Algorithm::Auto => (false, DEFAULT_SCALE),
        Algorithm::MaxLog(scale) => (false, scale),
        Algorithm::LogMap => (true, 1.0),
        algorithm => {
            return Err(Fault::usage(CodecError::NotBcjr { name: name.into(), algorithm }));
        }
    };
    let others = [(Setting::Int8, options.precision == Some(Precision::I8))];
    refuse_options(name, Decoding::Bcjr, options, &others)?;
    if let Some(window) = options.window.filter(|window| !(1..=MOST_WINDOW).contains(window)) {
        return Err(Fault::usage(CodecError::Window { window, most: MOST_WINDOW }));
    }
    Ok((Settings { backend: options.backend, exact, window: options.window }, scale))
}

/// An encoder that is a closure, with its working memory.
struct Encoding<F>(F);

impl<F: FnMut(&[u8], &mut [u8]) + Send> Encoder for Encoding<F> {
    fn encode(&mut self, info: &[u8], sent: &mut [u8]) {
        self.0(info, sent);
    }
}

pub struct ConvolutionalCodec {
    pub name: String,
    pub code: Arc<Convolutional>,
}

impl Code for ConvolutionalCodec {
    fn name(&self) -> &str {
        &self.name
    }

    fn info_bits(&self) -> usize {
        self.code.k
    }

    fn sent_bits(&self) -> usize {
        self.code.codeword_bits()
    }

    fn info_positions(&self) -> Vec<usize> {
        (0..self.info_bits()).map(|step| 2 * step).collect()
    }

    fn encoder(&self, _: Backend) -> Box<dyn Encoder> {
        let (code, mut scratch) = (self.code.clone(), vec![0; self.code.k.div_ceil(8)]);
        Box::new(Encoding(move |info: &[u8], sent: &mut [u8]| code.encode(info, sent, &mut scratch)))
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        let (settings, _) = settings(&self.name, options)?;
        Ok(Batch::boxed(self, settings, ConvolutionalLanes::new(&self.code, settings)))
    }
}

pub struct TurboCodec {
    pub name: String,
    pub code: Arc<Turbo>,
}

impl Code for TurboCodec {
    fn name(&self) -> &str {
        &self.name
    }

    fn info_bits(&self) -> usize {
        self.code.k()
    }

    fn sent_bits(&self) -> usize {
        self.code.codeword_bits()
    }

    fn info_positions(&self) -> Vec<usize> {
        (0..self.info_bits()).map(|step| 3 * step).collect()
    }

    fn encoder(&self, _: Backend) -> Box<dyn Encoder> {
        let (code, mut scratch) = (self.code.clone(), vec![0; 3 * self.code.k().div_ceil(8)]);
        Box::new(Encoding(move |info: &[u8], sent: &mut [u8]| code.encode(info, sent, &mut scratch)))
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        let (settings, scale) = settings(&self.name, options)?;
        if options.max_iterations == 0 {
            return Err(Fault::usage(CodecError::NoIterations { name: self.name.clone() }));
        }
        let lanes = TurboLanes::new(self.code.clone(), settings, scale);
        let (limit, stop) = (options.max_iterations, options.stop);
        Ok(Batch::boxed(
            self,
            settings,
            Iterating { lanes, limit, stop, iterations_left: [0; MOST_LANES], agreed: 0, settled: 0 },
        ))
    }
}

/// A decoder that advances all its lanes together.
trait Lanes: Send + 'static {
    fn load(&mut self, lane: usize, llrs: &[f32]);

    fn iterate(&mut self);

    /// If the frame in `lane` is finished, writes its bits and says how it went.
    fn result(&self, lane: usize, info: &mut [u8]) -> Option<Verdict>;
}

impl Lanes for ConvolutionalLanes {
    fn load(&mut self, lane: usize, llrs: &[f32]) {
        self.load(lane, llrs);
    }

    fn iterate(&mut self) {
        self.decode();
    }

    fn result(&self, lane: usize, info: &mut [u8]) -> Option<Verdict> {
        self.decisions(lane, info);
        Some(Verdict::Unchecked)
    }
}

/// A turbo decoder and its rule for stopping. The masks have a bit for each lane.
struct Iterating {
    lanes: TurboLanes,
    limit: u32,
    stop: Stop,
    iterations_left: [u32; MOST_LANES],
    agreed: u16,
    /// The constituent decoders are sure, or have agreed twice running.
    settled: u16,
}

impl Lanes for Iterating {
    fn load(&mut self, lane: usize, llrs: &[f32]) {
        self.lanes.load(lane, llrs);
        self.agreed &= !(1 << lane);
        self.iterations_left[lane] = self.limit;
    }

    fn iterate(&mut self) {
        self.iterations_left = self.iterations_left.map(|left| left.saturating_sub(1));
        // Scaling pays in later iterations, so the last starts from full values. AFF3CT's LTE decoder does the same.
        let now = self.lanes.iterate(self.iterations_left.map(|left| left == 1));
        (self.settled, self.agreed) = (now.sure | now.agreed & self.agreed, now.agreed);
    }

    fn result(&self, lane: usize, info: &mut [u8]) -> Option<Verdict> {
        (self.iterations_left[lane] == 0 || self.stop == Stop::Early && self.settled >> lane & 1 == 1).then(|| {
            self.lanes.decisions(lane, info);
            // The decoders can agree on a wrong codeword, which is what makes the error floor.
            if self.agreed >> lane & 1 == 1 { Verdict::Unchecked } else { Verdict::Failed }
        })
    }
}

struct Frame {
    tag: usize,
    iterations: u32,
}

/// Keeps the lanes full: each takes a new frame as soon as its last one is finished.
struct Batch<L> {
    lanes: L,
    frames: Vec<Option<Frame>>,
    llrs: Vec<f32>,
    info: Vec<u8>,
}

impl<L: Lanes> Batch<L> {
    fn boxed(code: &dyn Code, settings: Settings, lanes: L) -> Box<Self> {
        let frames = (0..settings.lanes()).map(|_| None).collect();
        Box::new(Self { lanes, frames, llrs: vec![0.0; code.sent_bits()], info: vec![0; code.info_bits().div_ceil(8)] })
    }

    fn iterate(&mut self, done: &mut dyn FnMut(Decoded<'_>)) {
        self.lanes.iterate();
        for (lane, slot) in self.frames.iter_mut().enumerate() {
            let Some(frame) = slot else { continue };
            frame.iterations += 1;
            if let Some(verdict) = self.lanes.result(lane, &mut self.info) {
                let outcome = Outcome { verdict, iterations: frame.iterations, corrections: 0 };
                done(Decoded {
                    tag: frame.tag,
                    info: &self.info,
                    before_bch: None,
                    guess: None,
                    posteriors: None,
                    outcome,
                });
                *slot = None;
            }
        }
    }
}

impl<L: Lanes> Decoder for Batch<L> {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        // Every push leaves a lane free.
        let lane = self.frames.iter().position(Option::is_none).unwrap_or_default();
        soft.to_f32(LLR_LIMIT, &mut self.llrs);
        self.lanes.load(lane, &self.llrs);
        self.frames[lane] = Some(Frame { tag, iterations: 0 });
        while self.frames.iter().all(Option::is_some) {
            self.iterate(done);
        }
    }

    fn flush(&mut self, done: &mut dyn FnMut(Decoded<'_>)) {
        while self.frames.iter().any(Option::is_some) {
            self.iterate(done);
        }
    }

    fn lanes(&self) -> usize {
        self.frames.len()
    }

    fn engine(&self) -> &'static str {
        "batch"
    }
}
