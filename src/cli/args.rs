//! The options that several subcommands share.

use std::path::{Path, PathBuf};

use crate::bits::{Backend, Isa};
use crate::code::ccsds::Randomiser;
use crate::code::definition::MAX_SIDE;
use crate::codec::guard::LLR_BITS;
use crate::codec::{self, CodeOptions, Codec};
use crate::fault::{Fault, Result};
use crate::format::sigmf::Dataset;
use crate::format::{Form, Format, Order, Word, file_name};
use crate::framing::Hints;
use crate::ldpc::general::Method;
use crate::ldpc::options::ITERATION_LIMIT;
use crate::ldpc::{Algorithm, DecoderOptions, EngineKind, Precision, Schedule};
use crate::modem::Modcod;
use crate::modem::plframe::{Pls, Scrambler};
use crate::stream::arrange::Direction;
use crate::stream::pool::THREAD_LIMIT;
use crate::stream::{DecodeSettings, Selection};
use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::cli::files::Input;

pub const DEFAULT_CODE: &str = "s2-normal-1/2";

/// A parser for one of these names, each with its value.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let value =
        |name: String| choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(&name)).unwrap_or(&choices[0]).1;
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).map(value)
}

/// Where a subcommand writes its text.
#[derive(clap::Args)]
pub struct Destination {
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Overwrite a file that exists
    #[arg(short, long)]
    pub force: bool,
}

impl Destination {
    /// What the file's name ends in after its last dot, in lower case.
    pub fn ending(&self) -> String {
        let ending = self.output.as_deref().and_then(Path::extension).and_then(|ending| ending.to_str());
        ending.unwrap_or_default().to_ascii_lowercase()
    }
}

/// A value of `T`, or `auto` for none.
#[derive(Clone, Copy)]
pub struct Auto<T>(pub Option<T>);

pub fn or_auto<T: ValueEnum + Send + Sync + 'static>() -> impl TypedValueParser<Value = Auto<T>> {
    let auto = PossibleValue::new("auto").help("Found from the data");
    let names = [auto].into_iter().chain(T::value_variants().iter().filter_map(T::to_possible_value));
    PossibleValuesParser::new(names).map(|name| Auto(T::from_str(&name, true).ok()))
}

fn readable_format() -> impl TypedValueParser<Value = Auto<Format>> {
    let auto = PossibleValue::new("auto").help("Found from the data");
    let names = [auto].into_iter().chain(Format::all().filter_map(|format| format.to_possible_value()));
    PossibleValuesParser::new(names).map(|name| Auto(Format::named(&name)))
}

pub fn direction() -> impl TypedValueParser<Value = Direction> {
    one_of(&[("rows", Direction::Rows), ("columns", Direction::Columns)])
}

/// A parser for a number within bounds, which excludes NaN.
pub fn number(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|x| (least..=most).contains(x))
            .ok_or(format!("expected a number from {least:?} to {most:?}"))
    }
}

#[derive(clap::Args)]
pub struct Threads {
    /// Worker threads, up to 1024 [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=THREAD_LIMIT as i64))]
    pub threads: Option<u16>,
}

impl Threads {
    pub fn count(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }
}

#[derive(clap::Args)]
pub struct Streams {
    /// The file to read [default: standard input]
    pub input: Option<PathBuf>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Overwrite files that exist
    #[arg(short, long)]
    pub force: bool,
    /// Print no summary; damage is still reported
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub threads: Threads,
}

// What a matrix file may leave unsaid.
#[derive(Clone, clap::Args)]
pub struct MatrixArgs {
    /// The matrix file is a bare table of shifts, for circulants of size Z
    #[arg(long, value_name = "Z", value_parser = clap::value_parser!(u32).range(1..=MAX_SIDE as i64))]
    circulant: Option<u32>,
    /// The matrix file is a DVB address table, for codewords of N bits
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_SIDE as i64))]
    n: Option<u32>,
    /// The codeword positions that carry a matrix's information [default: the first that can]
    #[arg(long, value_name = "RANGES")]
    info_bits: Option<String>,
}

impl MatrixArgs {
    pub fn options(&self) -> CodeOptions {
        let [circulant, n] = [self.circulant, self.n].map(|size| size.map(|size| size as usize));
        CodeOptions { circulant, n, info_bits: self.info_bits.clone(), ..CodeOptions::default() }
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Code")]
pub struct CodeArgs {
    /// A code from `codes list` (s2-normal-1/2, short-3/4, wifi-648-1/2), a 5G transport block
    /// (nr:a=8424,rate=873/1024,g=9888,qm=6[,layers=1][,rv=0+2][,lbrm=TBS]), a matrix file, or uncoded, hamming:7,4,
    /// bch:255,223, rs:204,188, rsc:7,5, turbo:13,15
    #[arg(short, long)]
    pub code: Option<String>,
    /// A MODCOD (normal-8psk-3_5, "8psk 3/5", 12), which implies its code. For PLFRAMEs, a list such as 4,12,dummy
    #[arg(short, long, conflicts_with = "code")]
    pub modcod: Option<String>,
    /// Leave the outer BCH code out
    #[arg(long)]
    no_bch: bool,
    /// Information bits in a block of the uncoded, rsc and turbo codes [default: 1024]
    #[arg(long, value_name = "N")]
    k: Option<usize>,
    /// How a matrix is encoded: auto, dense, lu or ru
    #[arg(long, value_name = "METHOD")]
    encoder: Option<Method>,
    /// Codeword bits that are not sent, as a list of A, A-B or A-B/STEP, from 0
    #[arg(long, value_name = "RANGES")]
    puncture: Option<String>,
    /// Information bits that are 0 and not sent, as codeword positions
    #[arg(long, value_name = "RANGES")]
    shorten: Option<String>,
    /// The interleaver of a turbo code: random, s-random or qpp:F1,F2
    #[arg(long, value_name = "KIND")]
    interleaver: Option<String>,
    #[command(flatten)]
    matrix: MatrixArgs,
}

impl CodeArgs {
    pub fn options(&self) -> CodeOptions {
        CodeOptions {
            no_bch: self.no_bch,
            k: self.k,
            interleaver: self.interleaver.clone(),
            encoder: self.encoder,
            puncture: self.puncture.clone(),
            shorten: self.shorten.clone(),
            ..self.matrix.options()
        }
    }

    /// The MODCOD that `-m` names, or that `-c` does where it is not a code's name.
    pub fn modcod(&self) -> Result<Option<&'static Modcod>> {
        match self.modcods()?[..] {
            [] => Ok(self.code.as_deref().and_then(Modcod::in_place_of_code)),
            [Some(modcod)] => Ok(Some(modcod)),
            _ => Err(Fault::usage("a list of MODCODs, or `dummy`, is for PLFRAMEs: add --plframe to encode")),
        }
    }

    /// What `-m` lists, with `None` for a dummy frame.
    pub fn modcods(&self) -> Result<Vec<Option<&'static Modcod>>> {
        let entry = |name: &str| (!name.trim().eq_ignore_ascii_case("dummy")).then(|| Modcod::named(name)).transpose();
        self.modcod.iter().flat_map(|list| list.split(',')).map(entry).collect()
    }

    pub fn codec_of(&self, modcod: &Modcod) -> Result<Codec> {
        modcod.codec(&self.options())
    }

    /// The code that `-c` or `-m` names. `-c` takes a MODCOD's name too.
    pub fn codec(&self) -> Result<Option<Codec>> {
        match self.modcod()? {
            Some(modcod) => self.codec_of(modcod).map(Some),
            None => self.code.as_deref().map(|name| self.options().build(name)).transpose(),
        }
    }

    /// These options for each of the codes that `-c` lists. A code's name may hold commas too, so each takes as much
    /// of the list as names a code.
    pub fn listed(&self) -> Vec<Self> {
        let Some(list) = self.code.as_deref().filter(|list| list.contains(',')) else { return vec![self.clone()] };
        let (pieces, mut codes, mut first) = (Vec::from_iter(list.split(',')), Vec::new(), 0);
        while first < pieces.len() {
            let up_to = |end: usize| Self { code: Some(pieces[first..end].join(",")), ..self.clone() };
            // What names no code is taken whole, for the error that it then gives.
            let end = (first + 1..=pieces.len()).rev().find(|&end| up_to(end).codec().is_ok()).unwrap_or(pieces.len());
            codes.push(up_to(end));
            first = end;
        }
        codes
    }

    pub fn codec_or_default(&self) -> Result<Codec> {
        self.codec()?.map_or_else(|| self.options().build(DEFAULT_CODE), Ok)
    }
}

/// What detection would otherwise work out about a coded input.
#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct CodedInput {
    /// The input's format. With `be` after its name, as in f32be, a number is big-endian
    #[arg(long, value_name = "FORMAT", default_value = "auto", value_parser = readable_format(), ignore_case = true)]
    pub from: Auto<Format>,
    /// Each value is a hardware word in the low N bits of a number, from 3 to 16 [default: detected]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(i64::from(*Word::BITS.start())..=i64::from(*Word::BITS.end())))]
    word_bits: Option<u8>,
    /// How such a word holds its sign [default: detected]
    #[arg(long, value_name = "FORM", value_parser = one_of(&Form::NAMED), ignore_case = true)]
    word_form: Option<Form>,
    /// The array to take from an .npz or .mat file [default: the one that fits]
    #[arg(long, value_name = "NAME")]
    array: Option<String>,
    /// The one column to take from a table, by its heading or its number from 1 [default: all that hold values]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// Whether the frames of a table or an array are its rows or its columns [default: detected]
    #[arg(long, value_name = "WAY", value_parser = direction(), ignore_case = true)]
    frames_in: Option<Direction>,
    /// The bit that a positive value stands for [default: detected]
    #[arg(long, value_name = "BIT", value_parser = one_of(&[("0", false), ("1", true)]))]
    positive: Option<bool>,
    /// A stored value is X times the true LLR [default: estimated for each frame]
    #[arg(long, value_name = "X", value_parser = number(1e-30, 1e30))]
    llr_scale: Option<f64>,
    /// Bits, LLRs or symbols before the first frame [default: detected]
    #[arg(long, value_name = "VALUES")]
    skip: Option<u64>,
    /// With -m: whether bits or LLRs are in codeword order, or still interleaved [default: detected]
    #[arg(long, value_parser = one_of(&[("codeword", Order::Codeword), ("mapped", Order::Mapped)]), ignore_case = true)]
    order: Option<Order>,
    /// The input is PLFRAMEs, as symbols or as samples from a radio [default: detected]
    #[arg(long, conflicts_with = "order")]
    plframe: bool,
    /// The Gold code that scrambles the PLFRAMEs [default: found from pilots, or else 0]
    #[arg(long, value_name = "N", value_parser = gold_code())]
    gold: Option<u32>,
    /// The input is CCSDS frames, behind markers [default: detected]
    #[arg(long, conflicts_with_all = ["order", "plframe", "gold", "modcod"])]
    marker: bool,
    /// The sequence that randomises those frames, which implies --marker [default: detected]
    #[arg(long, value_name = "NAME", ignore_case = true, conflicts_with_all = ["order", "plframe", "gold", "modcod"])]
    randomiser: Option<Randomiser>,
}

pub fn gold_code() -> impl TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(0..=i64::from(Scrambler::LAST_GOLD_CODE))
}

impl CodedInput {
    pub fn llr_scale(&self) -> Option<f32> {
        self.llr_scale.map(|scale| scale as f32)
    }

    /// Opens the input, and says how to read it. SigMF metadata and the file's name fill in what the options leave open.
    pub fn open(
        &self,
        path: Option<&Path>,
        code: &CodeArgs,
        threads: usize,
    ) -> anyhow::Result<(Input, DecodeSettings)> {
        let mut settings = self.settings(code, threads)?;
        settings.sample_rate = path.and_then(file_name::sample_rate);
        let Some(dataset) = path.map(Dataset::find).transpose()?.flatten() else {
            return Ok((Input::open(path)?, settings));
        };
        let (input, format) = Input::open_dataset(&dataset, settings.hints.format)?;
        settings.sample_rate = dataset.signal.sample_rate.or(settings.sample_rate);
        let hints = &mut settings.hints;
        (hints.format, hints.gold_code) = (Some(format), hints.gold_code.or(dataset.signal.gold_code));
        if let Some(modcod) = dataset.signal.modcod.as_deref().and_then(Modcod::find).filter(|_| hints.codec.is_none())
        {
            (hints.modcod, hints.codec) = (Some(modcod), Some(code.codec_of(modcod)?));
        }
        Ok((input, settings))
    }

    pub fn settings(&self, code: &CodeArgs, threads: usize) -> Result<DecodeSettings> {
        // PLFRAMEs name their own MODCODs, so a list that is repeated from `encode` only says that they are there.
        let is_list = code.modcods()?.len() > 1;
        let (modcod, codec) = if is_list { (None, None) } else { (code.modcod()?, code.codec()?) };
        let marked = (self.marker || self.randomiser.is_some()).then_some(Order::Marked);
        let order = if self.plframe || is_list { Some(Order::Plframes) } else { self.order.or(marked) };
        marked.and(codec.as_deref()).map(codec::standard::marker).transpose()?;
        let is_symbols = self.from.0.map(|format| format.is_symbols() || format == Format::Wav);
        let value_bits =
            self.from.0.map_or(u64::MAX, |format| format.element().number().map_or(0, |_| format.element().bits()));
        for (is_wrong, message) in [
            (
                self.word_bits.map_or(u64::from(self.word_form.is_some()), u64::from) > value_bits,
                "--word-bits and --word-form need a format whose numbers can hold such words",
            ),
            (
                order == Some(Order::Plframes) && is_symbols == Some(false),
                "PLFRAMEs are symbols: --from must be cf32, ci16, ci8 or cu8",
            ),
            (self.order.is_some() && is_symbols == Some(true), "--order is for bits and LLRs, not for symbols"),
            (
                self.llr_scale.is_some() && is_symbols == Some(true),
                "--llr-scale is for LLRs; the level of symbols is always measured",
            ),
            (
                order == Some(Order::Plframes) && (code.puncture.is_some() || code.shorten.is_some()),
                "PLFRAMEs hold whole codewords; leave --puncture and --shorten out",
            ),
            (self.order == Some(Order::Mapped) && modcod.is_none(), "--order mapped needs the MODCOD, named with -m"),
        ] {
            if is_wrong {
                return Err(Fault::usage(message));
            }
        }
        modcod.filter(|_| self.plframe).map(|modcod| Pls::new(modcod, false)).transpose()?;
        if codec.is_none() && (code.k.is_some() || code.interleaver.is_some() || code.encoder.is_some()) {
            return Err(Fault::usage("--k, --interleaver and --encoder need the code to be named with -c"));
        }
        if codec.is_none() {
            // Options that no DVB code can take are refused now, and not taken for a failure to detect.
            code.options().build("s2-normal-9/10")?;
        }
        let hints = Hints {
            format: self.from.0,
            word_bits: self.word_bits,
            word_form: self.word_form,
            codec,
            code_options: code.options(),
            modcod,
            order,
            gold_code: self.gold,
            randomiser: self.randomiser,
            inverted: self.positive,
            skip: self.skip,
            ..Hints::default()
        };
        let llr_scale = self.llr_scale();
        let selection = Selection { array: self.array.clone(), column: self.column.clone(), direction: self.frames_in };
        Ok(DecodeSettings { hints, selection, llr_scale, threads, ..DecodeSettings::default() })
    }
}

const ENGINES: &[(&str, EngineKind)] =
    &[("auto", EngineKind::Auto), ("batch", EngineKind::Batch), ("frame", EngineKind::Frame)];
const SCHEDULES: &[(&str, Schedule)] = &[("layered", Schedule::Layered), ("flooding", Schedule::Flooding)];
const ISAS: &[(&str, Option<Isa>)] = &[
    ("auto", None),
    ("avx512", Some(Isa::Avx512)),
    ("avx2", Some(Isa::Avx2)),
    ("sse", Some(Isa::Sse)),
    ("neon", Some(Isa::Neon)),
    ("scalar", Some(Isa::Scalar)),
];

#[derive(clap::Args)]
#[command(next_help_heading = "Decoder")]
pub struct DecoderArgs {
    /// The most iterations for a frame, up to 10000 [default: 50, and 100 more for a near miss]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(ITERATION_LIMIT)))]
    max_iterations: Option<u32>,
    /// 32 frames across the lanes (batch), or one (frame)
    #[arg(long, default_value = "auto", value_delimiter = ',', value_parser = one_of(ENGINES), ignore_case = true)]
    engine: Vec<EngineKind>,
    /// The instruction set
    #[arg(long, default_value = "auto", value_delimiter = ',', value_parser = one_of(ISAS), ignore_case = true)]
    isa: Vec<Option<Isa>>,
    /// The order of the updates
    #[arg(long, default_value = "layered", value_parser = one_of(SCHEDULES), ignore_case = true)]
    schedule: Schedule,
    /// The arithmetic [default: f32 for spa, spa-prob and mms, and i8 otherwise]
    #[arg(long, value_parser = one_of(&[("i8", Precision::I8), ("f32", Precision::F32)]), ignore_case = true)]
    precision: Option<Precision>,
    /// Quantise the channel values to N bits, from 2 to 16
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(i64::from(*LLR_BITS.start())..=i64::from(*LLR_BITS.end())))]
    llr_bits: Option<u32>,
    /// auto, spa, spa-prob, ms, nms:0.9, oms:0.2, mms or bit-flip; for rsc and turbo, log-map or max-log[:0.75]
    #[arg(long, default_value = "auto")]
    algorithm: Algorithm,
    /// A sliding window of N steps, for rsc and turbo
    #[arg(long, value_name = "N")]
    window: Option<usize>,
}

impl DecoderArgs {
    /// The options with each instruction set and each engine that is listed.
    pub fn variants(&self) -> Result<Vec<DecoderOptions>> {
        let Self { max_iterations, schedule, precision, llr_bits, algorithm, window, .. } = *self;
        let usual = DecoderOptions { schedule, algorithm, precision, llr_bits, window, ..DecoderOptions::default() };
        let (shared, mut variants) = (max_iterations.map_or(usual, |limit| usual.with_limit(limit)), Vec::new());
        for isa in &self.isa {
            let backend = isa.map_or_else(|| Ok(Backend::best()), Backend::new)?;
            variants.extend(self.engine.iter().map(|&engine| DecoderOptions { backend, engine, ..shared }));
        }
        Ok(variants)
    }

    pub fn options(&self) -> Result<DecoderOptions> {
        match self.variants()?[..] {
            [options] => Ok(options),
            _ => Err(Fault::usage("only bench takes several instruction sets or engines")),
        }
    }
}
