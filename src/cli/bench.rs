//! `ldpcfile bench`.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use crate::codec::spec::Named;
use crate::codec::threshold::{operating_esn0_db, with_own_modulation};
use crate::codec::{self, CodeOptions, Codec};
use crate::ldpc::general::Method;
use crate::ldpc::options::ITERATION_LIMIT;
use crate::measure::bench::{Bench, LatencyBin, Row, Workload, cpu_name};
use crate::modem::{Constellation, Modem};
use crate::stream::DecodeSettings;
use crate::stream::pool::THREAD_LIMIT;
use anyhow::{Result, bail};

use crate::cli::args::{CodeArgs, CodedInput, DecoderArgs, number};
use crate::cli::files::{Input, Output, about};
use crate::cli::{Status, messages, wording};

const HISTOGRAM_LINES: usize = 12;
const BAR_WIDTH: u64 = 50;

/// Measure Mbit/s and each frame's latency, on built-in data or on a capture [default code: s2-normal-1/2]
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ldpcfile bench\n  ldpcfile bench -c 3/4 --iterations 3,20,50 --seconds 2 --json")]
pub struct Args {
    /// A capture to decode, or - for standard input [default: random frames with Gaussian noise]
    #[arg(value_name = "INPUT")]
    capture: Option<PathBuf>,
    /// The noise on the built-in data [default: the operating point]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0), conflicts_with = "capture")]
    esn0: Option<f64>,
    /// Run exactly this many iterations, with no early stop; a list gives a row for each
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=i64::from(ITERATION_LIMIT)))]
    iterations: Vec<u32>,
    /// The time for all the rows together
    #[arg(long, value_name = "S", default_value_t = 10.0, value_parser = number(0.0, 86400.0))]
    seconds: f64,
    /// Threads, whose rates are added up
    #[arg(short = 'j', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=THREAD_LIMIT as i64))]
    threads: u16,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: CodedInput,
    #[command(flatten)]
    code: CodeArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
}

/// The encoders to time, by name: each method for a matrix, unless one was chosen.
fn encoders(code: &CodeArgs, codec: &Codec) -> Vec<(&'static str, Codec)> {
    let options = code.options();
    let Some(Ok(Named::Matrix(name, matrix))) = code.code.as_ref().map(|name| options.find(name)) else {
        return vec![("encoder", codec.clone())];
    };
    let is_wanted = |method: &Method| options.encoder.is_none_or(|chosen| chosen == Method::Auto || chosen == *method);
    let build = |method: Method| {
        let built =
            CodeOptions { encoder: Some(method), ..options.clone() }.apply(Named::Matrix(name.clone(), matrix.clone()));
        let skipped = |error: &crate::fault::Fault| {
            messages::say(format_args!("no row for the {} encoder: {}", method.name(), wording::explain(error)))
        };
        Some((method.name(), built.inspect_err(skipped).ok()?))
    };
    [Method::Dense, Method::Lu, Method::Ru].into_iter().filter(is_wanted).filter_map(build).collect()
}

pub fn run(args: Args) -> Result<Status> {
    let options = args.decoder.options()?;
    let modcod = args.code.modcod()?.filter(|_| args.capture.is_none());
    let mut modem = modcod.map(|modcod| Modem::for_modcod(modcod, options.backend));
    let (workload, esn0_db, data) = if let Some(path) = &args.capture {
        let (Input { name, source, .. }, reading) = args.input.open(Some(path), &args.code, 1)?;
        let settings = DecodeSettings { decoder: options, ..reading };
        (Workload::capture(source, &settings).map_err(|error| about(&name, error))?, None, name)
    } else {
        let codec = args.code.codec_or_default()?;
        codec::decoder(&codec, &options)?;
        let modulation = Constellation::usual(codec.bits_per_symbol()).name().to_uppercase();
        if codec.bits_per_symbol() > 2 {
            modem = Some(Modem::for_code(&*codec, None, options.backend));
        }
        let own = || with_own_modulation(&*codec, operating_esn0_db(&*codec));
        let usual = || modcod.map_or_else(own, |modcod| modcod.operating_esn0_db());
        let esn0_db = args.esn0.unwrap_or_else(usual);
        let data =
            format!("int8 LLRs of {} at Es/N0 {esn0_db:.2} dB", modcod.map_or(&*modulation, |modcod| modcod.name));
        (Workload::generate(&codec, modem.as_ref(), esn0_db, options.backend), Some(esn0_db), data)
    };

    let encoders = encoders(&args.code, &workload.codec);
    let fixed: Vec<_> =
        if args.iterations.is_empty() { vec![None] } else { args.iterations.iter().copied().map(Some).collect() };
    // A decode row gets most of the time, since it has the fewest frames for its 99th percentile.
    let share = args.seconds / (encoders.len() + usize::from(modem.is_some()) + 4 * fixed.len()) as f64;
    let bench = |shares: f64| Bench {
        backend: options.backend,
        threads: args.threads.into(),
        duration: Duration::from_secs_f64(share * shares),
    };
    let encoded = encoders.iter().map(|(name, codec)| bench(1.0).encode(codec, name));
    let demapped = modem.iter().map(|modem| bench(1.0).demap(&workload, modem));
    let decoded = fixed.iter().map(|&iterations| bench(4.0).decode(&workload, &options, iterations));
    let rows = encoded.chain(demapped).chain(decoded).collect::<Result<Vec<_>, _>>()?;

    let (cpu, codec) = (cpu_name(), &workload.codec);
    let text = if args.json {
        let (algorithm, max_iterations) = (options.algorithm.to_string(), options.max_iterations);
        let document = serde_json::json!({ "cpu": cpu, "data": data, "esn0_db": esn0_db, "algorithm": algorithm, "max_iterations": max_iterations, "results": rows });
        format!("{document:#}\n")
    } else {
        let (isa, threads) = (options.backend.isa(), messages::counted(args.threads.into(), "thread"));
        let sizes = format!("{} information bits in {}", codec.info_bits(), codec.sent_bits());
        let head =
            format!("{cpu}, {isa}, {threads}\n{}, {sizes}; algorithm {}\n{data}\n", codec.name(), options.algorithm);
        head + &table(&rows, workload.truth.is_some())?
    };
    Output::write_text(None, false, &text)?;
    // Small codes do take some frames for other codewords. One with an outer code must never.
    if codec.outer_corrects().is_some() && rows.iter().any(|row| row.wrong_frames > 0) {
        bail!("frames were decoded to wrong bytes and passed as good");
    }
    Ok(Status::Done)
}

fn table(rows: &[Row], is_compared: bool) -> Result<String> {
    let mut text =
        String::from("\nstage   engine     iterations  info Mbit/s  coded Mbit/s   p50 us   p99 us    max us\n");
    for row in rows {
        let iterations = match (row.iterations, row.iterations_mean) {
            (Some(fixed), _) => format!("{fixed} fixed"),
            (_, mean) => mean.map_or("-".into(), |mean| format!("{mean:.2} mean")),
        };
        let (Row { stage, engine, info_mbps, coded_mbps, .. }, us) = (row, row.latency_us);
        writeln!(
            text,
            "{stage:<7} {engine:<9} {iterations:>11} {info_mbps:>12.1} {coded_mbps:>13.1} {:>8.1} {:>8.1} {:>9.1}",
            us.p50, us.p99, us.max
        )?;
    }
    if let Some(threads) = rows.first().map(|row| row.threads).filter(|&threads| threads > 1) {
        writeln!(text, "The rates are totals over the {threads} threads.")?;
    }
    for row in rows.iter().filter(|row| row.stage == "decode") {
        let stop = row.iterations.map_or("with early stop".into(), |fixed| format!("at {fixed} iterations"));
        let check = if is_compared {
            format!("{} passed with wrong bytes", row.wrong_frames)
        } else {
            "the rest passed the code's checks".into()
        };
        writeln!(text, "\ndecode {stop}: {} frames, {} failed, {check}", row.frames, row.failed_frames)?;
        histogram(&row.latency_histogram, &mut text)?;
    }
    Ok(text)
}

/// Draws the latencies, on a logarithmic scale.
fn histogram(bins: &[LatencyBin], text: &mut String) -> Result<()> {
    let (Some(first), Some(last)) = (bins.first(), bins.last()) else { return Ok(()) };
    let eighths = |bin: &LatencyBin| ((bin.up_to_us / first.up_to_us).log2() * 8.0).round() as usize;
    let per_line = (eighths(last) + 1).div_ceil(HISTOGRAM_LINES);
    let mut lines = vec![0; eighths(last) / per_line + 1];
    bins.iter().for_each(|bin| lines[eighths(bin) / per_line] += bin.frames);
    let most = lines.iter().copied().max().unwrap_or(1);
    for (index, frames) in lines.into_iter().enumerate() {
        let up_to_us = first.up_to_us * (((index + 1) * per_line - 1) as f64 / 8.0).exp2();
        let bar = "#".repeat((frames * BAR_WIDTH).div_ceil(most) as usize);
        writeln!(text, "{}", format!("  up to {up_to_us:>9.2} us {frames:>8} {bar}").trim_end())?;
    }
    Ok(())
}
