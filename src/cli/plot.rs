//! `ldpcfile plot`.

use std::io::{IsTerminal, Read, stdout};
use std::path::{Path, PathBuf};

use crate::fault::Fault;
use crate::measure::plot::{self, Abscissa, Input, Kind, Request};
use anyhow::{Context, Result, ensure};

use crate::cli::Status;
use crate::cli::args::number;
use crate::cli::files::{self, Output};

/// Far more than any sweep's histograms take, and little enough to hold.
const JSON_LIMIT_BYTES: u64 = 64 << 20;

const EXAMPLES: &str = "\
Examples:
  ldpcfile sim -c short-1/2 --ebn0 0.6:0.1:1 --json | ldpcfile plot
  ldpcfile plot layered.json flooding.json limits.json --kind fer,ber -o waterfalls.svg";

/// Draw the JSON of sim, bench and limits, in the terminal or as SVG
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The files to draw [default: standard input]
    files: Vec<PathBuf>,
    /// Write SVG to this file, or to standard output for -
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Overwrite a file that exists
    #[arg(short, long)]
    force: bool,
    /// The charts to draw, with commas between [default: what suits the files]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    kind: Vec<Kind>,
    /// What error rates are drawn against [default: what the first file swept]
    #[arg(long, value_name = "AXIS", ignore_case = true)]
    against: Option<Abscissa>,
    /// The title of the first chart
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// A label in place of a file's name; repeat it for the next file
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    /// Draw no limit lines
    #[arg(long)]
    no_limits: bool,
    /// The frame error rate at which --kind capacity reads each curve
    #[arg(long, value_name = "P", default_value_t = 0.01, value_parser = number(1e-15, 1.0))]
    fer: f64,
}

pub fn run(mut args: Args) -> Result<Status> {
    let ending = args.output.as_deref().and_then(Path::extension).and_then(|ending| ending.to_str());
    if let Some(ending @ ("png" | "pdf" | "jpg" | "eps" | "json")) = ending {
        return Err(Fault::usage(format!("plot writes SVG, not .{ending}; rsvg-convert makes PNG or PDF of it")).into());
    }
    if args.files.is_empty() {
        if std::io::stdin().is_terminal() {
            return Err(Fault::usage("name the JSON files to draw, or pipe one in").into());
        }
        args.files.push("-".into());
    }
    if args.label.len() > args.files.len() {
        return Err(Fault::usage("there are more labels than files").into());
    }

    let mut inputs = Vec::new();
    for (index, path) in args.files.iter().enumerate() {
        let (name, json) = read_json(path)?;
        let label = args.label.get(index).cloned().unwrap_or_else(|| label_of(path, &args.files));
        inputs.push(Input::parse(&label, &json).context(name)?);
    }
    let Args { kind: kinds, against: abscissa, title, fer, .. } = args;
    let figures = plot::figures(&inputs, &Request { kinds, abscissa, title, limit_lines: !args.no_limits, fer })?;
    let text = if args.output.is_some() {
        plot::svg(&figures)
    } else {
        let width = terminal_size::terminal_size().map_or(100, |(width, _)| width.0.into());
        let coloured = stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        plot::terminal(&figures, width, coloured)
    };
    Output::write_text(args.output.as_deref(), args.force, &text)?;
    Ok(Status::Done)
}

/// The name and the content of a file of results.
pub fn read_json(path: &Path) -> Result<(String, Vec<u8>)> {
    let (files::Input { name, source, .. }, mut json) = (files::Input::open(Some(path))?, Vec::new());
    source.take(JSON_LIMIT_BYTES + 1).read_to_end(&mut json).with_context(|| format!("cannot read {name}"))?;
    files::check_input()?;
    ensure!(
        json.len() as u64 <= JSON_LIMIT_BYTES,
        "{name}: over {} MiB, so not a file of results",
        JSON_LIMIT_BYTES >> 20
    );
    Ok((name, json))
}

/// The file's name without `.json`, with its folder only if another file has that name. Standard input has none.
fn label_of(path: &Path, all: &[PathBuf]) -> String {
    let is_shared = all.iter().any(|other| other != path && other.file_name() == path.file_name());
    let name = path.file_name().filter(|_| !is_shared).unwrap_or(path.as_os_str()).to_string_lossy();
    if name == "-" { String::new() } else { name.strip_suffix(".json").unwrap_or(&name).to_owned() }
}
