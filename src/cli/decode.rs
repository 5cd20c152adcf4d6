//! `ldpcfile decode`.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::report::write_json;
use crate::cli::wording::{self, events, recovery};
use crate::fault::Fault;
use crate::format::{Format, Number};
use crate::framing::Hints;
use crate::payload::Payload;
use crate::stream::listing::holds_posteriors;
use crate::stream::report::{self, Failure};
use crate::stream::{self, DecodeSettings, Report};
use anyhow::Result;

use crate::cli::args::{Auto, CodeArgs, CodedInput, DecoderArgs, Streams, one_of, or_auto};
use crate::cli::files::{Content, Input, Output, Pattern, PerStream, about, require_different};
use crate::cli::live::StatusLine;
use crate::cli::messages::{self, counted};
use crate::cli::tuning::TuningArgs;
use crate::cli::{Status, signals};

const LISTINGS: &[(&str, Format)] = &[
    ("bits", Format::Bits),
    ("unpacked", Format::Unpacked),
    ("text", Format::Text),
    ("f32", Format::F32),
    ("f64", Format::Real(Number::float(8))),
    ("i8", Format::I8),
    ("npy", Format::Npy),
];

/// Recover what encoded bits, LLRs, symbols or a radio's samples carry, finding their format, code and alignment
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile decode out | cmp - in\n  ldpcfile decode capture.llr -o stream.ts\n  ldpcfile decode recording.wav -o stream.ts\n  rtl_sdr -f 741.5e6 -s 2.4e6 - | ldpcfile decode --live | ffplay -\n  ldpcfile decode --payload codeword --to npy capture.llr -o posteriors.npy"
)]
pub struct Args {
    #[command(flatten)]
    streams: Streams,
    /// What to write
    #[arg(long, default_value = "auto", value_parser = or_auto::<Payload>(), ignore_case = true)]
    payload: Auto<Payload>,
    /// With --payload raw or codeword: bits, unpacked or text. With codeword also posterior LLRs, positive for 0: f32,
    /// f64 or npy at their true scale, or i8 at 4 times it
    #[arg(long, value_name = "FORMAT", default_value = "bits", value_parser = one_of(LISTINGS), ignore_case = true, hide_possible_values = true)]
    to: Format,
    /// Take stream N of several, or all, each to the file that -o names with its number for {isi} [default: the first]
    #[arg(long, value_name = "N|all", value_parser = isi)]
    isi: Option<Isi>,
    /// Check the input and say how much of each protection its damage uses, without writing the data
    #[arg(long, conflicts_with = "output")]
    test: bool,
    /// Write the run as JSON, with each frame's iterations, corrections and verdict
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// For a radio: never give up searching, write each frame as it comes, show a status line, and end cleanly on Ctrl-C
    #[arg(long)]
    live: bool,
    #[command(flatten)]
    input: CodedInput,
    #[command(flatten)]
    tuning: TuningArgs,
    #[command(flatten)]
    code: CodeArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
}

#[derive(Clone, Copy, PartialEq)]
enum Isi {
    One(u8),
    All,
}

fn isi(text: &str) -> Result<Isi, &'static str> {
    let all = text.eq_ignore_ascii_case("all").then_some(Isi::All);
    all.or(text.parse().ok().map(Isi::One)).ok_or("expected a number from 0 to 255, or all")
}

impl Args {
    /// Where the streams go, if all are wanted.
    fn all_streams(&self, input: &std::fs::Metadata) -> Result<Option<Arc<PerStream>>, Fault> {
        if self.isi != Some(Isi::All) {
            return Ok(None);
        }
        if matches!(self.payload.0, Some(Payload::File | Payload::Raw | Payload::Codeword)) {
            return Err(Fault::usage("--isi all is for the payloads ts, gse and bbframe"));
        }
        let pattern = (!self.test).then(|| Pattern::new(self.streams.output.as_deref())).transpose()?;
        let outputs = PerStream::new(pattern, self.streams.force, input.clone(), self.report.clone());
        Ok(Some(Arc::new(outputs.live(self.live))))
    }

    /// The format of frames that are written with a value for each bit, if they are.
    fn listing(&self) -> Result<Option<Format>, Fault> {
        match (self.to, self.payload.0) {
            (Format::Bits, _) => Ok(None),
            (to, Some(Payload::Codeword)) => Ok(Some(to)),
            (to, _) if holds_posteriors(to) => {
                Err(Fault::usage(format!("--to {to} writes the posterior LLRs of codewords: add --payload codeword")))
            }
            (to, Some(Payload::Raw)) => Ok(Some(to)),
            (to, _) => Err(Fault::usage(format!("--to {to} writes the bits of frames: add --payload raw or codeword"))),
        }
    }
}

pub fn run(args: Args) -> Result<Status> {
    let Streams { input, output, force, quiet, threads } = &args.streams;
    if !args.test && args.report.is_some() {
        require_different("--report and the output", args.report.as_deref(), output.as_deref())?;
    }
    if args.input.from.0 == Some(Format::Bbframe)
        && (args.payload.0 == Some(Payload::Codeword) || args.to != Format::Bits)
    {
        return Err(
            Fault::usage("BBFRAMEs are already decoded, so --payload codeword and --to are not for them").into()
        );
    }
    let (decoder, listing) = (args.decoder.options()?, args.listing()?);
    let (Input { name, source, metadata }, reading) = args.input.open(input.as_deref(), &args.code, threads.count())?;
    let all_streams = args.all_streams(&metadata)?;
    let reading = args.tuning.apply(reading);
    let mut settings = DecodeSettings {
        hints: Hints { payload: args.payload.0, is_live: args.live, ..reading.hints },
        isi: if let Some(Isi::One(isi)) = args.isi { Some(isi) } else { None },
        all_streams: all_streams.clone().map(|outputs| outputs as _),
        listing,
        keep_outcomes: args.report.is_some(),
        measure: args.test || args.report.is_some(),
        decoder,
        ..reading
    };
    let create = |path: Option<&Path>, content| Output::create(path, *force, content, Some(&metadata));
    let mut output = (!args.test && all_streams.is_none())
        .then(|| create(output.as_deref(), listing.map_or(Content::Unknown, Content::from)))
        .transpose()?
        .map(|output| output.live(args.live));
    let report_file = args.report.as_deref().map(|path| create(Some(path), Content::Text)).transpose()?;

    let source = if args.live { source.until(signals::defer_interrupt()) } else { source };
    let status_line = (args.live && !quiet).then(StatusLine::start).transpose()?;
    settings.watcher = status_line.as_ref().map(StatusLine::watcher);
    let progress = messages::progress(source.total(), *quiet || args.live);
    let decode = |out: &mut dyn io::Write| {
        let report = match stream::decode(source, &settings, out, &progress) {
            Err(fault @ Fault::Input(_)) => Report { failure: Some(Failure::Fault(fault)), ..Report::default() },
            decoded => decoded.map_err(|error| about(&name, error))?,
        };
        let (frames, bits) = (report.frames, report.listed_bits.unwrap_or(0));
        Ok((report, frames, bits))
    };
    let report = match &mut output {
        Some(output) => output.frames(args.to, decode),
        None => decode(&mut io::sink()).map(|(report, ..)| report),
    };
    drop((progress, status_line));
    let report = report?;
    if let Some(mut file) = report_file {
        write_json(&report, &mut file)?;
        file.commit()?;
    }
    if let Some(reason) = wording::failure(&report) {
        return Err(about(&name, Fault::input(reason)));
    }
    output.map(Output::commit).transpose()?;
    all_streams.map(|outputs| outputs.commit()).transpose()?;

    if !quiet {
        messages::say(summary(&report));
        if args.test && report.format != Some(Format::Bbframe) {
            messages::say(wear(&report));
            recovery::wear(&report).into_iter().for_each(messages::say);
        }
    }
    if report.failed.total() > 0 && !report.is_repaired() {
        let plural = if report.failed.total() == 1 { "" } else { "s" };
        // Some of them may have been rebuilt.
        let verb = if report.recovery.is_some() { "decoded" } else { "recovered" };
        messages::say(format_args!(
            "{} of {} could not be {verb}: frame{plural} {}",
            report.failed.total(),
            counted(report.frames, "frame"),
            report.failed
        ));
    }
    if !quiet {
        events::notes(&report).into_iter().for_each(messages::say);
    }
    events::damage(&report).into_iter().for_each(messages::say);
    recovery::advice(&report).into_iter().for_each(messages::say);
    Ok(if report.status() == report::Status::Whole { Status::Done } else { Status::Damaged })
}

fn spread(report: &Report) -> Option<usize> {
    report.reading?.description.spread
}

fn summary(report: &Report) -> String {
    let payload = match report.findings.streams_written().count() {
        0 => format!("payload {}", report.payload.map_or("none", Payload::name)),
        streams => counted(streams as u64, "stream"),
    };
    let payload = format!("{payload}, {}", counted(report.bytes_out, "byte"));
    if report.format == Some(Format::Bbframe) {
        return format!("{}; {payload}", counted(report.frames, "BBFRAME"));
    }
    let codes: Vec<_> = report.codes.iter().map(|(name, _)| name.as_str()).collect();
    let format = report.format.map_or(String::new(), |format| format!(" as {format}"));
    let format = format + &wording::formats::words(report).map_or(String::new(), |words| format!(" ({words})"));
    let sign = if report.reading.is_some_and(|reading| reading.inverted) { " (positive is 1)" } else { "" };
    let spread = spread(report).map_or(String::new(), |frames| format!(", spread in groups of {frames}"));
    format!(
        "{} of {}{format}{sign}{spread}, {:.1} iterations each; {payload}",
        counted(report.frames, "frame"),
        codes.join(", "),
        report.iterations_mean(),
    )
}

/// What `--test` says of the damage that the code has repaired.
fn wear(report: &Report) -> String {
    let quality = &report.quality;
    let wrong = format!("{} of {}", counted(quality.wrong_bits, "wrong bit"), quality.bits);
    let worst = quality.worst.map_or(String::new(), |(frame, used)| {
        format!("; the worst frame, number {frame}, uses about {:.0}% of the code's strength", (100.0 * used).ceil())
    });
    match (report.failed.total() > 0, report.recovery.is_some(), quality.wrong_bits) {
        (true, false, _) => format!("the damage is beyond the code's strength; the other frames had {wrong}"),
        (true, true, 0) => "no bit is wrong in the frames that decode: 0% of the code's strength is used".into(),
        (true, true, _) => format!("the frames that decode had {wrong}{worst}"),
        (false, _, 0) => "no bit is wrong: 0% of the code's strength is used".into(),
        (false, _, _) => format!("{wrong}, all corrected{worst}"),
    }
}
