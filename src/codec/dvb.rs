//! A DVB code: BCH, then LDPC (EN 302 307-1, clause 5.3).

use std::sync::{Arc, OnceLock};

use super::alignment::is_out_of_step;
use super::{Code, Codec, Decoded, Decoder, Encoder, OperatingPoint, Outcome, SyndromeFormer, Verdict};
use crate::bch::OuterCode;
use crate::bits::{Backend, Soft, Values, packed};
use crate::code::{DvbCode, FrameSize, SparseMatrix};
use crate::fault::Result;
use crate::ldpc::accumulate::AccumulateEncoder;
use crate::ldpc::{self, DecoderOptions, Engine, Finished, Outer, Receiver};

/// An early stop leaves this much of BCH's t unused. A word with too many errors then passes once in 2^56 at most.
const EARLY_STOP_RESERVE: usize = 3;

/// How far above capacity a code works where the standard gives no figure: with normal frames, and with shorter ones.
const NORMAL_MARGIN_DB: f64 = 1.5;
const SHORT_MARGIN_DB: f64 = 2.0;

pub struct DvbCodec {
    code: &'static DvbCode,
    bch: bool,
    /// Zero bytes before the information. Only `s2x-medium-1/5` has any.
    lead_bytes: usize,
    matrix: OnceLock<Arc<SparseMatrix>>,
}

impl DvbCodec {
    /// The code as the standard has it, or its LDPC code alone.
    pub fn codec(code: &'static DvbCode, bch: bool) -> Codec {
        let lead_bytes = if bch { (code.k_ldpc - code.n_bch()) / 8 } else { 0 };
        Arc::new(Self { code, bch, lead_bytes, matrix: OnceLock::new() })
    }

    /// The code with every bit before the BCH parity free: what VL-SNR shortens.
    pub fn mother(code: &'static DvbCode, bch: bool) -> Codec {
        Arc::new(Self { code, bch, lead_bytes: 0, matrix: OnceLock::new() })
    }

    /// The bits before the BCH parity. Leading zeros do not change that parity.
    fn message_bits(&self) -> usize {
        self.code.k_ldpc - if self.bch { self.code.m * self.code.t } else { 0 }
    }

    fn matrix(&self) -> Arc<SparseMatrix> {
        self.matrix.get_or_init(|| Arc::new(self.code.matrix())).clone()
    }

    fn chain(&self, backend: Backend) -> Chain {
        Chain {
            outer: self.bch.then(|| OuterCode::new(self.code.m, self.code.t, self.message_bits(), backend)),
            inner: AccumulateEncoder::new(self.code, backend),
            code: self.code,
            lead_bytes: self.lead_bytes,
            info_bits: self.info_bits(),
            corrected: vec![0; self.code.k_ldpc / 8],
        }
    }
}

impl Code for DvbCodec {
    fn name(&self) -> &str {
        self.code.name
    }

    fn info_bits(&self) -> usize {
        self.message_bits() - 8 * self.lead_bytes
    }

    fn sent_bits(&self) -> usize {
        self.code.n_ldpc
    }

    fn encoder(&self, backend: Backend) -> Box<dyn Encoder> {
        Box::new(self.chain(backend))
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        let engine = ldpc::select::engine(Some(self.code.circulants()), || self.matrix(), options)?;
        let (hard, mut chain) = (vec![0; self.code.n_ldpc / 8], self.chain(options.backend));
        if let Some(outer) = &mut chain.outer {
            outer.prepare_to_correct();
        }
        Ok(Box::new(DvbDecoder { engine, chain, options: *options, hard }))
    }

    fn bits_per_symbol(&self) -> usize {
        2
    }

    fn operating_point(&self) -> Option<OperatingPoint> {
        let margin_db = if self.code.frame == FrameSize::Normal { NORMAL_MARGIN_DB } else { SHORT_MARGIN_DB };
        Some(OperatingPoint { stated_esn0_db: self.code.standard_esn0_db(), margin_db })
    }

    fn outer_corrects(&self) -> Option<usize> {
        self.bch.then_some(self.code.t)
    }

    fn read_as_received(&self, word: &[u8], backend: Backend) -> Option<(Vec<u8>, u32)> {
        let (t, word) = (self.outer_corrects()?, word.get(..self.code.n_ldpc / 8)?);
        let mut chain = self.chain(backend);
        let errors = chain.correct(word, t - EARLY_STOP_RESERVE)?;
        let mut info = chain.corrected[self.lead_bytes..][..self.info_bits().div_ceil(8)].to_vec();
        packed::clear_from(&mut info, self.info_bits());
        if info.iter().all(|&byte| byte == 0) || is_out_of_step(self, word, backend) {
            return None;
        }
        Some((info, errors as u32))
    }

    fn dvb(&self) -> Option<&'static DvbCode> {
        Some(self.code)
    }

    fn info_positions(&self) -> Vec<usize> {
        (8 * self.lead_bytes..self.message_bits()).collect()
    }

    fn parity_checks(&self) -> Option<Arc<SparseMatrix>> {
        Some(self.matrix())
    }

    fn check_count(&self) -> usize {
        self.code.n_ldpc - self.code.k_ldpc
    }

    fn check(&self, index: usize) -> Vec<u32> {
        if index >= self.check_count() {
            return Vec::new();
        }
        let mut bits: Vec<_> = self.code.check(index).collect();
        bits.sort_unstable();
        bits
    }

    fn syndrome_former(&self, backend: Backend) -> Option<SyndromeFormer> {
        let mut encoder = AccumulateEncoder::new(self.code, backend);
        Some(Box::new(move |word| encoder.syndrome(word)))
    }

    fn has_structured_syndrome(&self) -> bool {
        true
    }
}

/// The BCH code and the LDPC encoder: all that encoding and checking a frame take, apart from the LDPC iterations.
struct Chain {
    code: &'static DvbCode,
    outer: Option<OuterCode>,
    inner: AccumulateEncoder,
    lead_bytes: usize,
    info_bits: usize,
    corrected: Vec<u8>,
}

impl Encoder for Chain {
    fn encode(&mut self, info: &[u8], sent: &mut [u8]) {
        sent[..self.lead_bytes].fill(0);
        sent[self.lead_bytes..][..info.len()].copy_from_slice(info);
        self.outer.iter().for_each(|outer| outer.encode(sent));
        self.inner.encode(sent);
    }
}

impl Chain {
    /// Leaves the LDPC information of `word` in `corrected`, with up to `most` errors put right, and counts them.
    fn correct(&mut self, word: &[u8], most: usize) -> Option<usize> {
        self.corrected.copy_from_slice(&word[..self.code.k_ldpc / 8]);
        let errors = self.outer.as_mut().map_or(Some(0), |outer| outer.correct(&mut self.corrected, most))?;
        self.corrected[..self.lead_bytes].iter().all(|&byte| byte == 0).then_some(errors)
    }

    /// How many of the parity bits in `word` differ from those that `corrected` would have.
    fn parity_distance(&mut self, word: &[u8]) -> usize {
        let (parity, expected) = (&word[self.code.k_ldpc / 8..], self.inner.parity(&self.corrected));
        if parity == expected { 0 } else { packed::distance(parity, expected, 8 * parity.len()) }
    }

    /// Hands over `corrected` as recovered if there is a count of `errors`, and `word` as a guess if not.
    fn deliver(&mut self, frame: Finished<'_>, errors: Option<usize>, done: Done<'_>) {
        let Finished { tag, word, posteriors, iterations, .. } = frame;
        let range = self.lead_bytes..self.lead_bytes + self.info_bits.div_ceil(8);
        let info = &mut self.corrected[range.clone()];
        if errors.is_none() {
            info.copy_from_slice(&word[range.clone()]);
        }
        packed::clear_from(info, self.info_bits);
        let verdict = if errors.is_some() { Verdict::Recovered } else { Verdict::Failed };
        done(Decoded {
            tag,
            info,
            before_bch: self.outer.is_some().then(|| &word[range]),
            guess: errors.is_none().then_some(word),
            posteriors,
            outcome: Outcome { verdict, iterations, corrections: errors.unwrap_or(0) as u32 },
        });
    }
}

type Done<'a> = &'a mut dyn FnMut(Decoded<'_>);

struct Judge<'a> {
    chain: &'a mut Chain,
    done: Done<'a>,
}

impl Receiver for Judge<'_> {
    fn outer_code(&self) -> Option<Outer> {
        let correctable = (self.chain.code.t - EARLY_STOP_RESERVE) as u32;
        self.chain.outer.as_ref().map(|outer| Outer { bits: outer.n(), correctable })
    }

    fn offer(&mut self, tag: usize, start: &[u8], iterations: u32) -> bool {
        let errors = self.chain.correct(start, self.chain.code.t - EARLY_STOP_RESERVE);
        if errors.is_some() {
            let frame = Finished { tag, word: start, posteriors: None, iterations, satisfied: false };
            self.chain.deliver(frame, errors, self.done);
        }
        errors.is_some()
    }

    fn finish(&mut self, frame: Finished<'_>) {
        let (code, chain, Finished { word, satisfied, .. }) = (self.chain.code, &mut *self.chain, frame);
        // At t = 8, BCH takes one hopeless word in 100,000 for a correctable one. The LDPC parity gives that away:
        // wrong information changes half of it. A word that passes every check is not hopeless, and its parity is
        // that of the information before BCH put it right, so there it can tell nothing.
        let errors = chain.correct(word, code.t).filter(|&errors| match chain.outer {
            Some(_) => satisfied || errors == 0 || chain.parity_distance(word) < (code.n_ldpc - code.k_ldpc) / 4,
            None => satisfied,
        });
        chain.deliver(frame, errors, self.done);
    }
}

struct DvbDecoder {
    engine: Box<dyn Engine>,
    chain: Chain,
    options: DecoderOptions,
    hard: Vec<u8>,
}

impl Decoder for DvbDecoder {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: Done<'_>) {
        // Undamaged bits are checked as they are, without becoming LLRs.
        if let Values::Bits { packed, .. } = soft.values
            && self.options.takes_clean_frames_as_they_are()
        {
            let word = if soft.gain > 0.0 {
                &packed[..self.hard.len()]
            } else {
                soft.harden(self.options.backend, &mut self.hard);
                &self.hard
            };
            if self.chain.correct(word, 0).is_some() && self.chain.parity_distance(word) == 0 {
                let frame = Finished { tag, word, posteriors: None, iterations: 0, satisfied: true };
                return self.chain.deliver(frame, Some(0), done);
            }
        }
        self.engine.push(tag, soft, &mut Judge { chain: &mut self.chain, done });
    }

    fn flush(&mut self, done: Done<'_>) {
        self.engine.flush(&mut Judge { chain: &mut self.chain, done });
    }

    fn lanes(&self) -> usize {
        self.engine.lanes()
    }

    fn engine(&self) -> &'static str {
        self.engine.name()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::dvb::tests::vectors;

    #[test]
    fn every_code_encodes_its_vectors_and_decodes_them_after_damage() {
        for code in DvbCode::all() {
            let codec = DvbCodec::codec(code, true);
            assert_eq!(codec.info_bits(), code.k_bch);
            let mut decoder = codec.decoder(&DecoderOptions::default()).unwrap();
            for (info, mut word) in vectors(code) {
                for backend in Backend::available() {
                    let mut sent = vec![0xff; word.len()];
                    codec.encoder(backend).encode(&info, &mut sent);
                    assert!(sent == word, "{} {backend:?}", code.name);
                }
                for flips in [0, 40] {
                    (0..flips).for_each(|i| packed::flip(&mut word, i * 7919 % code.n_ldpc));
                    let mut result = None;
                    let soft = Soft { values: Values::Bits { packed: &word, len: code.n_ldpc }, gain: 4.0 };
                    decoder.push(0, soft, &mut |frame| result = Some((frame.info == info, frame.outcome)));
                    let (right, outcome) = result.unwrap();
                    assert!(right && outcome.verdict == Verdict::Recovered, "{}", code.name);
                    assert_eq!(outcome.iterations == 0, flips == 0);
                }
            }
        }
    }

    #[test]
    fn bch_rescues_a_frame_only_if_the_ldpc_parity_agrees() {
        let code = DvbCode::find("9/10").unwrap();
        let [(info, word), (_, other)] = <[_; 2]>::try_from(vectors(code)).unwrap();
        let codec = DvbCodec { code, bch: true, lead_bytes: 0, matrix: OnceLock::new() };
        for (parity, verdict) in [(&word, Verdict::Recovered), (&other, Verdict::Failed)] {
            let mut received = [&word[..code.k_ldpc / 8], &parity[code.k_ldpc / 8..]].concat();
            (0..code.t).for_each(|i| packed::flip(&mut received, 1000 * i));
            let mut result = None;
            let mut done = |frame: Decoded<'_>| result = Some((frame.outcome.verdict, frame.info == info));
            let frame = Finished { tag: 0, word: &received, posteriors: None, iterations: 50, satisfied: false };
            Judge { chain: &mut codec.chain(Backend::best()), done: &mut done }.finish(frame);
            assert_eq!(result, Some((verdict, verdict == Verdict::Recovered)));
        }
    }
}
