//! How a stream ended: what was recovered, or why nothing was.

use std::ops::Range;

use crate::format::Format;
use crate::payload::{Finding, Payload};
use crate::stream::Report;
use crate::stream::receive::Reception;
use crate::stream::report::{Failure, Status};
use crate::sync::{Conflict, Content, Diagnosis, Evidence, GIVE_UP_BYTES};
use crate::{Error, Result};

/// What a [`StreamDecoder`](crate::StreamDecoder) made of its whole input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "the data is damaged unless `is_whole`"]
pub struct Summary {
    /// Whether every frame was recovered or rebuilt from recovery frames, and the rest of the input is noise. The
    /// command ends with status 0 if so, and with 3 if not.
    pub is_whole: bool,
    /// The frames in the input, with those that are lost.
    pub frames: u64,
    /// Those among them that could not be decoded.
    pub failed_frames: u64,
    /// The bytes of the output that are known to be guesses or zeros. Past 200 ranges, the last covers all the rest.
    /// Packets that are lost leave none.
    pub damaged_bytes: Vec<Range<u64>>,
    /// The names of the codes, in the order of their first frames.
    pub codes: Vec<String>,
    /// The input's format, as [`StreamOptions::format`](crate::StreamOptions::format) names it.
    pub format: Option<&'static str>,
    /// What its frames carry, as [`StreamOptions::payload`](crate::StreamOptions::payload) names it.
    pub payload: Option<&'static str>,
    /// The options that the input left open although they change the output, so that their defaults were taken. They
    /// are among `positive_is_one`, `format`, `skip` and `payload`.
    pub assumed: Vec<&'static str>,
}

impl Summary {
    pub(super) fn of(mut report: Report) -> Result<Self> {
        match report.failure.take() {
            Some(Failure::Fault(fault)) => return Err(fault.into_public()),
            Some(Failure::Unrecovered(input)) => {
                let reason = report.reception.as_ref().and_then(unusable_carrier);
                let reason = reason.unwrap_or_else(|| self::reason(input.diagnosis()));
                return Err(Error::Input(format!("no frame was recovered: {reason}")));
            }
            None => {}
        }
        let mut damaged_bytes = Vec::new();
        for finding in report.findings.damage() {
            if let Finding::DamagedBytes(ranges) = finding {
                damaged_bytes.extend_from_slice(ranges.as_slice());
            }
        }
        Ok(Self {
            is_whole: report.status() == Status::Whole,
            frames: report.frames,
            failed_frames: report.failed.total(),
            damaged_bytes,
            codes: report.codes.iter().map(|(name, _)| name.clone()).collect(),
            format: report.format.map(Format::name),
            payload: report.payload.map(Payload::name),
            assumed: assumed(&report),
        })
    }
}

fn assumed(report: &Report) -> Vec<&'static str> {
    let Some(proofs) = report.reading.map(|reading| reading.proofs) else { return Vec::new() };
    let is_sign_open = proofs.positive == Evidence::Default;
    let options = [
        ("positive_is_one", is_sign_open),
        // The formats that are left open differ only in their sign.
        ("format", is_sign_open && proofs.format == Evidence::Default),
        ("skip", proofs.skip == Evidence::Default),
        ("payload", report.may_be_a_fragment),
    ];
    options.into_iter().filter(|&(_, is_open)| is_open).map(|(name, _)| name).collect()
}

/// Why a radio's samples gave no PLFRAME, if they hold any carrier.
fn unusable_carrier(reception: &Reception) -> Option<String> {
    match (reception.carrier, reception.band.carriers.len()) {
        (None, 0) => None,
        (None, count) => Some(format!("the last carrier in the samples is number {count}")),
        (Some(_), _) if reception.has_headers => None,
        (Some(carrier), _) => Some(format!(
            "a carrier was found, with {:.4} samples per symbol and an Es/N0 of {:.1} dB, but no PLFRAME header in it",
            carrier.samples_per_symbol, carrier.esn0_db
        )),
    }
}

/// The cause in a few words. The command says more, and names its options.
fn reason(diagnosis: &Diagnosis) -> String {
    match diagnosis {
        Diagnosis::Content { content: Content::Empty, .. } => "the input is empty".into(),
        Diagnosis::Content { content: Content::Zeros | Content::Constant, .. } => {
            "the input starts with one value, over and over".into()
        }
        Diagnosis::Content { content: Content::TransportStream | Content::Pcap, .. } => {
            "the input is a transport stream or a pcap file, which has no parity to check".into()
        }
        Diagnosis::SkipPassesTheEnd => "the values to skip pass the end of the input".into(),
        Diagnosis::TooShort { bytes, frame_bytes, .. } => {
            format!("the input is too short: {bytes} bytes, where a frame takes {frame_bytes}")
        }
        Diagnosis::OtherOptions(found, conflict) => {
            let option = match conflict {
                Conflict::Code(_) => "another code",
                Conflict::Format(_) => "another format",
                Conflict::Sign => "the other sign",
                _ => "something else",
            };
            format!("the input holds {} as {}, but the options name {option}", found.codec.name(), Format::from(found.element))
        }
        Diagnosis::NoOuterCode(codec) => format!("the frames are {} without its BCH code", codec.name()),
        Diagnosis::NotThere(codec) => format!("the input does not look like {}", codec.name()),
        Diagnosis::Traced { codec, error_rate, .. } => {
            format!("the frames are {}, but about {:.1}% of their signs are wrong", codec.name(), 100.0 * error_rate)
        }
        Diagnosis::Modulated { modcod, esn0_db, .. } => format!(
            "the frames are {} at an Es/N0 of about {esn0_db:.1} dB, where it needs {:.1} dB",
            modcod.id,
            modcod.operating_esn0_db()
        ),
        Diagnosis::Symbols { seen: Some(_), named: None } => {
            "the input looks like bare symbols, which must be in phase, and need their MODCOD named unless they are QPSK".into()
        }
        Diagnosis::GaveUp(start) => format!("{}; only {} MiB were searched", reason(start), GIVE_UP_BYTES >> 20),
        _ => "no code's frames were found. Only those of DVB, Wi-Fi, WiMAX and CCSDS are found without being named".into(),
    }
}
