//! A run of `decode` as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::wording::{self, events, payloads, radio};
use crate::codec::{Outcome, Verdict};
use crate::payload::Payload;
use crate::radio::Carrier;
use crate::stream::Report;
use crate::stream::receive::Reception;
use crate::stream::report::Values;
use crate::stream::signal::FrameSignal;
use crate::sync::{Evidence, Proofs};

fn evidence(evidence: Evidence) -> &'static str {
    match evidence {
        Evidence::Proved => "proved",
        Evidence::Named => "named",
        Evidence::Default => "default",
    }
}

/// The values, symbols or samples before the first frame.
pub fn skip(report: &Report) -> u64 {
    report.reading.map_or(0, |reading| reading.start.items() as u64)
}

/// The run as a whole.
pub fn json(report: &Report) -> Value {
    let codes = report.codes.iter().map(|(code, frames)| json!({ "code": code, "frames": frames }));
    let streams = (report.survey.streams()).map(
        |stream| json!({ "isi": stream.header.isi, "content": payloads::content(stream), "frames": stream.frames }),
    );
    let mut modcods = Vec::new();
    for id in report.met.iter().filter_map(|met| Some(met.modcod?.id)) {
        modcods.extend((!modcods.contains(&id)).then_some(id));
    }
    let Proofs { format, positive, skip: start, code } =
        report.reading.map(|reading| reading.proofs).unwrap_or_default();
    // A value that was cut in two belongs to nothing, so the parts are rounded to leave it to the noise.
    let Values { frames, noise, damage } = report.values;
    let [total, frames, damage] = [frames + noise + damage, frames, damage].map(|values| (values + 1e-3) as u64);
    let mut document = json!({
        "format": report.format.map(|format| format.to_string()),
        "word_bits": report.word().map(|word| word.bits),
        "word_form": report.word().map(|word| word.form.name()),
        "positive": u8::from(report.reading.is_some_and(|reading| reading.inverted)),
        "skip": skip(report),
        "spread": report.reading.and_then(|reading| reading.description.spread),
        "randomiser": report.reading.and_then(|reading| reading.description.marking).map(|marking| marking.randomiser.name),
        "code": report.code(),
        "codes": codes.collect::<Value>(),
        "modcods": modcods,
        "payload": report.payload.map(Payload::name),
        "evidence": {
            "format": evidence(format),
            "positive": evidence(positive),
            "skip": evidence(start),
            "code": evidence(code),
            "payload": evidence(report.payload_evidence),
        },
        "values": { "total": total, "frames": frames, "noise": total.saturating_sub(frames + damage), "damage": damage },
        "streams": streams.collect::<Value>(),
        "frames": report.frames,
        "iterations_mean": report.iterations_mean(),
        "corrections": report.corrections,
        "channel_ber": report.error_rate(),
        "esn0_db": report.esn0_db(),
        "bytes_out": report.bytes_out,
        "counts": report.findings.counts.iter().copied().collect::<Value>(),
        "notes": events::notes(report),
        "damage": events::damage(report),
        "error": wording::failure(report),
    });
    for (key, value) in signal(report) {
        document[key] = value;
    }
    document
}

/// `value` with no more than so many `decimals`, which keeps a long list short.
fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

/// The keys that describe a radio's recording, and frames of symbols.
fn signal(report: &Report) -> [(&'static str, Value); 7] {
    let (reception, rate) = (report.reception.as_ref(), report.sample_rate);
    let carrier = |carrier: &Carrier| {
        json!({
            "samples_per_symbol": carrier.samples_per_symbol,
            "offset": carrier.offset,
            "rolloff": carrier.rolloff,
            "esn0_db": carrier.esn0_db,
            "symbol_rate_hz": rate.map(|rate| rate / carrier.samples_per_symbol),
            "offset_hz": rate.map(|rate| rate * carrier.offset),
        })
    };
    let levels = |reception: &Reception| Vec::from_iter(reception.band.levels_db.iter().map(|&db| rounded(db, 2)));
    let constellation = report.scatter.as_ref().map(|scatter| {
        let symbols = scatter.symbols.iter().map(|symbol| json!(symbol.map(|value| rounded(value.into(), 3))));
        json!({ "modcod": scatter.modcod.map(|modcod| modcod.id), "symbols": symbols.collect::<Value>() })
    });
    [
        ("sample_rate", json!(rate)),
        ("carriers", reception.iter().flat_map(|reception| &reception.band.carriers).map(carrier).collect()),
        ("carrier", json!(reception.and_then(radio::chosen))),
        ("clipped", json!(reception.and_then(|reception| reception.clipping.share()))),
        ("spectrum_db", json!(reception.map(levels))),
        ("constellation", json!(constellation)),
        ("unreadable_frames", json!(report.unreadable)),
    ]
}

/// `document` with a line for each key, but with each list of numbers on one line.
fn text(document: &Value) -> String {
    let is_numbers = |value: &Value| value.as_array().is_some_and(|list| list.first().is_some_and(Value::is_number));
    let entry = |(key, value): (&String, &Value)| match key == "constellation" || is_numbers(value) {
        true => format!("  \"{key}\": {value}"),
        false => format!("  \"{key}\": {}", format!("{value:#}").replace('\n', "\n  ")),
    };
    Vec::from_iter(document.as_object().into_iter().flatten().map(entry)).join(",\n")
}

/// Writes the run and each of its frames.
pub fn write_json(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    write_document(&json(report), report.outcomes.as_deref().or(Some(&[])), &report.signals, out)
}

/// Writes `document`, and the `outcomes` of frames if there are any to tell. Frames may be millions, so they are not
/// made into values first.
pub fn write_document(
    document: &Value,
    outcomes: Option<&[Outcome]>,
    signals: &[(u64, FrameSignal)],
    out: &mut dyn Write,
) -> io::Result<()> {
    let Some(outcomes) = outcomes else { return writeln!(out, "{{\n{}\n}}", text(document)) };
    let mut signals = signals.iter().peekable();
    let failed = (0u64..).zip(outcomes).filter(|(_, outcome)| outcome.verdict == Verdict::Failed);
    write!(out, "{{\n{},\n  \"failed_frames\": ", text(document))?;
    serde_json::to_writer(&mut *out, &failed.map(|(index, _)| index).collect::<Vec<_>>())?;
    write!(out, ",\n  \"per_frame\": [")?;
    for (index, &Outcome { verdict, iterations, corrections }) in outcomes.iter().enumerate() {
        let verdict = match verdict {
            Verdict::Recovered => "recovered",
            Verdict::Unchecked => "unchecked",
            Verdict::Failed => "failed",
        };
        let fields =
            format_args!(r#""iterations": {iterations}, "corrections": {corrections}, "verdict": "{verdict}""#);
        write!(out, "{}\n    {{{fields}", if index == 0 { "" } else { "," })?;
        if let Some((_, signal)) = signals.next_if(|signal| signal.0 == index as u64) {
            for (key, value) in [
                ("modcod", json!(signal.modcod.map(|modcod| modcod.id))),
                ("isi", json!(signal.isi)),
                ("esn0_db", json!(signal.esn0_db.map(|db| rounded(db, 2)))),
                ("offset", json!(signal.offset.map(|offset| rounded(offset, 10)))),
                ("sample", json!(signal.sample as i64)),
            ] {
                write!(out, r#", "{key}": {value}"#)?;
            }
        }
        write!(out, "}}")?;
    }
    writeln!(out, "\n  ]\n}}")
}
