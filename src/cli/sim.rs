//! `ldpcfile sim`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::cli::args::{Destination, Threads};
use crate::cli::files::{Content, Output, require_different};
use crate::cli::messages::{Remarks, say};
use crate::cli::plot::read_json;
use crate::cli::sim_setup::Setup;
use crate::cli::sim_table::Table;
use crate::cli::{Status, signals};
use crate::fault::Fault;
use crate::format::Format;
use crate::measure::sim::{Axis, Counts, Merger, Observer, Point, Report, Shard, Simulation, Steps, Sweep};
use crate::modem::Fading;

const EXAMPLES: &str = "\
VALUES is a number, FROM:STEP:TO, or several of these with commas between. Ctrl-C keeps the points so far.

Examples:
  ldpcfile sim -c short-1/2 --ebn0 0.6:0.1:1
  ldpcfile sim -m '8psk 3/5' --esn0 5:0.1:6 --until-fer 0.01 -o 8psk.json
  ldpcfile sim --resume 8psk.json
  ldpcfile sim -c peg.alist --ebn0 5 --fading rayleigh --save-failures failed.npy
  parallel ldpcfile sim --esn0 0.85 --max-frames 8000 --shard {}/4 -o part{}.json ::: 1 2 3 4
  ldpcfile sim --merge part*.json";

/// Measure error rates with random data and a simulated channel
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("channel"))]
#[command(group = clap::ArgGroup::new("task").args(["ebn0", "esn0", "ber", "erasures", "resume", "merge"]).required(true).multiple(true))]
pub struct Args {
    /// Gaussian noise at these Eb/N0, in dB
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true, group = "channel")]
    ebn0: Option<Steps>,
    /// Gaussian noise at these Es/N0, in dB
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true, group = "channel")]
    esn0: Option<Steps>,
    /// Hard decisions, each wrong with these probabilities
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true, group = "channel", conflicts_with = "modulation")]
    ber: Option<Steps>,
    /// Erase each bit with these probabilities; after one of the channels above, with one
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
    erasures: Option<Steps>,
    /// Fade each symbol before the noise, by a gain that the receiver knows: rayleigh, or rice:K
    #[arg(long, value_name = "KIND")]
    fading: Option<Fading>,
    /// End a point at N frame errors [default: 100, unless --max-frames is given]
    #[arg(long, value_name = "N")]
    frame_errors: Option<u64>,
    /// End a point at N frames
    #[arg(long, value_name = "N")]
    max_frames: Option<u64>,
    /// End the sweep with the first point whose frame error rate is P or less
    #[arg(long, value_name = "P")]
    until_fer: Option<f64>,
    /// The seed of the data and the noise [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run share I, from 1, of N equal shares of --max-frames
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Go on from the JSON of a run, with its options unless others are given, and write it anew unless -o is given
    #[arg(long, value_name = "FILE.json")]
    resume: Option<PathBuf>,
    /// Write the LLRs of wrong frames, up to 1000 of each point, and report their wrong bits and unsatisfied checks
    #[arg(long, value_name = "FILE.npy")]
    save_failures: Option<PathBuf>,
    /// Add up the JSON of shards, or of runs with different seeds
    #[arg(long, value_name = "FILES", num_args = 1.., group = "channel")]
    #[arg(conflicts_with_all = ["frame_errors", "max_frames", "until_fer", "seed", "shard"])]
    #[arg(conflicts_with_all = ["erasures", "fading", "resume", "save_failures", "DecoderArgs"])]
    merge: Vec<PathBuf>,
    /// Write JSON, and show the table on standard error [default with -o NAME.json]
    #[arg(long)]
    json: bool,
    /// Write CSV, and show the table on standard error [default with -o NAME.csv]
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    destination: Destination,
    /// Show no table or progress on standard error
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    setup: Setup,
}

impl Args {
    /// The channel, the seed and the end of a point are each as given, or else those of the `earlier` sweep.
    fn sweep(&self, earlier: Option<&Sweep>) -> Result<Sweep> {
        let axes = [
            (Axis::Ebn0Db, &self.ebn0),
            (Axis::Esn0Db, &self.esn0),
            (Axis::ChannelBer, &self.ber),
            (Axis::Erasures, &self.erasures),
        ];
        let mut sweep = earlier.cloned().unwrap_or_default();
        if let Some((axis, steps)) = axes.into_iter().find_map(|(axis, steps)| Some((axis, steps.as_ref()?))) {
            (sweep.axis, sweep.values) = (axis, steps.0.clone());
        }
        match self.erasures.as_ref().filter(|_| sweep.axis != Axis::Erasures).map(|steps| &steps.0[..]) {
            None => {}
            Some(&[chance]) => sweep.erasures = Some(chance),
            Some(_) => return Err(Fault::usage("beside --ebn0, --esn0 or --ber, --erasures takes one value").into()),
        }
        sweep.fading = self.fading.map(|fading| fading.to_string()).or(sweep.fading);
        sweep.seed = self.seed.unwrap_or(sweep.seed);
        sweep.until_fer = self.until_fer.or(sweep.until_fer);
        if self.frame_errors.is_some() || self.max_frames.is_some() {
            (sweep.frame_errors, sweep.max_frames) = (self.frame_errors, self.max_frames);
        }
        Ok(sweep)
    }

    /// The simulation, and the options of its code and decoder: those `given`, or else those of the run it resumes.
    fn simulation(&self, given: Vec<String>) -> Result<(Simulation, Vec<String>)> {
        let keeping_failures = |mut simulation: Simulation| {
            simulation.keeps_failures = self.save_failures.is_some();
            simulation
        };
        let Some(path) = &self.resume else {
            return Ok((keeping_failures(self.setup.simulation(self.sweep(None)?, self.shard)?), given));
        };
        let (name, json) = read_json(path)?;
        let earlier = Report::parse(&name, &json)?;
        let shard = (earlier.shard_count > 1).then(|| Shard { index: earlier.shards[0], count: earlier.shard_count });
        let recorded = given.is_empty().then(|| Setup::recorded(&name, &earlier.options)).transpose()?;
        let (setup, sweep) = (recorded.as_ref().unwrap_or(&self.setup), self.sweep(Some(&earlier.settings.sweep))?);
        let mut simulation = keeping_failures(setup.simulation(sweep, self.shard.or(shard))?);
        simulation.resume(&name, &earlier)?;
        Ok((simulation, if given.is_empty() { earlier.options } else { given }))
    }

    /// The file to write, and whether it is the one that is resumed.
    fn target(&self) -> (Option<&Path>, bool) {
        let resumed = self.resume.as_deref().filter(|path| path.is_file());
        let target = self.destination.output.as_deref().or(resumed.filter(|_| !self.json && !self.csv));
        (target, target.is_some() && target == resumed && !self.csv)
    }
}

/// The table, and the file of failures beside it.
struct Saver<'a, 'b> {
    table: &'a mut Table<'b>,
    out: &'a mut dyn Write,
    frames: u64,
}

impl Observer for Saver<'_, '_> {
    fn start(&mut self, report: &Report) -> io::Result<()> {
        self.table.start(report)
    }

    fn progress(&mut self, value: f64, counts: &Counts) {
        self.table.progress(value, counts);
    }

    fn point(&mut self, point: &Point) -> io::Result<()> {
        self.table.point(point)
    }

    fn failure(&mut self, llrs: &[f32]) -> io::Result<()> {
        self.frames += 1;
        self.out.write_all(&Vec::from_iter(llrs.iter().flat_map(|llr| llr.to_le_bytes())))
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
    let given = Setup::given(<Args as clap::Args>::augment_args(clap::Command::new("sim")))?;
    if let Some(option) = given.first().filter(|_| !args.merge.is_empty()) {
        return Err(Fault::usage(format!("--merge cannot be used with {option}")).into());
    }
    let simulation = args.merge.is_empty().then(|| args.simulation(given)).transpose()?;
    let ((target, is_resumed), failures) = (args.target(), args.save_failures.as_deref());
    failures.map(|path| require_different("--save-failures and the report", Some(path), target)).transpose()?;
    let mut output = Output::create(target, args.destination.force || is_resumed, Content::Text, None)?;
    let mut failures =
        failures.map(|path| Output::create(Some(path), args.destination.force, Content::Binary, None)).transpose()?;
    let json = args.json || is_resumed || !args.csv && args.destination.ending() == "json";
    let csv = args.csv || !json && args.destination.ending() == "csv";
    let (mut nowhere, mut stderr) = (io::sink(), Remarks);
    let shown: &mut dyn Write = match (json || csv, args.quiet) {
        (false, _) => &mut output,
        (true, false) => &mut stderr,
        (true, true) => &mut nowhere,
    };

    let mut table = Table::new(shown, args.quiet);
    let report = match simulation {
        Some((simulation, options)) => {
            let run = |observer: &mut dyn Observer| {
                simulation.run(args.threads.count(), signals::defer_interrupt(), observer)
            };
            let saving = |out: &mut dyn Write, table: &mut Table<'_>| {
                let mut saver = Saver { table, out, frames: 0 };
                let report = run(&mut saver)?;
                let sent_bits = report.settings.sent_bits as usize;
                Ok((report, saver.frames, sent_bits))
            };
            let report = match &mut failures {
                Some(file) => file.frames(Format::Npy, |out| saving(out, &mut table))?,
                None => run(&mut table)?,
            };
            Report { options, ..report }
        }
        None => table.show_all(merge(&args.merge)?)?,
    };
    table.finish(&report)?;
    if json {
        writeln!(output, "{}", serde_json::to_string_pretty(&report)?)?;
    } else if csv {
        output.write_all(report.to_csv().as_bytes())?;
    }
    output.commit()?;
    failures.map(Output::commit).transpose()?;
    signals::end_if_interrupted();
    Ok(Status::Done)
}
