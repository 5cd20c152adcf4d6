//! The options that replace the receiver's searches.

use crate::cli::args::number;
use crate::stream::DecodeSettings;
use crate::stream::receive::Wishes;

/// Rates and offsets lie within this many hertz.
const MOST_HERTZ: f64 = 1e12;

#[derive(clap::Args)]
#[command(next_help_heading = "Receiver")]
pub struct TuningArgs {
    /// The recording's sample rate, such as 2.4e6 or 2.4M [default: from its header, metadata or name]
    #[arg(long, value_name = "HZ", value_parser = rate)]
    sample_rate: Option<f64>,
    /// The carrier's symbol rate, to within 1% [default: found]
    #[arg(long, value_name = "HZ", value_parser = rate)]
    symbol_rate: Option<f64>,
    /// The same, as samples per symbol. At 1 the input is taken as symbols
    #[arg(long, value_name = "X", value_parser = number(1.0, 1000.0))]
    sps: Option<f64>,
    /// Take the carrier at this offset from the centre. Without a sample rate, it is in cycles per sample
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = hertz)]
    offset: Option<f64>,
    /// The carrier's roll-off [default: found]
    #[arg(long, value_name = "R", value_parser = number(0.05, 0.5))]
    rolloff: Option<f64>,
    /// Take carrier N as `inspect` lists them, strongest first [default: the strongest]
    #[arg(long, value_name = "N", conflicts_with = "offset", value_parser = clap::value_parser!(u16).range(1..))]
    carrier: Option<u16>,
}

/// A frequency, which may end in k, M or G.
fn hertz(text: &str) -> Result<f64, &'static str> {
    let prefixed = [("k", 1e3), ("K", 1e3), ("M", 1e6), ("G", 1e9)].into_iter();
    let (digits, unit) =
        prefixed.filter_map(|(end, unit)| Some((text.strip_suffix(end)?, unit))).next().unwrap_or((text, 1.0));
    let value = digits.parse().ok().map(|value: f64| value * unit);
    value.filter(|value| value.abs() <= MOST_HERTZ).ok_or("expected a number of hertz, such as 333000, 333e3 or 333k")
}

fn rate(text: &str) -> Result<f64, &'static str> {
    hertz(text).and_then(|rate| if rate >= 1.0 { Ok(rate) } else { Err("expected a rate of 1 Hz or more") })
}

impl TuningArgs {
    pub fn apply(&self, settings: DecodeSettings) -> DecodeSettings {
        let Self { sample_rate, symbol_rate, sps, offset, rolloff, carrier } = *self;
        let rank = carrier.map(|number| usize::from(number) - 1);
        DecodeSettings {
            sample_rate: sample_rate.or(settings.sample_rate),
            wishes: Wishes { symbol_rate, samples_per_symbol: sps, offset, rolloff, rank },
            ..settings
        }
    }
}
