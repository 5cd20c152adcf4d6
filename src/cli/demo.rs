//! `ldpcfile demo`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use crate::codec::CodeOptions;
use crate::fault::Fault;
use crate::ldpc::DecoderOptions;
use crate::ldpc::options::ITERATION_LIMIT;
use crate::measure::demo::{self, DEFAULT_ESN0_DB, Level, Picture, Reception, scene};
use anyhow::Result;

use crate::cli::Status;
use crate::cli::args::{DEFAULT_CODE, number};
use crate::cli::files::{Content, Input, Output, about, require_different};
use crate::cli::messages::{counted, say};

/// With the original and the uncoded picture, three rows of four.
const MOST_CODES: usize = 10;

const MOST_BARS: u32 = 16;
const LONGEST_BAR: usize = 50;

/// Send a picture through one noisy channel, uncoded and with each code, and draw the results side by side
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile demo -o demo.png\n  ldpcfile demo photo.png -c rs:255,127 -c rsc:23,33 -c short-1/2 --esn0 0 -o out.png"
)]
pub struct Args {
    /// A PNG image of up to 2048 x 2048 pixels [default: a drawing]
    image: Option<PathBuf>,
    /// The PNG file to write
    #[arg(short, long, value_name = "FILE", default_value = "demo.png")]
    output: PathBuf,
    /// Overwrite a file that exists
    #[arg(short, long)]
    force: bool,
    /// Print no error rates or histograms
    #[arg(short, long)]
    quiet: bool,
    /// A code to show; give it once for each, up to 10 times
    #[arg(short, long, default_values = ["hamming:7,4", DEFAULT_CODE])]
    code: Vec<String>,
    /// The Es/N0 of the BPSK channel that all codes share
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0))]
    #[arg(default_value_t = DEFAULT_ESN0_DB)]
    esn0: f64,
    /// Give all codes this Eb/N0 instead, so that each spends the same energy
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-50.0, 100.0))]
    #[arg(conflicts_with = "esn0")]
    ebn0: Option<f64>,
    /// The most iterations for a frame, up to 10000
    #[arg(long, value_name = "N", default_value_t = DecoderOptions::default().max_iterations)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(ITERATION_LIMIT)))]
    max_iterations: u32,
    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn run(args: Args) -> Result<Status> {
    if args.code.len() > MOST_CODES {
        return Err(Fault::usage(format!("the demo shows at most {MOST_CODES} codes")).into());
    }
    let names = args.code.iter().map(String::as_str).filter(|name| !name.eq_ignore_ascii_case("uncoded"));
    let codecs = ["uncoded"].into_iter().chain(names).map(|name| CodeOptions::default().build(name));
    let codecs = codecs.collect::<Result<Vec<_>, _>>()?;
    let (original, metadata) = match args.image.as_deref().map(|path| Input::open(Some(path))).transpose()? {
        Some(Input { name, source, metadata }) => {
            (Picture::read_png(source).map_err(|error| about(&name, error))?, Some(metadata))
        }
        None => (scene::draw(), None),
    };
    if !args.quiet && args.output != Path::new("-") {
        require_different("the picture and the error rates on standard output", Some(&args.output), None)?;
    }
    let mut output = Output::create(Some(&args.output), args.force, Content::Binary, metadata.as_ref())?;

    let level = args.ebn0.map_or(Level::Esn0Db(args.esn0), Level::Ebn0Db);
    let options = DecoderOptions::default().with_limit(args.max_iterations);
    let receptions = codecs.iter().map(|codec| demo::send(&original, codec, &options, level, args.seed));
    let receptions = receptions.collect::<Result<Vec<_>, _>>()?;
    demo::panels(&original, &receptions, level).write_png(&mut output)?;
    output.commit()?;

    if !args.quiet {
        let report = receptions.iter().map(describe).collect::<Result<String, _>>()?;
        if args.output == Path::new("-") {
            say(format_args!("{level}\n{}", report.trim_end()));
        } else {
            Output::write_text(None, false, &format!("{level}\n{report}"))?;
            say(format_args!("wrote {}", args.output.display()));
        }
    }
    Ok(Status::Done)
}

/// A line of counts, and the histogram if the decoder iterates.
fn describe(reception: &Reception) -> Result<String, std::fmt::Error> {
    let Reception { code, bit_errors, frames, failed_frames, iterations, .. } = reception;
    let mut text = format!("{code}: {}, {}", reception.caption(), counted(*bit_errors as u64, "wrong bit"));
    if *failed_frames > 0 {
        write!(text, ", {failed_frames} of {} failed", counted(*frames as u64, "frame"))?;
    }
    text.push('\n');
    let (Some(&fewest), Some(&most @ 1..)) = (iterations.keys().next(), iterations.keys().next_back()) else {
        return Ok(text);
    };
    let width = (most - fewest + 1).div_ceil(MOST_BARS);
    let bins = (fewest..=most).step_by(width as usize).map(|first| first..=most.min(first + width - 1));
    let bars: Vec<(_, usize)> =
        bins.map(|bin| (bin.clone(), iterations.range(bin).map(|(_, count)| count).sum())).collect();
    let tallest = bars.iter().map(|bar| bar.1).max().unwrap_or(1);
    writeln!(text, "  iterations  frames")?;
    for (bin, count) in bars {
        let (first, last) = bin.into_inner();
        let label = if first == last { first.to_string() } else { format!("{first}-{last}") };
        let line = format!("  {label:>10}  {count:>6}  {}", "#".repeat((LONGEST_BAR * count).div_ceil(tallest)));
        writeln!(text, "{}", line.trim_end())?;
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use clap::{Args as _, FromArgMatches};

    use super::*;

    #[test]
    fn the_default_demo_is_ruined_uncoded_speckled_by_hamming_and_perfect_with_ldpc() {
        let folder = tempfile::tempdir().unwrap();
        let defaults = Args::augment_args(clap::Command::new("demo")).get_matches_from(["demo", "-q"]);
        run(Args { output: folder.path().join("demo.png"), ..Args::from_arg_matches(&defaults).unwrap() }).unwrap();
        let (sheet, original) =
            (Picture::read_png(&std::fs::read(folder.path().join("demo.png")).unwrap()[..]).unwrap(), scene::draw());
        let corner =
            sheet.pixels.windows(original.width).position(|row| row == &original.pixels[..original.width]).unwrap();
        let pitch = original.width + corner % sheet.width;
        let [first, uncoded, hamming, ldpc] = [0, 1, 2, 3].map(|panel| {
            let shown = |index: usize| {
                sheet.pixels[corner + panel * pitch + index / original.width * sheet.width + index % original.width]
            };
            (0..original.pixels.len()).filter(|&index| shown(index) != original.pixels[index]).count() * 100
        });
        assert_eq!((first, ldpc), (0, 0));
        assert!(uncoded > 70 * original.pixels.len() && (5..35).contains(&(hamming / original.pixels.len())));
    }
}
