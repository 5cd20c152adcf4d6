//! The whole codeword of a code of 5G NR, Wi-Fi, WiMAX or CCSDS. `spec` leaves out the bits that are not sent.

use std::sync::{Arc, OnceLock};

use super::error::CodecError;
use super::{Code, Codec, Decoded, Decoder, Encoder, OperatingPoint, Outcome, Verdict, matrix, threshold};
use crate::bits::{Backend, Soft, packed};
use crate::code::ccsds::Marker;
use crate::code::{CirculantMatrix, SparseMatrix, StandardCode};
use crate::fault::{Fault, Result};
use crate::ldpc::general::GeneralEncoder;
use crate::ldpc::{self, DecoderOptions, Engine, Finished};

/// The marker that stands before the frames of `code`, if they are whole frames of a family that has one.
pub fn marker(code: &dyn Code) -> Result<Marker> {
    let whole = code.standard().filter(|whole| whole.sent_bits() == code.sent_bits());
    whole
        .and_then(|whole| whole.family.marker)
        .ok_or_else(|| Fault::usage(CodecError::NoMarker { name: code.name().into() }))
}

pub struct StandardCodec {
    code: &'static StandardCode,
    /// The bits at the end of the codeword of which a decoder is told nothing.
    unsent_tail: usize,
    /// These are made on first use: detection glances at many codes, and decodes one.
    checks: OnceLock<Arc<SparseMatrix>>,
    encoder: OnceLock<Arc<GeneralEncoder>>,
}

impl StandardCodec {
    /// `punctured` is the ascending positions whose LLRs will be 0.
    pub fn codec(code: &'static StandardCode, punctured: &[usize]) -> Codec {
        let unsent_tail = punctured.iter().rev().zip((0..code.n).rev()).take_while(|&(&a, b)| a == b).count();
        Arc::new(Self { code, unsent_tail, checks: OnceLock::new(), encoder: OnceLock::new() })
    }

    /// The matrix without the last layers, for as long as each has a group of its own that was not sent. Such a layer
    /// holds for any other bits, so it tells a decoder nothing.
    fn decoded_form(&self) -> CirculantMatrix {
        let mut form = self.code.circulants().clone();
        for _ in 0..self.unsent_tail / form.z {
            let last = form.groups - 1;
            let mut layers_with_it =
                form.layers.iter().map(|layer| layer.iter().any(|diagonal| diagonal.group == last));
            if layers_with_it.position(|has_it| has_it) != Some(form.layers.len() - 1) {
                break;
            }
            form.layers.pop();
            form.groups = last;
        }
        form
    }
}

impl Code for StandardCodec {
    fn name(&self) -> &str {
        self.code.name
    }

    fn info_bits(&self) -> usize {
        self.code.k
    }

    fn sent_bits(&self) -> usize {
        self.code.n
    }

    fn encoder(&self, _: Backend) -> Box<dyn Encoder> {
        let form = self.code.circulants();
        let prepare = || match self.code.generator() {
            Some(generator) => GeneralEncoder::by_generator(form, generator),
            None => GeneralEncoder::by_structure(form).expect("an invertible parity in an embedded table"),
        };
        matrix::encoder(self.encoder.get_or_init(|| Arc::new(prepare())).clone())
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        let form = if options.wants_posteriors { self.code.circulants().clone() } else { self.decoded_form() };
        let engine = ldpc::select::engine(Some(&form), || Arc::new(form.to_sparse()), options)?;
        let results = Results { code: self.code, decoded_bits: form.columns(), info: vec![0; self.code.k.div_ceil(8)] };
        Ok(Box::new(StandardDecoder { engine, results }))
    }

    fn operating_point(&self) -> Option<OperatingPoint> {
        Some(threshold::estimated_operating_point(self.code.k))
    }

    fn standard(&self) -> Option<&'static StandardCode> {
        Some(self.code)
    }

    fn parity_checks(&self) -> Option<Arc<SparseMatrix>> {
        Some(self.checks.get_or_init(|| Arc::new(self.code.circulants().to_sparse())).clone())
    }
}

/// Turns the engine's words into frames.
struct Results {
    code: &'static StandardCode,
    /// The leading bits of the codeword that the engine has.
    decoded_bits: usize,
    info: Vec<u8>,
}

impl Results {
    fn receiver(&mut self, done: &mut dyn FnMut(Decoded<'_>)) -> impl FnMut(Finished<'_>) {
        move |Finished { tag, word, posteriors, iterations, satisfied }| {
            packed::copy(word, 0, &mut self.info, 0, self.code.k);
            let verdict = if satisfied { Verdict::Recovered } else { Verdict::Failed };
            let guess = (!satisfied && self.decoded_bits == self.code.n).then_some(word);
            let outcome = Outcome { verdict, iterations, corrections: 0 };
            done(Decoded { tag, info: &self.info, before_bch: None, guess, posteriors, outcome });
        }
    }
}

struct StandardDecoder {
    engine: Box<dyn Engine>,
    results: Results,
}

impl Decoder for StandardDecoder {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        self.engine.push(tag, soft.part(0..self.results.decoded_bits), &mut self.results.receiver(done));
    }

    fn flush(&mut self, done: &mut dyn FnMut(Decoded<'_>)) {
        self.engine.flush(&mut self.results.receiver(done));
    }

    fn lanes(&self) -> usize {
        self.engine.lanes()
    }

    fn engine(&self) -> &'static str {
        self.engine.name()
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::code::standard::tests::{from_hex, vectors};
    use crate::codec::{CodeOptions, decoder};
    use crate::modem::{GaussianChannel, Level};

    pub fn encoded(codec: &Codec, info: &[u8]) -> Vec<u8> {
        let mut sent = vec![0xff; codec.sent_bits().div_ceil(8)];
        codec.encoder(Backend::best()).encode(info, &mut sent);
        sent
    }

    /// The true LLRs of `len` bits that were sent by QPSK.
    pub fn noisy(sent: &[u8], len: usize, esn0_db: f64) -> Vec<f32> {
        let mut llrs = vec![0.0; len];
        GaussianChannel::new(Backend::best(), Level::at_esn0_db(esn0_db), 1, 0).send_antipodal(sent, 2.0, &mut llrs);
        llrs
    }

    /// The information of one frame, if it is recovered.
    pub fn decoded(codec: &Codec, soft: Soft<'_>) -> Option<Vec<u8>> {
        let (mut decoder, mut result) = (decoder(codec, &DecoderOptions::default()).unwrap(), None);
        let mut done =
            |frame: Decoded<'_>| result = (frame.outcome.verdict == Verdict::Recovered).then(|| frame.info.to_vec());
        decoder.push(0, soft, &mut done);
        decoder.flush(&mut done);
        result
    }

    #[test]
    fn every_code_encodes_its_vector_and_decodes_it_through_noise() {
        for (code, word, sent_crc) in vectors() {
            let codec = CodeOptions::default().build(code.name).unwrap();
            assert_eq!((codec.info_bits(), codec.sent_bits()), (code.info_bits(), code.sent_bits()));
            let info = packed::collect((code.shortened..code.k).map(|bit| packed::get(&word, bit)));
            assert!(encoded(&codec.unpunctured().unwrap_or(codec.clone()), &info) == word, "{}", code.name);
            let sent = encoded(&codec, &info);
            assert_eq!(crc32fast::hash(&sent), sent_crc, "{}", code.name);
            let llrs = noisy(&sent, code.sent_bits(), threshold::operating_esn0_db(&*codec));
            assert!(decoded(&codec, Soft::llrs(&llrs)) == Some(info), "{}", code.name);
        }
    }

    #[test]
    fn the_worked_example_of_wifi_is_reproduced() {
        let lines = include_str!("../../testdata/standards/wifi-example.txt").lines().skip(1);
        let (word, codec) =
            (from_hex(&lines.collect::<String>()), CodeOptions::default().build("wifi-1944-3/4").unwrap());
        assert_eq!(encoded(&codec, &word[..codec.info_bits().div_ceil(8)]), word);
    }

    #[test]
    fn only_layers_whose_own_parity_was_not_sent_are_left_out() {
        let layers = |name: &str, unsent_tail: usize| {
            let (code, checks, encoder) = (StandardCode::find(name).unwrap(), OnceLock::new(), OnceLock::new());
            StandardCodec { code, unsent_tail, checks, encoder }.decoded_form().layers.len()
        };
        assert_eq!([0, 383, 384, 41 * 384, 44 * 384].map(|tail| layers("nr-bg1-z384", tail)), [46, 46, 45, 5, 4]);
        assert_eq!([layers("ccsds-ar4ja-1024-1/2", 512), layers("wifi-648-1/2", 54)], [12, 12]);
    }
}
