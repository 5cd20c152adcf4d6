//! `ldpcfile codes show`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::code::analysis::{self, CodewordLayout};
use crate::code::{Definition, StandardCode, built_in, drawing};
use crate::codec::puncture::format_ranges;
use crate::codec::spec::{Named, very_low_snr};
use crate::codec::{CodeOptions, Codec, matrix, threshold};
use crate::fault::Fault;
use anyhow::Result;

use super::transport::Derived;
use super::{find, print_json};
use crate::cli::args::MatrixArgs;
use crate::cli::files::{Content, Output, require_different};

/// Describe a code: its sizes, degrees, cycles and structure, and where the information lies
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile codes show s2-normal-1/2\n  ldpcfile codes show wimax.alist -o wimax.svg"
)]
pub struct Args {
    /// A name from `codes list`, a MODCOD, a matrix file, or - for a matrix on standard input
    code: String,
    /// Draw the parity-check matrix, as SVG
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Overwrite a file that exists
    #[arg(short, long)]
    force: bool,
    /// Leave the outer BCH code out of the rate
    #[arg(long)]
    no_bch: bool,
    /// Information bits in a block of the uncoded, rsc and turbo codes [default: 1024]
    #[arg(long, value_name = "N")]
    k: Option<usize>,
    /// Codeword bits that are not sent, as a list of A, A-B or A-B/STEP, from 0
    #[arg(long, value_name = "RANGES")]
    puncture: Option<String>,
    /// Information bits that are 0 and not sent, as codeword positions
    #[arg(long, value_name = "RANGES")]
    shorten: Option<String>,
    #[command(flatten)]
    matrix: MatrixArgs,
}

/// What does not apply to a code is null. `n` and `k` are those of the matrix, and `rate` counts the bits sent.
#[derive(Default, serde::Serialize)]
pub struct Description {
    name: String,
    n: usize,
    k: Option<usize>,
    k_bch: Option<usize>,
    bch_errors: Option<usize>,
    info_bits: Option<usize>,
    sent_bits: Option<usize>,
    rate: Option<f64>,
    checks: Option<usize>,
    rank: Option<usize>,
    edges: Option<usize>,
    column_weights: Option<BTreeMap<usize, usize>>,
    row_weights: Option<BTreeMap<usize, usize>>,
    girth: Option<usize>,
    four_cycles: Option<u64>,
    circulant: Option<usize>,
    /// Positions are in the RANGES syntax.
    info_positions: Option<String>,
    punctured: Option<String>,
    operating_esn0_db: Option<f64>,
    notes: Vec<String>,
    /// For a 5G transport block. The other sizes but `info_bits` and `sent_bits` are then those of its graph.
    #[serde(flatten)]
    transport: Option<Derived>,
}

/// What is said of `code` if its standard shortens it.
pub fn shortening(code: &StandardCode) -> Option<String> {
    let StandardCode { shortened, fill, .. } = *code;
    (shortened > 0)
        .then(|| format!("the first {shortened} bits are 0 and not sent, and {fill} zeros follow the codeword"))
}

impl Description {
    /// Describes a matrix, and returns its layout unless that is past the limit.
    pub fn of_matrix(name: &str, code: &Definition) -> (Self, Option<CodewordLayout>) {
        let (matrix, layout) = (&code.matrix, code.layout());
        let mut notes = Vec::new();
        notes.extend(
            layout
                .as_ref()
                .err()
                .map(|error| format!("the rank is not known, because {}", crate::cli::wording::explain(error))),
        );
        notes.extend(built_in::find(name).map(|_| built_in::NOTICE.into()));
        notes.extend(code.transposed.then(|| "the file has more rows than columns, and was read as transposed".into()));
        let (layout, column_weights) = (layout.ok(), analysis::row_weights(&matrix.transposed()));
        notes.extend(column_weights.get(&0).map(|count| format!("no check protects {count} of the bits")));
        let (k, sent_bits) = (layout.as_ref().map(CodewordLayout::k), matrix.columns() - code.punctured.len());
        let description = Self {
            name: name.into(),
            n: matrix.columns(),
            k,
            info_bits: k,
            sent_bits: Some(sent_bits),
            rate: k.map(|k| k as f64 / sent_bits as f64),
            checks: Some(matrix.checks()),
            rank: layout.as_ref().map(CodewordLayout::rank),
            edges: Some(matrix.edges()),
            column_weights: Some(column_weights),
            row_weights: Some(analysis::row_weights(matrix)),
            girth: analysis::girth(matrix),
            four_cycles: Some(analysis::four_cycles(matrix)),
            circulant: code.circulants.as_ref().map(|form| form.z),
            info_positions: layout.as_ref().map(|layout| format_ranges(layout.info_positions())),
            punctured: (!code.punctured.is_empty()).then(|| format_ranges(code.punctured.iter().map(|&x| x as usize))),
            notes,
            ..Self::default()
        };
        (description, layout)
    }

    /// Puts right what the matrix alone does not show of `code`.
    fn of_standard(mut self, code: &StandardCode) -> Self {
        if self.k != Some(code.k) {
            self.notes.push(format!(
                "the checks leave more than {} bits free, and the standard's generator sets the rest",
                code.k
            ));
        }
        self.notes.extend(shortening(code));
        Self { k: Some(code.k), info_positions: Some(format_ranges(code.shortened..code.k)), ..self }
    }

    fn of_classic(codec: &Codec) -> Self {
        let info_positions = Some(format_ranges(codec.info_positions()));
        Self {
            name: codec.name().into(),
            n: codec.sent_bits(),
            k: Some(codec.info_bits()),
            info_positions,
            ..Self::default()
        }
    }

    /// Adds what depends on the outer code, puncturing and shortening.
    fn sent_as(&mut self, codec: &Codec) {
        (self.info_bits, self.sent_bits) = (Some(codec.info_bits()), Some(codec.sent_bits()));
        self.rate = Some(codec.rate());
        self.operating_esn0_db = codec.operating_point().map(|_| threshold::operating_esn0_db(&**codec));
    }

    fn text(&self) -> String {
        let number = |value: Option<usize>| value.map(|value| value.to_string());
        let weights = |counts: &BTreeMap<usize, usize>| {
            let total = counts.values().sum::<usize>() as f64;
            let term = |(weight, &count)| format!("{count} of {weight} ({:.1}%)", 100.0 * count as f64 / total);
            counts.iter().map(term).collect::<Vec<_>>().join(", ")
        };
        let rank = |(rank, checks): (usize, usize)| match checks - rank {
            0 => rank.to_string(),
            redundant => format!("{rank} ({redundant} redundant)"),
        };
        let circulants = |checks: usize| match self.circulant {
            Some(z) => format!("{z} x {z}, in {} block rows and {} block columns", checks / z, self.n / z),
            None => "none".into(),
        };
        let rate = |(rate, (info, sent))| format!("{rate:.4} ({info} information bits in {sent} sent)");
        let lines = [
            ("code", Some(self.name.clone())),
            ("n", number(Some(self.n))),
            ("k", number(self.k)),
            ("k_bch", self.k_bch.zip(self.bch_errors).map(|(k, t)| format!("{k} (BCH corrects {t} errors)"))),
            ("rate", self.rate.zip(self.info_bits.zip(self.sent_bits)).map(rate)),
            ("checks", number(self.checks)),
            ("rank", self.rank.zip(self.checks).map(rank)),
            ("edges", number(self.edges)),
            ("column weights", self.column_weights.as_ref().map(weights)),
            ("row weights", self.row_weights.as_ref().map(weights)),
            ("girth", self.checks.map(|_| number(self.girth).unwrap_or("no cycle".into()))),
            ("4-cycles", self.four_cycles.map(|count| count.to_string())),
            ("circulants", self.checks.map(circulants)),
            ("information", self.info_positions.as_deref().map(abridged)),
            ("punctured", self.punctured.as_deref().map(abridged)),
            ("operating point", self.operating_esn0_db.map(|db| format!("Es/N0 = {db:.2} dB with QPSK"))),
        ];
        let derived = self.transport.iter().flat_map(Derived::lines).map(|(label, value)| (label, Some(value)));
        let lines = lines.into_iter().chain(derived).chain(self.notes.iter().map(|note| ("note", Some(note.clone()))));
        lines.filter_map(|(label, value)| Some(format!("{label:17}{}\n", value?))).collect()
    }
}

fn abridged(ranges: &str) -> String {
    match ranges.match_indices(',').nth(7) {
        _ if ranges.is_empty() => "none".into(),
        Some((end, _)) => format!("bits {},... (--json lists all)", &ranges[..end]),
        None => format!("bits {ranges}"),
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let (puncture, shorten) = (args.puncture.clone(), args.shorten.clone());
    let options = CodeOptions { no_bch: args.no_bch, k: args.k, puncture, shorten, ..args.matrix.options() };
    let (named, modcod) = find(&args.code, &options)?;
    options.check(&named)?;
    let path = args.output.as_deref();
    if path.is_some_and(|path| path != Path::new("-")) {
        require_different("the drawing and the description on standard output", path, None)?;
    }
    let picture = path.map(|path| Output::create(Some(path), args.force, Content::Text, None)).transpose()?;
    let describe = |name: &str, code: &Definition| {
        let (description, layout) = Description::of_matrix(name, code);
        let mut svg = Vec::new();
        path.map_or(Ok(()), |_| drawing::write_svg(name, code, layout.as_ref(), &mut svg))
            .map(|()| (description, layout, svg))
    };
    let (mut description, codec, svg) = match named {
        Named::Classic(_) if path.is_some() => return Err(Fault::usage("only LDPC codes are drawn").into()),
        Named::Classic(codec) => (Description::of_classic(&codec), Some(options.cut(codec, &[])?), Vec::new()),
        Named::Dvb(code) => {
            let (description, _, svg) = describe(code.name, &code.into())?;
            let (codec, k_bch) = match modcod.and_then(|modcod| modcod.vlsnr) {
                Some(cut) => {
                    (very_low_snr(code, !args.no_bch, cut.shortened, cut.puncture_period, cut.punctured)?, cut.k_bch)
                }
                None => (options.apply(named)?, code.k_bch),
            };
            (Description { k_bch: Some(k_bch), bch_errors: Some(code.t), ..description }, Some(codec), svg)
        }
        Named::Standard(code) => {
            let (description, _, svg) = describe(code.name, &code.into())?;
            (description.of_standard(code), Some(options.apply(named)?), svg)
        }
        Named::Transport(ref block) => {
            let svg = path
                .map(|_| describe(block.code.name, &block.code.into()))
                .transpose()?
                .map_or(Vec::new(), |drawn| drawn.2);
            let (&StandardCode { n, k, z, .. }, name) = (block.code, block.parameters.to_string());
            let description = Description {
                name,
                n,
                k: Some(k),
                circulant: Some(z),
                transport: Some(Derived::of(block)),
                ..Description::default()
            };
            (description, Some(options.apply(named)?), svg)
        }
        Named::Matrix(name, code) => {
            let (description, layout, svg) = describe(&name, &code)?;
            if layout.is_none() && args.matrix.options().info_bits.is_some() {
                code.layout()?;
            }
            let layout = layout.filter(|_| args.puncture.is_some() || args.shorten.is_some());
            let mother = layout.map(|layout| matrix::codec(&name, code.matrix, code.circulants, layout, None));
            (description, mother.map(|mother| options.cut(mother?, &code.punctured)).transpose()?, svg)
        }
    };
    codec.inspect(|codec| description.sent_as(codec));
    description.punctured = [description.punctured, options.puncture].into_iter().flatten().reduce(|a, b| a + "," + &b);
    if let Some(mut picture) = picture {
        std::io::Write::write_all(&mut picture, &svg)?;
        picture.commit()?;
    }
    match (path == Some(Path::new("-")), json) {
        (true, _) => Ok(()),
        (false, true) => print_json(&description),
        (false, false) => Output::write_text(None, false, &description.text()),
    }
}
