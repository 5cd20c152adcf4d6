//! An LDPC code given by its parity-check matrix.

use std::sync::{Arc, OnceLock};

use super::error::CodecError;
use super::{Code, Codec, Decoded, Decoder, Encoder, Outcome, Verdict};
use crate::bits::{Backend, Soft};
use crate::code::analysis::CodewordLayout;
use crate::code::{CirculantMatrix, SparseMatrix};
use crate::fault::{Fault, Result};
use crate::ldpc::general::{EncoderScratch, GeneralEncoder, Method};
use crate::ldpc::{self, DecoderOptions, Engine, Finished};

struct MatrixCodec {
    name: String,
    matrix: Arc<SparseMatrix>,
    /// The same without its empty rows, if any row is left.
    checks: Option<Arc<SparseMatrix>>,
    circulants: Option<CirculantMatrix>,
    layout: Arc<CodewordLayout>,
    /// Prepared on first use, since decoding seldom needs it.
    encoder: OnceLock<Arc<GeneralEncoder>>,
}

/// The code of `matrix`, whose layout is `layout`. If a `method` is named, its encoder is prepared or refused now.
pub fn codec(
    name: &str,
    matrix: SparseMatrix,
    circulants: Option<CirculantMatrix>,
    layout: CodewordLayout,
    method: Option<Method>,
) -> Result<Codec> {
    if layout.k() == 0 {
        return Err(Fault::input(CodecError::CarriesNothing { name: name.into() }));
    }
    let encoder = match method {
        Some(method) => Arc::new(GeneralEncoder::new(&matrix, &layout, method)?).into(),
        None => layout.triangle(&matrix).map(|_| OnceLock::new())?,
    };
    let (matrix, layout) = (Arc::new(matrix), Arc::new(layout));
    let checks = without_empty_rows(&matrix);
    Ok(Arc::new(MatrixCodec { name: name.into(), matrix, checks, circulants, layout, encoder }))
}

fn without_empty_rows(matrix: &Arc<SparseMatrix>) -> Option<Arc<SparseMatrix>> {
    if matrix.edges() == 0 {
        return None;
    }
    if !matrix.rows().any(<[u32]>::is_empty) {
        return Some(matrix.clone());
    }
    let rows = matrix.rows().filter(|row| !row.is_empty()).map(|row| row.iter().copied());
    Some(Arc::new(SparseMatrix::from_rows(matrix.columns(), rows)))
}

impl Code for MatrixCodec {
    fn name(&self) -> &str {
        &self.name
    }

    fn info_bits(&self) -> usize {
        self.layout.k()
    }

    fn sent_bits(&self) -> usize {
        self.matrix.columns()
    }

    fn encoder(&self, _: Backend) -> Box<dyn Encoder> {
        let prepare = || GeneralEncoder::new(&self.matrix, &self.layout, Method::Auto).expect("a gap within the limit");
        encoder(self.encoder.get_or_init(|| Arc::new(prepare())).clone())
    }

    fn decoder(&self, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
        let engine = ldpc::select::engine(self.circulants.as_ref(), || self.matrix.clone(), options)?;
        Ok(Box::new(MatrixDecoder { engine, layout: self.layout.clone(), info: vec![0; self.info_bits().div_ceil(8)] }))
    }

    fn info_positions(&self) -> Vec<usize> {
        self.layout.info_positions().collect()
    }

    fn parity_checks(&self) -> Option<Arc<SparseMatrix>> {
        self.checks.clone()
    }
}

/// One thread's use of a `shared` encoder.
pub(super) fn encoder(shared: Arc<GeneralEncoder>) -> Box<dyn Encoder> {
    Box::new(MatrixEncoder(shared, EncoderScratch::default()))
}

struct MatrixEncoder(Arc<GeneralEncoder>, EncoderScratch);

impl Encoder for MatrixEncoder {
    fn encode(&mut self, info: &[u8], sent: &mut [u8]) {
        self.0.encode(info, sent, &mut self.1);
    }
}

struct MatrixDecoder {
    engine: Box<dyn Engine>,
    layout: Arc<CodewordLayout>,
    info: Vec<u8>,
}

fn receiver(layout: &CodewordLayout, info: &mut [u8], done: &mut dyn FnMut(Decoded<'_>)) -> impl FnMut(Finished<'_>) {
    move |Finished { tag, word, posteriors, iterations, satisfied }| {
        layout.extract(word, info);
        let verdict = if satisfied { Verdict::Recovered } else { Verdict::Failed };
        let outcome = Outcome { verdict, iterations, corrections: 0 };
        done(Decoded { tag, info, before_bch: None, guess: (!satisfied).then_some(word), posteriors, outcome });
    }
}

impl Decoder for MatrixDecoder {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        self.engine.push(tag, soft, &mut receiver(&self.layout, &mut self.info, done));
    }

    fn flush(&mut self, done: &mut dyn FnMut(Decoded<'_>)) {
        self.engine.flush(&mut receiver(&self.layout, &mut self.info, done));
    }

    fn lanes(&self) -> usize {
        self.engine.lanes()
    }

    fn engine(&self) -> &'static str {
        self.engine.name()
    }
}
