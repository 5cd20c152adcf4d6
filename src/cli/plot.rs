//! `ldpcfile plot`.

use std::io::{IsTerminal, Read, stdout};
use std::path::{Path, PathBuf};

use crate::fault::Fault;
use crate::measure::plot::{self, Abscissa, Input, Kind, Request, SVG_SIZE, TERMINAL_ROWS};
use anyhow::{Context, Result, ensure};

use crate::cli::Status;
use crate::cli::args::number;
use crate::cli::files::{self, Output};

/// Far more than any sweep's histograms take, and little enough to hold.
const JSON_LIMIT_BYTES: u64 = 64 << 20;

const EXAMPLES: &str = "\
Examples:
  ldpcfile sim -c short-1/2 --ebn0 0.6:0.1:1 --json | ldpcfile plot
  ldpcfile plot layered.json flooding.json limits.json --kind fer,ber -o waterfalls.svg
  ldpcfile plot ours.json theirs.csv --x-range 1:3 --y-range 1e-6:1 --size 500x400 -o paper.svg
  ldpcfile inspect --json recording.wav | ldpcfile plot -o recording.svg";

/// Draw the JSON of sim, bench and limits, that of inspect and decode for a recording, or error rates as CSV, in the terminal or as SVG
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
    /// The ends of the x axis [default: around the data]
    #[arg(long, value_name = "FROM:TO", allow_hyphen_values = true, value_parser = range)]
    x_range: Option<[f64; 2]>,
    /// The ends of the y axis [default: around the data]
    #[arg(long, value_name = "FROM:TO", allow_hyphen_values = true, value_parser = range)]
    y_range: Option<[f64; 2]>,
    /// The size of a chart without its legend: pixels for SVG, and characters in the terminal [default: 760x492]
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = size)]
    size: Option<[usize; 2]>,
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

fn range(text: &str) -> Result<[f64; 2], &'static str> {
    let end = |text: &str| text.trim().parse().ok().filter(|end: &f64| end.abs() < 1e15);
    let ends = text.split_once(':').and_then(|(from, to)| Some([end(from)?, end(to)?]));
    ends.filter(|[from, to]| from < to).ok_or("expected two numbers, the smaller first, as in 1e-6:1")
}

fn size(text: &str) -> Result<[usize; 2], &'static str> {
    let sides =
        text.split_once(['x', 'X']).and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides.ok_or("expected two whole numbers, as in 760x492")
}

impl Args {
    /// The size that was given, if there is room in it for a chart.
    fn size(&self) -> Result<Option<[usize; 2]>> {
        let (least, most, unit) =
            if self.output.is_some() { ([300, 200], 10_000, "pixels") } else { ([50, 5], 1000, "characters") };
        match self.size {
            Some([width, height]) if width < least[0] || height < least[1] || width.max(height) > most => {
                Err(Fault::usage(format!("--size is from {}x{} to {most}x{most} {unit}", least[0], least[1])).into())
            }
            size => Ok(size),
        }
    }
}

pub fn run(mut args: Args) -> Result<Status> {
    let ending = args.output.as_deref().and_then(Path::extension).and_then(|ending| ending.to_str());
    if let Some(ending @ ("png" | "pdf" | "jpg" | "eps" | "json" | "csv")) = ending {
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

    let (size, mut inputs) = (args.size()?, Vec::new());
    for (index, path) in args.files.iter().enumerate() {
        let (name, json) = read_json(path)?;
        let label = args.label.get(index).cloned().unwrap_or_else(|| label_of(path, &args.files));
        inputs.push(Input::parse(&label, &json).context(name)?);
    }
    let Args { kind: kinds, against: abscissa, title, fer, .. } = args;
    let (limit_lines, ranges) = (!args.no_limits, [args.x_range, args.y_range]);
    let figures = plot::figures(&inputs, &Request { kinds, abscissa, title, limit_lines, fer, ranges })?;
    let text = if args.output.is_some() {
        plot::svg(&figures, size.unwrap_or(SVG_SIZE))
    } else {
        let width = terminal_size::terminal_size().map_or(100, |(width, _)| width.0.clamp(50, 130).into());
        let coloured = stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        plot::terminal(&figures, size.unwrap_or([width, TERMINAL_ROWS]), coloured)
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

/// The file's name without `.json` or `.csv`, with its folder only if another file has that name. Standard input has none.
fn label_of(path: &Path, all: &[PathBuf]) -> String {
    let is_shared = all.iter().any(|other| other != path && other.file_name() == path.file_name());
    let name = path.file_name().filter(|_| !is_shared).unwrap_or(path.as_os_str()).to_string_lossy();
    if name == "-" {
        String::new()
    } else {
        name.strip_suffix(".json").or(name.strip_suffix(".csv")).unwrap_or(&name).to_owned()
    }
}
