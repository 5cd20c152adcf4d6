//! A run of `decode` as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::wording::{self, events, payloads};
use crate::codec::{Outcome, Verdict};
use crate::payload::Payload;
use crate::stream::Report;
use crate::stream::report::Values;
use crate::sync::{Evidence, Proofs};

fn evidence(evidence: Evidence) -> &'static str {
    match evidence {
        Evidence::Proved => "proved",
        Evidence::Named => "named",
        Evidence::Default => "default",
    }
}

/// The values or symbols before the first frame.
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
    json!({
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
    })
}

/// Writes the run and each of its frames. Frames may be millions, so they are not made into values first.
pub fn write_json(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let outcomes = report.outcomes.as_deref().unwrap_or_default();
    let failed = (0u64..).zip(outcomes).filter(|(_, outcome)| outcome.verdict == Verdict::Failed);
    let summary = format!("{:#}", json(report));
    write!(out, "{},\n  \"failed_frames\": ", summary.strip_suffix('}').unwrap_or(&summary).trim_end())?;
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
        write!(out, "{}\n    {{{fields}}}", if index == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n  ]\n}}")
}
