//! Faults of codes, decoders and channels.

use crate::code::analysis::{GapTooLarge, InfoError};
use crate::code::definition::MAX_SIDE;
use crate::code::files::error::MatrixFileError;
use crate::code::make::error::{ARRAY_RULE, RecipeError};
use crate::codec::error::{CodecError, Setting};
use crate::fault::Fault;
use crate::ldpc::error::LdpcError;
use crate::stream::channel::ChannelError;

pub fn explain(fault: &Fault) -> Option<String> {
    (fault.cause().and_then(codec))
        .or_else(|| fault.cause().and_then(ldpc))
        .or_else(|| fault.cause().and_then(recipe))
        .or_else(|| fault.cause().and_then(channel))
        .or_else(|| fault.cause().map(gap))
        .or_else(|| fault.cause().and_then(matrix_file))
        .or_else(|| fault.cause().and_then(information))
}

fn matrix_file(error: &MatrixFileError) -> Option<String> {
    use MatrixFileError::*;
    Some(match error {
        NotBits { .. } => format!("{error}; a table of shifts needs --circulant Z, and a DVB address table --n N"),
        NoBareTable => format!("{error}; leave --circulant and --n out"),
        SeveralMatrices(_) => format!("{error}; FILE:NAME takes one"),
        _ => return None,
    })
}

fn information(error: &InfoError) -> Option<String> {
    Some(match error {
        InfoError::Unordered => format!("{error}; --info-bits takes the same positions in that order"),
        _ => format!("{error}; without --info-bits, `codes show` lists positions that will do"),
    })
}

fn codec(error: &CodecError) -> Option<String> {
    use CodecError::*;
    Some(match error {
        InMatrix { name, fault } => format!("{name}: {}", explain(fault)?),
        LengthOfLdpc => "--k and --interleaver are not for LDPC codes, whose length is their own".into(),
        EncoderWithoutMatrix => "--encoder is for codes given as a matrix; `codes export` writes one".into(),
        CutTransportBlock => format!("{error}; leave --puncture and --shorten out, and set g"),
        NoMarker { .. } => format!("{error}; name one from `codes list ccsds` with -c, or leave --marker out"),
        NoMatrixFile => "--circulant, --n and --info-bits are for a matrix file, named with -c".into(),
        UncodedWithParameters { name } => {
            format!("`{name}` is not of the form uncoded, whose length is set by --k; try `uncoded`")
        }
        InterleaverUnwanted { name } => format!("--interleaver is for turbo codes, not `{name}`"),
        LengthUnwanted { .. } => format!("--k is for uncoded, rsc and turbo; {error}"),
        Length { k, most } => out_of_range("--k", *k, *most),
        Window { window, most } => out_of_range("--window", *window, *most),
        NotBcjr { name, algorithm } => {
            format!("--algorithm {algorithm} does not suit `{name}`; choose log-map or max-log")
        }
        Unsuitable { name, setting, decoding } => {
            format!("{} does not suit `{name}`, which {decoding}", option_of(*setting))
        }
        _ => return None,
    })
}

fn out_of_range(option: &str, given: usize, most: usize) -> String {
    format!("{option} is from 1 to {most}; the nearest to {given} is {}", given.min(most).max(1))
}

fn option_of(setting: Setting) -> String {
    match setting {
        Setting::Algorithm(algorithm) => format!("--algorithm {algorithm}"),
        Setting::LlrBits => "--llr-bits".into(),
        Setting::Window => "--window".into(),
        Setting::Precision => "--precision".into(),
        Setting::Int8 => "--precision i8".into(),
        Setting::FrameEngine => "--engine frame".into(),
        Setting::Flooding => "--schedule flooding".into(),
    }
}

fn ldpc(error: &LdpcError) -> Option<String> {
    use LdpcError::*;
    Some(match error {
        TrellisSetting => "log-map, max-log and --window are for convolutional and turbo codes, not LDPC".into(),
        FrameEngineArithmetic => format!("{error}; leave --engine out"),
        FrameEngineStructure => format!("{error}; use --engine batch"),
        NoInt8Form { .. } => format!("{error}; leave --precision out"),
        GeneratorTooLarge { .. } | FactorsFillIn { .. } => format!("{error}; use --encoder ru"),
        _ => return None,
    })
}

fn recipe(error: &RecipeError) -> Option<String> {
    use RecipeError::*;
    Some(match error {
        TooLong { n } => format!("--n {n} is past the limit of {MAX_SIDE}"),
        InfoBits { n } => format!("--k must be at least 1 and less than --n, which is {n}"),
        Girth { most } => format!("--girth must be an even number from 4 to {most}"),
        ColumnWeight { most } => format!("--column-weight must be from 1 to {most}"),
        WeightAndDegrees => "give either --column-weight or --degrees".into(),
        DegreesMissing => "irregular needs --degrees, such as 2:0.45,3:0.35,8:0.2".into(),
        DegreesUnwanted { family } => {
            format!("{family} takes no --degrees; irregular, mackay-neal, peg, qc and ira do")
        }
        CirculantUnwanted { family } => format!("{family} takes no --circulant; qc, ira, array and modified-array do"),
        CirculantSize { z, n, k } => format!("--circulant {z} must divide both --n {n} and --k {k}"),
        NoCirculant => "qc needs circulants of 2 or more bits, whose size divides both --n and --k".into(),
        ArraySizes { family, n, k, p } => format!("{family} {ARRAY_RULE}; try --n {n} --k {k}, where p = {p}"),
        GallagerSizes { checks, weight, k } => format!(
            "gallager needs n - k, which is {checks}, to be a multiple of the column weight {weight}; try --k {k}, or \
             the family regular"
        ),
        CyclesLeft { .. } => format!("{error}; try a larger --n, lighter columns, a smaller --girth or another --seed"),
        _ => return None,
    })
}

fn channel(error: &ChannelError) -> Option<String> {
    match error {
        ChannelError::Spread => Some(format!("{error}; --ber and --burst damage those")),
        ChannelError::PlframesStaySymbols { .. } | ChannelError::MarkedStaySymbols { .. } => {
            Some(format!("{error}; leave --to out"))
        }
        ChannelError::SymbolsHaveNoLlrs => Some(format!("{error}; encode the frames as bits")),
        ChannelError::NotSamples => Some(format!(
            "{error}, which --sps, --drift and --phase-noise act on; if it is, say --from cf32, ci16, ci8 or cu8"
        )),
        ChannelError::NoSignal => None,
    }
}

fn gap(error: &GapTooLarge) -> String {
    format!("{error}; a code with a staircase, as `codes make ira` builds, has no such limit")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::make::{Family, Recipe};
    use crate::codec::CodeOptions;
    use crate::ldpc::{DecoderOptions, EngineKind};

    #[test]
    fn only_the_command_names_the_option_that_is_the_remedy() {
        let made = |family, n, k| Recipe::new(family, n, k).make().err();
        let built = |name, k| CodeOptions { k, ..Default::default() }.build(name);
        let frame_engine = DecoderOptions { engine: EngineKind::Frame, ..Default::default() };
        let windowed = DecoderOptions { window: Some(5), ..Default::default() };
        for (fault, remedy) in [
            (made(Family::Array, 1000, 500), "try --n 1002 --k 501"),
            (made(Family::Gallager, 1000, 500), "try --k 502"),
            (made(Family::Peg, 100, 100), "less than --n"),
            (made(Family::Irregular, 100, 50), "needs --degrees"),
            (built("1/2", Some(5)).err(), "--k and --interleaver are not for LDPC"),
            (built("uncoded", Some(0)).err(), "--k is from 1 to 1048576; the nearest to 0 is 1"),
            (built("rs:204,188", None).unwrap().decoder(&frame_engine).err(), "--engine frame does not suit"),
            (built("1/2", None).unwrap().decoder(&windowed).err(), "--window are for convolutional"),
        ] {
            let fault = fault.unwrap();
            assert!(!fault.to_string().contains("--"), "{fault}");
            assert!(explain(&fault).unwrap().contains(remedy), "{fault}");
        }
    }
}
