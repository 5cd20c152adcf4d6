//! `ldpcfile sim`.

use std::io::{self, Write};
use std::path::PathBuf;

use crate::code::DvbCode;
use crate::measure::sim::{Axis, Merger, Modulation, Report, Shard, Simulation, Steps, Sweep};
use crate::modem::{Constellation, Modcod};
use anyhow::Result;

use crate::cli::args::{CodeArgs, DecoderArgs, Threads};
use crate::cli::files::{Content, Output};
use crate::cli::messages::{Remarks, say};
use crate::cli::plot::read_json;
use crate::cli::sim_table::Table;
use crate::cli::{Status, signals};

const EXAMPLES: &str = "\
VALUES is a number, FROM:STEP:TO, or several of these with commas between. Ctrl-C keeps the points so far.

Examples:
  ldpcfile sim -c short-1/2 --ebn0 0.6:0.1:1
  ldpcfile sim -m '8psk 3/5' --esn0 5:0.1:6 --until-fer 0.01 -o 8psk.json
  parallel ldpcfile sim --esn0 0.85 --max-frames 8000 --shard {}/4 -o part{}.json ::: 1 2 3 4
  ldpcfile sim --merge part*.json";

/// Measure error rates with random data and a simulated channel
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("channel").required(true))]
pub struct Args {
    /// Gaussian noise at these Eb/N0, in dB
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true, group = "channel")]
    ebn0: Option<Steps>,
    /// Gaussian noise at these Es/N0, in dB
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true, group = "channel")]
    esn0: Option<Steps>,
    /// Hard decisions, each wrong with these probabilities
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true, group = "channel")]
    ber: Option<Steps>,
    /// bpsk, qpsk, 8psk, 16psk, 8qam to 1024qam, or nr-16qam to nr-256qam [default: qpsk for a DVB code, that of its qm
    /// for a 5G transport block, bpsk for any other]
    #[arg(long, value_name = "NAME", value_parser = Constellation::named, conflicts_with_all = ["modcod", "ber"])]
    modulation: Option<Constellation>,
    /// End a point at N frame errors [default: 100, unless --max-frames is given]
    #[arg(long, value_name = "N")]
    frame_errors: Option<u64>,
    /// End a point at N frames
    #[arg(long, value_name = "N")]
    max_frames: Option<u64>,
    /// End the sweep with the first point whose frame error rate is P or less
    #[arg(long, value_name = "P")]
    until_fer: Option<f64>,
    /// The seed of the data and the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Run share I, from 1, of N equal shares of --max-frames
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Add up the JSON of shards
    #[arg(long, value_name = "FILES", num_args = 1.., group = "channel")]
    #[arg(conflicts_with_all = ["modulation", "frame_errors", "max_frames", "until_fer", "seed", "shard"])]
    #[arg(conflicts_with_all = ["CodeArgs", "DecoderArgs"])]
    merge: Vec<PathBuf>,
    /// Write JSON, and show the table on standard error [default with -o NAME.json]
    #[arg(long)]
    json: bool,
    /// Write CSV, and show the table on standard error [default with -o NAME.csv]
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Overwrite a file that exists
    #[arg(short, long)]
    force: bool,
    /// Show no table or progress on standard error
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    code: CodeArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
}

impl Args {
    fn simulation(&self) -> Result<Simulation> {
        let codec = self.code.codec_or_default()?;
        // `-c` takes a MODCOD's name too.
        let named = self.code.code.as_deref().filter(|name| codec.dvb().is_some() && DvbCode::find(name).is_none());
        let modulation = match (&self.modulation, self.code.modcod()?.or(named.and_then(Modcod::find))) {
            (Some(points), _) => Modulation::Plain(points.clone()),
            (None, Some(modcod)) => Modulation::Modcod(modcod),
            (None, None) => Modulation::Plain(Constellation::usual(codec.bits_per_symbol())),
        };
        let (axis, steps) = match (&self.ebn0, &self.esn0) {
            (Some(_), _) => (Axis::Ebn0Db, &self.ebn0),
            (_, Some(_)) => (Axis::Esn0Db, &self.esn0),
            _ => (Axis::ChannelBer, &self.ber),
        };
        let Self { seed, frame_errors, max_frames, until_fer, .. } = *self;
        let values = steps.iter().flat_map(|steps| steps.0.clone()).collect();
        let sweep = Sweep { axis, values, seed, frame_errors, max_frames, until_fer };
        Ok(Simulation::new(codec, &modulation, &self.decoder.options()?, sweep, self.shard)?)
    }

    fn output_ends_in(&self, ending: &str) -> bool {
        self.output.as_ref().and_then(|path| path.extension()).is_some_and(|found| found.eq_ignore_ascii_case(ending))
    }
}

fn merge(paths: &[PathBuf]) -> Result<Report> {
    let mut merger = Merger::default();
    for path in paths {
        let (name, json) = read_json(path)?;
        merger.add(&name, &json)?;
    }
    let (report, warnings) = merger.finish()?;
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    Ok(report)
}

pub fn run(args: Args) -> Result<Status> {
    let simulation = args.merge.is_empty().then(|| args.simulation()).transpose()?;
    let mut output = Output::create(args.output.as_deref(), args.force, Content::Text, None)?;
    let json = args.json || !args.csv && args.output_ends_in("json");
    let csv = args.csv || !json && args.output_ends_in("csv");
    let (mut nowhere, mut stderr) = (io::sink(), Remarks);
    let shown: &mut dyn Write = match (json || csv, args.quiet) {
        (false, _) => &mut output,
        (true, false) => &mut stderr,
        (true, true) => &mut nowhere,
    };

    let mut table = Table::new(shown, args.quiet);
    let report = match simulation {
        Some(simulation) => simulation.run(args.threads.count(), signals::defer_interrupt(), &mut table)?,
        None => table.show_all(merge(&args.merge)?)?,
    };
    table.finish(&report)?;
    if json {
        writeln!(output, "{}", serde_json::to_string_pretty(&report)?)?;
    } else if csv {
        output.write_all(report.to_csv().as_bytes())?;
    }
    output.commit()?;
    signals::end_if_interrupted();
    Ok(Status::Done)
}
