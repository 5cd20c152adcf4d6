//! `ldpcfile decode`.

use anyhow::Result;
use ldpcfile::__private::payload::Payload;
use ldpcfile::__private::stream::{self, DecodeSettings, Report};

use crate::Status;
use crate::args::{Auto, CodeArgs, CodedInput, DecoderArgs, Streams, or_auto};
use crate::files::{Content, Input, Output, about};
use crate::messages::{self, counted};

/// Recover what encoded bits, LLRs or symbols carry, finding their format, sign, scale, code and alignment
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ldpcfile decode out | cmp - in\n  ldpcfile decode capture.llr -o stream.ts")]
pub struct Args {
    #[command(flatten)]
    streams: Streams,
    /// What to write
    #[arg(long, default_value = "auto", value_parser = or_auto::<Payload>(), ignore_case = true)]
    payload: Auto<Payload>,
    /// Take stream N of several [default: the first]
    #[arg(long, value_name = "N")]
    isi: Option<u8>,
    #[command(flatten)]
    input: CodedInput,
    #[command(flatten)]
    code: CodeArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
}

pub fn run(args: Args) -> Result<Status> {
    let Streams { input, output, force, quiet, threads } = &args.streams;
    let settings = DecodeSettings {
        payload: args.payload.0,
        isi: args.isi,
        decoder: args.decoder.options()?,
        ..args.input.settings(&args.code, threads.count())?
    };
    let Input { name, source, metadata } = Input::open(input.as_deref())?;
    let mut output = Output::create(output.as_deref(), *force, Content::Unknown, Some(&metadata))?;
    let progress = messages::progress(source.total(), *quiet);
    let report = stream::decode(source, &settings, &mut output, &progress);
    drop(progress);
    let report = report.map_err(|error| about(&name, error))?;
    output.commit()?;

    if !quiet {
        messages::say(summary(&report));
    }
    if report.failed.total() > 0 {
        let plural = if report.failed.total() == 1 { "" } else { "s" };
        messages::say(format_args!(
            "{} of {} could not be recovered: frame{plural} {}",
            report.failed.total(),
            counted(report.frames, "frame"),
            report.failed
        ));
    }
    messages::findings(&report.findings, *quiet);
    Ok(if report.is_damaged() { Status::Damaged } else { Status::Done })
}

fn summary(report: &Report) -> String {
    let codes: Vec<_> = report.codes.iter().map(|(name, _)| name.as_str()).collect();
    let format = report.format.map_or(String::new(), |format| format!(" as {format}"));
    let sign = if report.inverted { " (positive is 1)" } else { "" };
    format!(
        "{} of {}{format}{sign}, {:.1} iterations each; payload {}, {}",
        counted(report.frames, "frame"),
        codes.join(", "),
        report.iterations_mean(),
        report.payload.map_or("none", Payload::name),
        counted(report.bytes_out, "byte"),
    )
}
