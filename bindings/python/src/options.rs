//! The library's options, from the attributes of the Python objects in `_options.py`.

use pyo3::prelude::*;

use crate::boundary::value_error;

#[derive(FromPyObject)]
pub struct CodeOptions {
    puncture: Option<String>,
    shorten: Option<String>,
    no_bch: bool,
    block_bits: Option<usize>,
    info_positions: Option<String>,
    circulant: Option<usize>,
    codeword_bits: Option<usize>,
}

impl From<CodeOptions> for ldpcfile::CodeOptions {
    fn from(given: CodeOptions) -> Self {
        let mut options = Self::default();
        options.puncture = given.puncture;
        options.shorten = given.shorten;
        options.no_bch = given.no_bch;
        options.block_bits = given.block_bits;
        options.info_positions = given.info_positions;
        options.circulant = given.circulant;
        options.codeword_bits = given.codeword_bits;
        options
    }
}

#[derive(FromPyObject)]
pub struct DecoderOptions {
    max_iterations: Option<u32>,
    algorithm: Option<String>,
    schedule: Option<String>,
    precision: Option<String>,
    engine: Option<String>,
    llr_bits: Option<u32>,
    llr_scale: Option<f32>,
    posteriors: bool,
}

fn parse<T: std::str::FromStr<Err = ldpcfile::Error>>(name: Option<String>) -> PyResult<Option<T>> {
    name.map(|name| name.parse().map_err(value_error)).transpose()
}

impl TryFrom<DecoderOptions> for ldpcfile::DecoderOptions {
    type Error = PyErr;

    fn try_from(given: DecoderOptions) -> PyResult<Self> {
        let mut options = Self::default();
        options.max_iterations = given.max_iterations;
        options.algorithm = given.algorithm;
        options.schedule = parse(given.schedule)?.unwrap_or_default();
        options.precision = parse(given.precision)?;
        options.engine = parse(given.engine)?.unwrap_or_default();
        options.llr_bits = given.llr_bits;
        options.llr_scale = given.llr_scale;
        options.posteriors = given.posteriors;
        Ok(options)
    }
}

#[derive(FromPyObject)]
pub struct StreamOptions {
    format: Option<String>,
    payload: Option<String>,
    positive_is_one: Option<bool>,
    skip: Option<u64>,
    gold_code: Option<u32>,
    isi: Option<u8>,
    carrier: Option<usize>,
    threads: Option<usize>,
    decoder: DecoderOptions,
}

impl TryFrom<StreamOptions> for ldpcfile::StreamOptions {
    type Error = PyErr;

    fn try_from(given: StreamOptions) -> PyResult<Self> {
        let mut options = Self::default();
        options.format = given.format;
        options.payload = given.payload;
        options.positive_is_one = given.positive_is_one;
        options.skip = given.skip;
        options.gold_code = given.gold_code;
        options.isi = given.isi;
        options.carrier = given.carrier;
        options.threads = given.threads;
        options.decoder = given.decoder.try_into()?;
        Ok(options)
    }
}
