//! `ldpcfile bench`.

mod subject;
mod table;

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};

use self::subject::Subject;
use crate::cli::args::{CodeArgs, CodedInput, DecoderArgs, Destination, number};
use crate::cli::files::{Content, Output};
use crate::cli::{Status, messages};
use crate::ldpc::DecoderOptions;
use crate::ldpc::options::ITERATION_LIMIT;
use crate::measure::bench::{self, Bench, Row, cpu_name};
use crate::stream::pool::THREAD_LIMIT;

/// The machine counts as busy where the threads had their cores for less than this share of the time, and as unsteady
/// where the rounds' spread is above the second figure.
const LEAST_CPU_SHARE: f64 = 0.9;
const MOST_SPREAD: f64 = 0.25;

const EXAMPLES: &str = "\
-c, --isa and --engine take lists, and give one table with ratios.

The operating point is the standard's Es/N0 where it gives one, and otherwise a margin above the capacity of QPSK at the
code's rate. The line about the data says which.

Examples:
  ldpcfile bench
  ldpcfile bench -c 1/2,9/10 --engine frame,batch -o speed.csv
  ldpcfile bench -c 3/4 --iterations 3,20,50 --seconds 2 --json";

/// Measure Mbit/s and each frame's latency, on built-in data or on a capture [default code: s2-normal-1/2]
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A capture to decode, or - for standard input [default: random frames with Gaussian noise]
    #[arg(value_name = "INPUT")]
    capture: Option<PathBuf>,
    /// The noise on the built-in data, as Es/N0 [default: the operating point]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0), conflicts_with = "capture")]
    esn0: Option<f64>,
    /// The same, as Eb/N0
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0), conflicts_with_all = ["capture", "esn0"])]
    ebn0: Option<f64>,
    /// Run exactly this many iterations, with no early stop; a list gives a row for each
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=i64::from(ITERATION_LIMIT)))]
    iterations: Vec<u32>,
    /// The time for all the rows together
    #[arg(long, value_name = "S", default_value_t = 10.0, value_parser = number(0.0, 86400.0))]
    seconds: f64,
    /// Threads, whose rates are added up
    #[arg(short = 'j', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=THREAD_LIMIT as i64))]
    threads: u16,
    /// Write one JSON document [default with -o NAME.json]
    #[arg(long)]
    json: bool,
    /// Write CSV [default with -o NAME.csv]
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    input: CodedInput,
    #[command(flatten)]
    code: CodeArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
}

/// Why the figures may be wrong.
fn warnings(rows: &[Row]) -> Vec<String> {
    let decoded = || rows.iter().filter(|row| row.label.stage == "decode");
    let cpu_share = decoded().map(|row| row.info_mbps / row.cpu_mbps).fold(1.0, f64::min);
    let spread = decoded().map(|row| row.spread).fold(0.0, f64::max);
    if cpu_share < LEAST_CPU_SHARE {
        vec![format!(
            "the machine is busy: the decoder had its core for only {:.0}% of the time. Go by CPU time, or run it again \
             with fewer threads or when the machine is idle",
            100.0 * cpu_share
        )]
    } else if spread > MOST_SPREAD {
        vec![format!(
            "the rounds differ by {:.0}%, so the machine is unsteady or the rounds are short. Go by ratios, or give more \
             --seconds",
            100.0 * spread
        )]
    } else {
        Vec::new()
    }
}

fn as_text(bench: &Bench, subjects: &[Subject], rows: &[Row], options: &DecoderOptions) -> Result<String> {
    let is_one_isa = rows.iter().all(|row| row.label.isa == rows[0].label.isa);
    let isa = if is_one_isa { format!(", {}", rows[0].label.isa) } else { String::new() };
    let threads = messages::counted(bench.threads as u64, "thread");
    let mut text = format!("ldpcfile {}; {}{isa}, {threads}\n", env!("CARGO_PKG_VERSION"), cpu_name());
    for Subject { workload, data, .. } in subjects {
        let (name, k, n) = (workload.codec.name(), workload.codec.info_bits(), workload.codec.sent_bits());
        writeln!(text, "{name}, {k} information bits in {n}; algorithm {}\n{data}", options.algorithm)?;
    }
    writeln!(text)?;
    table::table(rows, &mut text)?;
    writeln!(text, "Rates are medians of {}, taken in turn.", messages::counted(bench.rounds() as u64, "round"))?;
    if bench.threads > 1 {
        writeln!(text, "They are totals over the {threads}.")?;
    }
    table::outcomes(rows, subjects[0].workload.truth.is_some(), &mut text)?;
    Ok(text)
}

pub fn run(args: Args) -> Result<Status> {
    let variants = args.decoder.variants()?;
    let codes = args.code.listed();
    if args.capture.is_some() && codes.len() > 1 {
        return Err(crate::fault::Fault::usage("a capture has one code, so -c takes no list with it").into());
    }
    let noise = subject::Noise { esn0_db: args.esn0, ebn0_db: args.ebn0 };
    let subject = |code: CodeArgs| match &args.capture {
        Some(path) => Subject::captured(path, &args.input, code, variants[0]),
        None => Subject::generated(noise, args.input.llr_scale(), code, variants[0].backend),
    };
    let subjects = codes.into_iter().map(subject).collect::<Result<Vec<_>>>()?;
    let mut trials = Vec::new();
    for subject in &subjects {
        trials.extend(subject.trials(&variants, &args.iterations)?);
    }
    let mut output = Output::create(args.destination.output.as_deref(), args.destination.force, Content::Text, None)?;

    let bench = Bench { threads: args.threads.into(), duration: Duration::from_secs_f64(args.seconds) };
    let rows = bench.run(&trials)?;
    let (warnings, options, ending) = (warnings(&rows), variants[0], args.destination.ending());
    let text = if args.json || !args.csv && ending == "json" {
        let document = serde_json::json!({
            "version": env!("CARGO_PKG_VERSION"),
            "cpu": cpu_name(),
            "data": subjects[0].data,
            "esn0_db": subjects[0].workload.esn0_db,
            "algorithm": options.algorithm.to_string(),
            "max_iterations": options.max_iterations,
            "rounds": bench.rounds(),
            "warnings": warnings,
            "results": rows,
        });
        format!("{document:#}\n")
    } else if args.csv || ending == "csv" {
        bench::to_csv(&rows)
    } else {
        as_text(&bench, &subjects, &rows, &options)?
    };
    output.write_all(text.as_bytes())?;
    output.commit()?;
    warnings.iter().for_each(|warning| messages::say(format_args!("warning: {warning}")));

    // Small codes do take some frames for other codewords. One with an outer code must never.
    let is_guarded = |row: &&Row| {
        let mut codecs = subjects.iter().map(|subject| &subject.workload.codec);
        codecs.any(|codec| codec.name() == row.label.code && codec.outer_corrects().is_some())
    };
    if rows.iter().filter(is_guarded).any(|row| row.wrong_frames > 0) {
        bail!("frames were decoded to wrong bytes and passed as good");
    }
    Ok(Status::Done)
}
