//! `ldpcfile channel`.

use crate::fault::Fault;
use crate::format::{Format, sigmf};
use crate::modem::{Fading, Rotation};
use crate::stream::channel::{ChannelSettings, Snr, channel};
use crate::stream::damage::{Burst, damage};
use anyhow::Result;

use crate::cli::Status;
use crate::cli::args::{CodeArgs, CodedInput, Streams, number};
use crate::cli::files::{Content, Input, Output, Sidecar, about, with_length};
use crate::cli::messages::{counted, say};

/// Add seeded noise, fading or erasures to encoded frames or symbols, or bit errors and a burst to any bytes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile channel --esn0 1.2 out > capture.i8\n  ldpcfile channel --ber 0.05 --burst 500@9000 out > damaged\n  ldpcfile channel --esn0 7 --phase 40 --freq 0.0003 carrier.cf32 > noisy.cf32"
)]
#[command(group = clap::ArgGroup::new("impairment").required(true).multiple(true))]
pub struct Args {
    #[command(flatten)]
    streams: Streams,
    /// Gaussian noise at this Es/N0. Bits go by the MODCOD; without -m, by QPSK for a DVB code and BPSK for any other
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0))]
    #[arg(group = "impairment", conflicts_with_all = ["ebn0", "ber", "burst"])]
    esn0: Option<f64>,
    /// Gaussian noise at this Eb/N0
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0))]
    #[arg(group = "impairment", conflicts_with_all = ["ber", "burst"])]
    ebn0: Option<f64>,
    /// Fade each symbol before the noise: rayleigh, or rice:K. The LLRs that are written know the gains
    #[arg(long, value_name = "KIND", conflicts_with_all = ["ber", "burst", "gain", "phase", "freq"])]
    fading: Option<Fading>,
    /// Erase each bit with this probability, after any noise: its LLR is written as 0
    #[arg(long, value_name = "P", value_parser = number(0.0, 1.0), group = "impairment")]
    #[arg(conflicts_with_all = ["ber", "burst", "gain", "phase", "freq"])]
    erasures: Option<f64>,
    /// Flip each bit with this probability
    #[arg(long, value_name = "P", value_parser = number(0.0, 1.0), group = "impairment")]
    ber: Option<f64>,
    /// Replace one run of bytes with random ones, at a seeded place unless OFFSET is given
    #[arg(long, value_name = "BYTES[@OFFSET]", group = "impairment")]
    burst: Option<Burst>,
    /// Multiply the symbols, noise included, by X
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = number(-1e12, 1e12))]
    #[arg(group = "impairment", conflicts_with_all = ["ber", "burst"])]
    gain: Option<f64>,
    /// Turn the symbols by this angle
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, value_parser = number(-1e6, 1e6))]
    #[arg(group = "impairment", conflicts_with_all = ["ber", "burst"])]
    phase: Option<f64>,
    /// Shift the carrier by this many cycles per symbol
    #[arg(long, value_name = "CYCLES", allow_negative_numbers = true, value_parser = number(-0.5, 0.5))]
    #[arg(group = "impairment", conflicts_with_all = ["ber", "burst"])]
    freq: Option<f64>,
    /// The output's format, unless after --ber or --burst [default: that of symbols that were read, else i8]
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
    let snr_db = args.esn0.map(Snr::EsN0).or(args.ebn0.map(Snr::EbN0));
    let rotation = args.gain.or(args.phase).or(args.freq).map(|_| Rotation {
        mirror: false,
        gain: args.gain.unwrap_or(1.0) as f32,
        phase: args.phase.unwrap_or(0.0) / 360.0,
        frequency: args.freq.unwrap_or(0.0),
    });
    if rotation.is_some() && args.to.is_some_and(|to| !to.is_symbols()) {
        return Err(
            Fault::usage("--gain, --phase and --freq act on symbols: --to must be cf32, ci16, ci8 or cu8").into()
        );
    }
    if args.fading.is_some() && snr_db.is_none() {
        return Err(Fault::usage("--fading needs the mean level of the noise, from --esn0 or --ebn0").into());
    }
    let needs_llrs = args.fading.is_some() || args.erasures.is_some();
    let is_analogue = snr_db.is_some() || rotation.is_some() || needs_llrs;
    let (Input { name, source, metadata }, reading) = match is_analogue {
        true => args.input.open(input.as_deref(), &args.code, threads.count())?,
        false => (Input::open(input.as_deref())?, args.input.settings(&args.code, threads.count())?),
    };
    // Metadata names the format, so that must be known before the input is looked at.
    let sigmf_path = output.as_deref().filter(|path| is_analogue && sigmf::meta_path(path).is_some());
    let to = args
        .to
        .or(needs_llrs.then_some(Format::I8))
        .or(sigmf_path.map(|_| reading.hints.format.filter(|format| format.is_symbols()).unwrap_or(Format::CF32)));
    if needs_llrs && to.is_some_and(|to| to.is_symbols() || to.element().is_hard() && args.erasures.is_some()) {
        return Err(Fault::usage("only LLRs can show --fading and --erasures: use --to i8, f32, npy or text").into());
    }
    let sidecar = Sidecar::new(input.as_deref(), sigmf_path, to.unwrap_or(Format::I8), *force)?;
    let signal = sigmf::Signal {
        modcod: reading.hints.modcod.map(|modcod| modcod.id.into()),
        gold_code: reading.hints.gold_code,
    };
    let mut output =
        Output::create(output.as_deref(), *force, to.map_or(Content::Binary, Content::from), Some(&metadata))?;
    let summary = if is_analogue {
        let Args { fading, erasures, seed, .. } = args;
        let settings = ChannelSettings { input: reading, snr_db, rotation, fading, erasures, to, seed };
        output.frames(to.unwrap_or(Format::I8), |out| {
            let sent = channel(source, &settings, out).map_err(|error| about(&name, error))?;
            let spare = if sent.is_cut { " and a part of one" } else { "" };
            let what = match (&sent.codec, settings.input.hints.modcod) {
                (Some(_), Some(modcod)) => format!("{}{spare} of {}", counted(sent.count, "frame"), modcod.id),
                (Some(codec), None) => format!("{}{spare} of {}", counted(sent.count, "frame"), codec.name()),
                (None, _) => counted(sent.count, "symbol"),
            };
            let noise = sent.esn0_db.map_or(String::new(), |db| format!(" at Es/N0 {db:.2} dB"));
            let fading = fading.map_or(String::new(), |fading| format!(" with {fading} fading"));
            let erasures = erasures.map_or(String::new(), |chance| format!(", bits erased with probability {chance}"));
            Ok((
                format!("{what}{noise}{fading}{erasures}, written as {}", sent.format),
                sent.count,
                sent.codec.map_or(1, |codec| codec.sent_bits()),
            ))
        })?
    } else {
        let needs_length = args.burst.is_some_and(|burst| burst.offset.is_none());
        let source =
            if needs_length { with_length(source).map_err(|error| about(&name, error.into()))? } else { source };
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
    sidecar.write(&summary, &signal)?;
    if !quiet {
        say(summary);
    }
    Ok(Status::Done)
}
