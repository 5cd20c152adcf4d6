//! `ldpcfile channel`.

use anyhow::Result;
use ldpcfile::__private::format::Format;
use ldpcfile::__private::stream::channel::{ChannelSettings, Snr, channel};
use ldpcfile::__private::stream::damage::{Burst, damage};

use crate::Status;
use crate::args::{CodeArgs, CodedInput, Streams, number};
use crate::files::{Content, Input, Output, about};
use crate::messages::{counted, say};

/// Add seeded noise to encoded frames, or bit errors and a burst to any bytes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile channel --esn0 1.2 out > capture.i8\n  ldpcfile channel --ber 0.05 --burst 500@9000 out > damaged"
)]
#[command(group = clap::ArgGroup::new("impairment").required(true).multiple(true))]
pub struct Args {
    #[command(flatten)]
    streams: Streams,
    /// Gaussian noise at this Es/N0: QPSK for a DVB code, BPSK for any other
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0))]
    #[arg(group = "impairment", conflicts_with_all = ["ebn0", "ber", "burst"])]
    esn0: Option<f64>,
    /// Gaussian noise at this Eb/N0
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0))]
    #[arg(group = "impairment", conflicts_with_all = ["ber", "burst"])]
    ebn0: Option<f64>,
    /// Flip each bit with this probability
    #[arg(long, value_name = "P", value_parser = number(0.0, 1.0), group = "impairment")]
    ber: Option<f64>,
    /// Replace one run of bytes with random ones, at a seeded place unless OFFSET is given
    #[arg(long, value_name = "BYTES[@OFFSET]", group = "impairment")]
    burst: Option<Burst>,
    /// The output's format, after --esn0 or --ebn0 [default: i8]
    #[arg(long, value_name = "FORMAT", ignore_case = true, conflicts_with_all = ["ber", "burst"])]
    to: Option<Format>,
    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    input: CodedInput,
    #[command(flatten)]
    code: CodeArgs,
}

pub fn run(args: Args) -> Result<Status> {
    let Streams { input, output, force, quiet, threads } = &args.streams;
    let (reading, to) = (args.input.settings(&args.code, threads.count())?, args.to.unwrap_or(Format::I8));
    let Input { name, source, metadata } = Input::open(input.as_deref())?;
    let mut output = Output::create(output.as_deref(), *force, Content::from(to), Some(&metadata))?;
    let summary = if let Some(snr_db) = args.esn0.map(Snr::EsN0).or(args.ebn0.map(Snr::EbN0)) {
        let settings = ChannelSettings { input: reading, snr_db, to, seed: args.seed };
        output.frames(to, |out| {
            let sent = channel(source, &settings, out).map_err(|error| about(&name, error))?;
            let spare = if sent.spare_values > 0 { " and a part of one" } else { "" };
            let (frames, code) = (counted(sent.frames, "frame"), sent.codec.name());
            Ok((
                format!("{frames}{spare} of {code} at Es/N0 {:.2} dB, written as {to}", sent.esn0_db),
                sent.frames,
                sent.codec.sent_bits(),
            ))
        })?
    } else {
        let damaged = damage(source, args.ber.unwrap_or(0.0), args.burst, args.seed, &mut output)
            .map_err(|error| about(&name, error))?;
        let burst = match args.burst {
            None => String::new(),
            Some(_) if damaged.burst.is_empty() => "; the burst lies outside the input".into(),
            Some(_) => format!("; bytes {}-{} replaced", damaged.burst.start, damaged.burst.end - 1),
        };
        format!("{} flipped in {}{burst}", counted(damaged.flips, "bit"), counted(damaged.bytes, "byte"))
    };
    output.commit()?;
    if !quiet {
        say(summary);
    }
    Ok(Status::Done)
}
