//! Options as text, so that new ones change no structure that a caller has compiled.

use std::str::FromStr;

use ldpcfile::{CodeOptions, DecoderOptions};

use crate::status::{Failure, Result, Status};

/// Each word of `list` as a name and, if it has `=`, a value.
fn words(list: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    list.split_whitespace().map(|word| word.split_once('=').map_or((word, None), |(name, value)| (name, Some(value))))
}

fn number<T: FromStr>(name: &str, value: &str) -> Result<T> {
    value.parse().map_err(|_| Failure(Status::BadArgument, format!("{name} cannot be `{value}`")))
}

fn unknown(name: &str, known: &str) -> Failure {
    Failure(Status::BadArgument, format!("the option `{name}` is unknown or malformed; choose from {known}"))
}

pub(crate) fn of_code(list: &str) -> Result<CodeOptions> {
    const KNOWN: &str =
        "puncture=RANGES, shorten=RANGES, no_bch, block_bits=N, info_positions=RANGES, circulant=N, codeword_bits=N";
    let mut options = CodeOptions::default();
    for (name, value) in words(list) {
        match (name, value) {
            ("puncture", Some(ranges)) => options.puncture = Some(ranges.into()),
            ("shorten", Some(ranges)) => options.shorten = Some(ranges.into()),
            ("no_bch", None) => options.no_bch = true,
            ("block_bits", Some(value)) => options.block_bits = Some(number(name, value)?),
            ("info_positions", Some(ranges)) => options.info_positions = Some(ranges.into()),
            ("circulant", Some(value)) => options.circulant = Some(number(name, value)?),
            ("codeword_bits", Some(value)) => options.codeword_bits = Some(number(name, value)?),
            _ => return Err(unknown(name, KNOWN)),
        }
    }
    Ok(options)
}

pub(crate) fn of_decoder(list: &str) -> Result<DecoderOptions> {
    const KNOWN: &str = "max_iterations=N, algorithm=NAME, schedule=NAME, precision=NAME, engine=NAME, llr_bits=N, \
                         llr_scale=X, posteriors";
    let mut options = DecoderOptions::default();
    for (name, value) in words(list) {
        match (name, value) {
            ("max_iterations", Some(value)) => options.max_iterations = Some(number(name, value)?),
            ("algorithm", Some(value)) => options.algorithm = Some(value.into()),
            ("schedule", Some(value)) => options.schedule = value.parse()?,
            ("precision", Some(value)) => options.precision = Some(value.parse()?),
            ("engine", Some(value)) => options.engine = value.parse()?,
            ("llr_bits", Some(value)) => options.llr_bits = Some(number(name, value)?),
            ("llr_scale", Some(value)) => options.llr_scale = Some(number(name, value)?),
            ("posteriors", None) => options.posteriors = true,
            _ => return Err(unknown(name, KNOWN)),
        }
    }
    Ok(options)
}
