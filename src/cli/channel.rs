//! `ldpcfile channel`.

use crate::fault::Fault;
use crate::format::{Format, sigmf};
use crate::modem::{Fading, Rotation};
use crate::radio::impairments::Impairments;
use crate::stream::channel::{ChannelSettings, Snr, channel};
use crate::stream::damage::{Burst, damage};
use crate::stream::link::{LinkSettings, link};
use anyhow::Result;

use crate::cli::Status;
use crate::cli::args::{CodeArgs, CodedInput, Streams, number};
use crate::cli::files::{Content, Input, Output, Sidecar, about, with_length};
use crate::cli::messages::{counted, say};

/// Add seeded noise, fading, erasures or a radio's errors to encoded frames, symbols or samples, or bit errors and a burst to any bytes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile channel --esn0 1.2 out > capture.i8\n  ldpcfile channel --ber 0.05 --burst 500@9000 out > damaged\n  ldpcfile channel --esn0 7 --phase 40 --freq 0.0003 carrier.cf32 > noisy.cf32\n  ldpcfile channel --sps 2 --esn0 2 --freq 0.05 --ppm 20 --phase-noise 0.1 shaped.ci16 > received.ci16"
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
    /// Shift the carrier by this many cycles per symbol, up to half of the sample rate
    #[arg(long, value_name = "CYCLES", allow_negative_numbers = true, value_parser = number(-500.0, 500.0))]
    #[arg(group = "impairment", conflicts_with_all = ["ber", "burst"])]
    freq: Option<f64>,
    /// Move the carrier by this many cycles per symbol with each symbol, as Doppler does
    #[arg(long, value_name = "CYCLES", allow_hyphen_values = true, value_parser = number(-1e-3, 1e-3))]
    #[arg(group = "impairment", conflicts_with_all = NOT_FOR_SAMPLES)]
    drift: Option<f64>,
    /// Let the phase take a random walk, with this standard deviation after one symbol
    #[arg(long, value_name = "DEGREES", value_parser = number(0.0, 180.0))]
    #[arg(group = "impairment", conflicts_with_all = NOT_FOR_SAMPLES)]
    phase_noise: Option<f64>,
    /// Sample the signal again, with a clock that is X parts per million fast
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = number(-1e4, 1e4))]
    #[arg(group = "impairment", conflicts_with_all = NOT_FOR_SAMPLES)]
    ppm: Option<f64>,
    /// The input has X samples per symbol. Es/N0 and the carrier's errors are still per symbol [default: 1]
    #[arg(long, value_name = "X", value_parser = number(1.0, 1000.0), conflicts_with_all = NOT_FOR_SAMPLES)]
    sps: Option<f64>,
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

/// The options that need frames or bits, which samples do not show.
const NOT_FOR_SAMPLES: [&str; 5] = ["ebn0", "fading", "erasures", "ber", "burst"];

impl Args {
    /// What is done to an input of `samples_per_symbol`, unless it can all be done to each frame or block by itself.
    fn impairments(&self, samples_per_symbol: f64) -> Result<Option<Impairments>, Fault> {
        let most_offset = samples_per_symbol / 2.0;
        if self.freq.is_some_and(|freq| freq.abs() > most_offset) {
            return Err(Fault::usage(format!(
                "--freq must be from -{most_offset} to {most_offset}, which is half of the input's sample rate"
            )));
        }
        if samples_per_symbol == 1.0 && self.ppm.is_some() {
            return Err(Fault::usage("--ppm needs shaped pulses, as from encode --sps X; give the same --sps X here"));
        }
        if samples_per_symbol == 1.0 && self.drift.or(self.phase_noise).is_none() {
            return Ok(None);
        }
        if self.ebn0.or(self.erasures).is_some() || self.fading.is_some() {
            return Err(Fault::usage("--ebn0, --fading and --erasures cannot act on shaped pulses; use --esn0"));
        }
        if self.to.is_some_and(|to| !to.is_symbols()) {
            return Err(Fault::usage("samples stay samples: --to must be cf32, ci16, ci8 or cu8"));
        }
        Ok(Some(Impairments {
            samples_per_symbol,
            ppm: self.ppm.unwrap_or(0.0),
            phase: self.phase.unwrap_or(0.0) / 360.0,
            frequency: self.freq.unwrap_or(0.0),
            drift: self.drift.unwrap_or(0.0),
            phase_noise_degrees: self.phase_noise.unwrap_or(0.0),
            esn0_db: self.esn0,
            seed: self.seed,
            ..Impairments::NONE
        }))
    }

    /// From the option, or else from SigMF metadata.
    fn samples_per_symbol(&self) -> Result<Option<f64>, Fault> {
        if self.sps.is_some() || self.ber.is_some() || self.burst.is_some() {
            return Ok(self.sps);
        }
        let dataset = self.streams.input.as_deref().map(sigmf::Dataset::find).transpose()?.flatten();
        Ok(dataset.and_then(|dataset| dataset.signal.samples_per_symbol))
    }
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
    let samples_per_symbol = args.samples_per_symbol()?;
    let impairments = args.impairments(samples_per_symbol.unwrap_or(1.0))?;
    let is_analogue = snr_db.is_some() || rotation.is_some() || needs_llrs || impairments.is_some();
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
        sample_rate: reading.sample_rate,
        samples_per_symbol,
        modcod: reading.hints.modcod.map(|modcod| modcod.id.into()),
        gold_code: reading.hints.gold_code,
    };
    let mut output =
        Output::create(output.as_deref(), *force, to.map_or(Content::Binary, Content::from), Some(&metadata))?;
    let noise = |esn0_db: Option<f64>| esn0_db.map_or(String::new(), |db| format!(" at Es/N0 {db:.2} dB"));
    let summary = if let Some(impairments) = impairments {
        let settings = LinkSettings { input: reading, impairments, gain: args.gain.unwrap_or(1.0) as f32, to };
        let sent = link(source, &settings, &mut output).map_err(|error| about(&name, error))?;
        let what = counted(sent.count, if impairments.samples_per_symbol > 1.0 { "sample" } else { "symbol" });
        format!("{what}{}, written as {}", noise(sent.esn0_db), sent.format)
    } else if is_analogue {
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
            let noise = noise(sent.esn0_db);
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
