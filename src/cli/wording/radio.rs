//! What a recording's spectrum showed, and the options that bear on it.

use super::plural::counted;
use crate::fault::Fault;
use crate::format::{Format, Order};
use crate::math::to_db;
use crate::radio::{Carrier, Hump};
use crate::stream::Report;
use crate::stream::receive::{Reception, TuningError};

/// The least Es/N0 at which any PLFRAME decodes, and that from which its header cannot be missed.
const LEAST_ESN0_DB: f64 = -2.9;
const AMPLE_ESN0_DB: f64 = -2.0;
/// A radio's own filter ends its band within this many cycles per sample of the edge.
const NEAR_THE_EDGE: f64 = 0.12;

pub fn explain(fault: &Fault) -> Option<String> {
    let error: &TuningError = fault.cause()?;
    Some(match error {
        TuningError::RateInHertz => format!("{error}; add --sample-rate, or give --sps"),
        TuningError::OffsetInHertz(_) => format!("{error}; add --sample-rate"),
        TuningError::Disagreement(..) => format!("{error}; leave --sps or --symbol-rate out"),
        TuningError::NoSamples => format!("{error}, and the options or the file say that this is something else"),
        _ => return None,
    })
}

/// How the frequencies of an input are spoken of.
#[derive(Clone, Copy, Default)]
pub struct Units {
    pub sample_rate: Option<f64>,
    /// Otherwise the input is symbols.
    pub are_samples: bool,
}

/// `hertz` with a prefix, to so many `digits` or to a whole hertz.
fn prefixed(hertz: f64, digits: i32, unit: &str) -> String {
    let (prefix, power) =
        [("M", 6), ("k", 3)].into_iter().find(|&(_, power)| hertz.abs() >= 10f64.powi(power)).unwrap_or(("", 0));
    let value = hertz / 10f64.powi(power);
    let decimals = (digits - 1 - value.abs().max(1.0).log10() as i32).clamp(0, power) as usize;
    format!("{value:.decimals$} {prefix}{unit}")
}

impl Units {
    pub fn of(report: &Report) -> Self {
        Self { sample_rate: report.sample_rate, are_samples: report.reception.is_some() }
    }

    fn name(self) -> &'static str {
        if self.are_samples { "cycles per sample" } else { "cycles per symbol" }
    }

    pub fn offset(self, cycles: f64) -> String {
        match self.sample_rate {
            Some(rate) => prefixed(cycles * rate, 5, "Hz"),
            None => format!("{cycles:.5} {}", self.name()),
        }
    }

    /// The frequencies between two, or just one if they read the same.
    pub fn offsets(self, [least, most]: [f64; 2]) -> String {
        let [least, most] = [least, most].map(|cycles| self.offset(cycles));
        match least.strip_suffix(self.name()).unwrap_or(&least).trim_end() {
            _ if least == most => most,
            least => format!("{least} to {most}"),
        }
    }

    fn rate(self, carrier: &Carrier) -> String {
        match self.sample_rate {
            Some(rate) => prefixed(rate / carrier.samples_per_symbol, 5, "symbol/s"),
            None => format!("{:.4} samples per symbol", carrier.samples_per_symbol),
        }
    }

    /// A carrier's rate, offset and roll-off.
    pub fn place(self, carrier: &Carrier) -> String {
        // The spectrum gives the centre to a few thousandths of the symbol rate.
        let offset = match self.sample_rate {
            Some(rate) => prefixed(carrier.offset * rate, 4, "Hz"),
            None => format!("{:.4} {}", carrier.offset, self.name()),
        };
        format!("{}, offset {offset}, roll-off {}", self.rate(carrier), carrier.rolloff)
    }

    pub fn carrier(self, carrier: &Carrier) -> String {
        format!("{}, Es/N0 {:.1} dB", self.place(carrier), carrier.esn0_db)
    }
}

fn clipping(reception: &Reception) -> Option<String> {
    let share = reception.clipping.share()?;
    Some(format!("the recording clips: {:.1}% of its values are at their limits", 100.0 * share))
}

/// The number by which `inspect` lists the carrier that was demodulated.
pub fn chosen(reception: &Reception) -> Option<usize> {
    let offset = reception.carrier?.offset;
    reception.band.carriers.iter().position(|carrier| carrier.offset == offset).map(|index| index + 1)
}

fn others(reception: &Reception) -> Option<String> {
    let (count, chosen) = (reception.band.carriers.len(), chosen(reception)?);
    (count > 1).then(|| format!("it is carrier {chosen} of {count}; `inspect` lists them, and --carrier takes another"))
}

/// What is worth knowing of a recording whose carrier was received.
pub fn notes(report: &Report) -> Vec<String> {
    let Some(reception) = report.reception.as_ref().filter(|reception| reception.has_headers) else {
        return Vec::new();
    };
    // The summary gives the offset, which the frames show more exactly than the spectrum does.
    let carrier = reception.carrier.map(|carrier| {
        format!("received a carrier of {}, with a roll-off of {}", Units::of(report).rate(&carrier), carrier.rolloff)
    });
    let carrier =
        [carrier, others(reception)].into_iter().flatten().reduce(|first, second| format!("{first}; {second}"));
    carrier.into_iter().chain(clipping(reception)).collect()
}

fn without_headers(carrier: &Carrier, units: Units) -> String {
    let found = format!("a carrier was found ({}), but no PLFRAME header in it", units.carrier(carrier));
    match carrier.esn0_db {
        ..LEAST_ESN0_DB => {
            format!("{found}. It is too weak for any MODCOD, of which the hardiest needs {LEAST_ESN0_DB} dB")
        }
        ..AMPLE_ESN0_DB => found,
        _ => format!("{found}. Those of DVB-S2 would show at that Es/N0, if the recording held a whole frame"),
    }
}

fn without_a_rate(hump: &Hump, units: Units) -> String {
    let (span, height_db) = (units.offsets([hump.low, hump.high]), to_db(hump.top / hump.side.max(f64::MIN_POSITIVE)));
    let found = format!(
        "the spectrum has a hump from {span}, {height_db:.0} dB above what is beside it, but no symbol rate shows in it"
    );
    match [hump.low, hump.high].map(|edge| edge.abs() > 0.5 - NEAR_THE_EDGE) {
        [true, true] => format!("{found}. It fills the band, as a radio's own noise does, and OFDM such as DVB-T2"),
        [false, false] => format!("{found}, as one does in a DVB-S2 carrier, but not in OFDM such as DVB-T2"),
        _ => {
            format!("{found}. It reaches the edge of the band, and a carrier can be received only with both its sides")
        }
    }
}

/// What the spectrum says of an input in which no frames were found, if that was looked at. The flag says whether it
/// holds more than flat noise.
pub fn finding(report: &Report) -> Option<(String, bool)> {
    let (reception, units) = (report.reception.as_ref()?, Units::of(report));
    let (band, format) = (&reception.band, Format::of(reception.element, Order::Symbols));
    let finding = match (reception.carrier, band.carriers.first(), &band.other) {
        (Some(carrier), ..) if reception.has_headers => {
            format!("a carrier was found ({}), but no whole PLFRAME with data in it", units.carrier(&carrier))
        }
        (Some(carrier), ..) => without_headers(&carrier, units),
        (None, Some(first), _) => format!(
            "there is no carrier {}, but only {}. The strongest has {}",
            reception.wanted_rank.unwrap_or(0) + 1,
            counted(band.carriers.len() as u64, "carrier"),
            units.carrier(first)
        ),
        (None, None, Some(hump)) => without_a_rate(hump, units),
        (None, None, None) => {
            return Some((
                format!("As {format} samples from a radio, the input shows no carrier in its spectrum"),
                false,
            ));
        }
    };
    let more = others(reception).into_iter().chain(clipping(reception));
    Some((more.fold(format!("in these {format} samples, {finding}"), |text, more| format!("{text}; {more}")), true))
}

/// What may have kept a carrier's frames from decoding, beside their Es/N0.
pub fn hindrances(report: &Report) -> String {
    let more = report.reception.iter().flat_map(|reception| others(reception).into_iter().chain(clipping(reception)));
    more.fold(String::new(), |text, more| format!("{text}; {more}"))
}
