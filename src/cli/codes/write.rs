//! `ldpcfile codes export` and `ldpcfile codes make`, which both write a matrix.

use std::path::Path;

use crate::code::analysis::{self, CodewordLayout};
use crate::code::files::{self, Format};
use crate::code::make::{Degrees, Family, Recipe};
use crate::code::{Definition, StandardCode, built_in};
use crate::codec::puncture::format_ranges;
use crate::codec::spec::Named;
use crate::fault::Fault;
use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::show::{Description, shortening};
use super::{find, print_json};
use crate::cli::args::{Destination, MatrixArgs, one_of};
use crate::cli::files::{Content, Output, require_different};
use crate::cli::messages::say;

const FORMATS: &[(&str, Format)] = &[("alist", Format::Alist), ("qc", Format::Qc), ("mtx", Format::MatrixMarket)];

/// Endings that promise a format that is not written.
const ONLY_READ: [&str; 6] = ["npy", "npz", "mat", "pchk", "gz", "zst"];

/// The rank of a longer random code takes far more time than making it, so the summary leaves it out.
const LONGEST_WITH_RANK: usize = 1 << 17;

#[derive(clap::Args)]
struct Target {
    /// The file's format [default: the one that its name ends in, or else alist]
    #[arg(long, value_name = "FORMAT", value_parser = one_of(FORMATS), ignore_case = true)]
    to: Option<Format>,
    #[command(flatten)]
    destination: Destination,
    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
}

impl Target {
    fn format(&self) -> Format {
        let named = FORMATS.iter().find(|format| format.0 == self.destination.ending());
        self.to.or(named.map(|format| format.1)).unwrap_or(Format::Alist)
    }

    fn open(&self, json: bool) -> Result<Output> {
        let (path, ending) = (self.destination.output.as_deref(), self.destination.ending());
        if json && path.is_none_or(|path| path == Path::new("-")) {
            return Err(Fault::usage("--json describes the matrix on standard output, so it needs -o FILE").into());
        }
        if self.to.is_none() && ONLY_READ.contains(&ending.as_str()) {
            let message = format!("a matrix is written as .alist, .qc or .mtx, and not as .{ending}; SciPy reads .mtx");
            return Err(Fault::usage(message).into());
        }
        if json {
            require_different("the matrix and its description on standard output", path, None)?;
        }
        Output::create(path, self.destination.force, Content::Text, None)
    }

    fn write(&self, mut output: Output, name: &str, code: &Definition, json: bool) -> Result<()> {
        files::write(code, self.format(), &mut output)?;
        output.commit()?;
        if json { print_json(&Description::of_matrix(name, code).0) } else { Ok(()) }
    }
}

/// Write the parity-check matrix of an LDPC code
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ldpcfile codes export s2-short-1/2 -o short.alist\n  \
                        ldpcfile codes export wimax.alist --to qc")]
pub struct ExportArgs {
    /// A name from `codes list`, a matrix file, or - for a matrix on standard input
    code: String,
    #[command(flatten)]
    matrix: MatrixArgs,
    #[command(flatten)]
    target: Target,
}

pub fn export(ExportArgs { code, matrix, target }: &ExportArgs, json: bool) -> Result<()> {
    let (name, code) = match find(code, &matrix.options())?.0 {
        Named::Dvb(code) => (code.name.into(), code.into()),
        Named::Standard(code) => (code.name.into(), code.into()),
        Named::Transport(block) => {
            let message =
                format!("a transport block has no matrix of its own; its code blocks are {}", block.code.name);
            return Err(Fault::usage(message).into());
        }
        Named::Matrix(name, code) => (name, code),
        Named::Classic(codec) => {
            return Err(Fault::usage(format!("{} is no LDPC code, so it has no matrix to export", codec.name())).into());
        }
    };
    if matrix.options().info_bits.is_some() {
        code.layout()?;
    }
    target.write(target.open(json)?, &name, &code, json)?;
    if let Some(info) = code.info.as_ref().filter(|_| target.format() != Format::Alist) {
        let ranges = format_ranges(info.iter().map(|&position| position as usize));
        say(format_args!("only an alist records where the information lies; use this one with --info-bits {ranges}"));
    }
    if !code.punctured.is_empty() && target.format() != Format::Qc {
        let ranges = format_ranges(code.punctured.iter().map(|&position| position as usize));
        say(format_args!("only a qc file records puncturing; use this one with --puncture {ranges}"));
    }
    if let Some(note) = StandardCode::find(&name).and_then(shortening).filter(|_| !target.quiet) {
        say(format_args!("no file records that {note}"));
    }
    if built_in::find(&name).is_some() && !target.quiet {
        say(format_args!("{name}: {}", built_in::NOTICE));
    }
    Ok(())
}

/// Construct an LDPC code and write its matrix; the same options always give the same one
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ldpcfile codes make peg --n 1008 --k 504 -o peg.alist\n  \
                        ldpcfile codes make regular --n 4000 --k 2000 --column-weight 4 --girth 6 --seed 7\n  \
                        ldpcfile codes make ira --n 15360 --k 7680 --circulant 32 --degrees 8:0.4,3:0.6 --to qc")]
pub struct MakeArgs {
    /// The construction
    #[arg(ignore_case = true, value_parser = PossibleValuesParser::new(Family::ALL.map(Family::name)).try_map(|name| name.parse::<Family>()))]
    family: Family,
    /// Bits in a codeword, up to 4194304
    #[arg(long)]
    n: usize,
    /// Information bits. The matrix has N - K checks, and k is larger if some are redundant
    #[arg(long)]
    k: usize,
    /// Allow no cycle shorter than G; 6 means no 4-cycles
    #[arg(long, value_name = "G")]
    girth: Option<usize>,
    /// The ones in each column, or for ira in each information column [default: 3]
    #[arg(long, value_name = "W")]
    column_weight: Option<usize>,
    /// Column weights, each with the fraction of the columns that has it, in place of --column-weight
    #[arg(long, value_name = "D:FRACTION,...")]
    degrees: Option<Degrees>,
    /// The size of the circulants of qc, ira and the array codes [default: chosen to fit]
    #[arg(long, value_name = "Z")]
    circulant: Option<usize>,
    /// The seed of the random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    target: Target,
}

pub fn make(args: MakeArgs, json: bool) -> Result<()> {
    let MakeArgs { family, n, k, girth, column_weight, degrees, circulant, seed, target } = args;
    let output = target.open(json)?;
    let code = Recipe { family, n, k, girth, column_weight, degrees, circulant, seed }.make()?;
    target.write(output, family.name(), &code, json)?;
    if !target.quiet && !json {
        let true_k =
            (n <= LONGEST_WITH_RANK).then(|| CodewordLayout::new(&code.matrix).ok()).flatten().map(|layout| layout.k());
        let parts = [
            Some(format!("n = {n}")),
            Some(match true_k {
                Some(true_k) if true_k > k => format!("k = {true_k} (redundant checks: {})", true_k - k),
                Some(_) => format!("k = {k}"),
                None => format!("{} checks", n - k),
            }),
            Some(analysis::girth(&code.matrix).map_or("no cycle".into(), |girth| format!("girth {girth}"))),
            code.circulants.map(|form| format!("circulants of {}", form.z)),
        ];
        say(format_args!("{}: {}", family.name(), parts.into_iter().flatten().collect::<Vec<_>>().join(", ")));
    }
    Ok(())
}
