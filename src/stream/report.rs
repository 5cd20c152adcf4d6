//! What a run of `decode` found.

use std::io::{self, Write};

#[cfg(feature = "cli")]
use serde_json::{Value, json};

use super::quality::Quality;
use crate::codec::{Outcome, Verdict};
use crate::format::Format;
use crate::payload::ranges::Ranges;
use crate::payload::{Payload, Survey};
use crate::stream::wording::payloads::content;

#[derive(Debug, Default)]
pub struct Sentences {
    pub damage: Vec<String>,
    pub notes: Vec<String>,
    pub counts: Vec<(&'static str, u64)>,
}

#[derive(Debug, Default)]
pub struct Report {
    pub format: Option<Format>,
    /// Whether a positive value meant 1.
    pub inverted: bool,
    /// The frames in a group, if the first frames were spread.
    pub spread: Option<usize>,
    /// Values before the first frame.
    pub skip: u64,
    /// The codes met, in order of their first frames, and each one's frames.
    pub codes: Vec<(String, u64)>,
    pub payload: Option<Payload>,
    pub frames: u64,
    pub failed: Ranges,
    pub iterations: u64,
    pub corrections: u64,
    pub bytes_out: u64,
    /// Each frame's outcome, if that was asked for.
    pub outcomes: Option<Vec<Outcome>>,
    pub findings: Sentences,
    pub survey: Survey,
    pub quality: Quality,
    /// The standard deviations above chance of the parity checks that showed the first frames.
    pub deviations: Option<f64>,
    /// Why there is no output, if there is none.
    pub failure: Option<String>,
    /// The MODCODs met, if the input is symbols or still interleaved.
    pub modcods: Vec<&'static str>,
    pub plframe: bool,
    pub order_mapped: bool,
    /// The Es/N0 that was measured on the input's symbols.
    pub symbol_esn0_db: Option<f64>,
}

impl Report {
    /// Counts the input's next frame.
    pub fn count(&mut self, outcome: Outcome) {
        if outcome.verdict == Verdict::Failed {
            self.failed.add(self.frames..self.frames + 1);
        }
        self.frames += 1;
        self.iterations += u64::from(outcome.iterations);
        self.corrections += u64::from(outcome.corrections);
        self.outcomes.iter_mut().for_each(|outcomes| outcomes.push(outcome));
    }

    /// The code of all the frames, if they have just one.
    pub fn code(&self) -> Option<&str> {
        if let [(name, _)] = &self.codes[..] { Some(name) } else { None }
    }

    pub fn esn0_db(&self) -> Option<f64> {
        self.symbol_esn0_db.or_else(|| self.quality.esn0_db())
    }

    /// The run as a whole.
    #[cfg(feature = "cli")]
    pub fn json(&self) -> Value {
        let codes = self.codes.iter().map(|(code, frames)| json!({ "code": code, "frames": frames }));
        let streams = (self.survey.streams())
            .map(|stream| json!({ "isi": stream.header.isi, "content": content(stream), "frames": stream.frames }));
        json!({
            "format": self.format.map(|format| format.to_string()),
            "positive": u8::from(self.inverted),
            "skip": self.skip,
            "spread": self.spread,
            "code": self.code(),
            "codes": codes.collect::<Value>(),
            "modcods": self.modcods,
            "payload": self.payload.map(Payload::name),
            "streams": streams.collect::<Value>(),
            "frames": self.frames,
            "iterations_mean": self.iterations_mean(),
            "corrections": self.corrections,
            "channel_ber": self.quality.error_rate(),
            "esn0_db": self.esn0_db(),
            "bytes_out": self.bytes_out,
            "counts": self.findings.counts.iter().copied().collect::<Value>(),
            "notes": self.findings.notes,
            "damage": self.findings.damage,
            "error": self.failure,
        })
    }

    /// Writes the run and each of its frames as JSON. Frames may be millions, so they are not made into values first.
    #[cfg(feature = "cli")]
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let outcomes = self.outcomes.as_deref().unwrap_or_default();
        let failed = (0u64..).zip(outcomes).filter(|(_, outcome)| outcome.verdict == Verdict::Failed);
        let summary = format!("{:#}", self.json());
        write!(out, "{},\n  \"failed_frames\": ", summary.trim_end_matches('}').trim_end())?;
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

    pub fn iterations_mean(&self) -> f64 {
        self.iterations as f64 / self.frames.max(1) as f64
    }

    /// Whether any data is damaged or missing.
    pub fn is_damaged(&self) -> bool {
        self.failed.total() > 0 || !self.findings.damage.is_empty()
    }

    /// Adds a sentence on the input, as damage or as a note. Past a screenful they are no longer news.
    pub fn tell(&mut self, is_damage: bool, sentence: String) {
        const MOST: usize = 40;
        let list = if is_damage { &mut self.findings.damage } else { &mut self.findings.notes };
        match list.len() {
            ..MOST => list.push(sentence),
            MOST => list.push("(more such messages are left out)".into()),
            _ => {}
        }
    }
}
