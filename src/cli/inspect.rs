//! `ldpcfile inspect`.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::codec::threshold::{self, operating_esn0_db};
use crate::codec::{CodeOptions, Codec};
use crate::format::{Format, Word};
use crate::modem::Modcod;
use crate::payload::Payload;
use crate::stream::receive::Reception;
use crate::stream::{self, DecodeSettings, Report, Source};
use anyhow::Result;
use serde_json::{Value, json};

use crate::cli::args::{CodeArgs, CodedInput, Threads};
use crate::cli::files::{Input, Output, about};
use crate::cli::messages::{self, counted};
use crate::cli::tuning::TuningArgs;
use crate::cli::wording::events;
use crate::cli::wording::radio::{self, Units};
use crate::cli::{Status, report, wording};
use crate::fault::Fault;
use crate::format::Order;
use crate::sync::{Diagnosis, Edge, Event};

/// Of a longer input only this much is decoded, so that the answer takes seconds and an endless pipe gets one.
const EXAMINED_BYTES: u64 = 128 << 20;

/// Say what a capture is: its format, carriers, code, signal quality and streams
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ldpcfile inspect capture.llr")]
pub struct Args {
    /// The file to read [default: standard input]
    file: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    input: CodedInput,
    #[command(flatten)]
    tuning: TuningArgs,
    #[command(flatten)]
    code: CodeArgs,
}

/// What a trial run of `decode` showed.
struct Inspection {
    report: Report,
    /// The input's only code.
    codec: Option<Codec>,
    /// The frames in all of the input, as far as that can be told.
    frames: Option<u64>,
    /// Whether all of the input was decoded.
    complete: bool,
    command: String,
}

pub fn run(args: Args) -> Result<Status> {
    let (Input { name, mut source, .. }, settings) =
        args.input.open(args.file.as_deref(), &args.code, args.threads.count())?;
    let mut settings = DecodeSettings { measure: true, keep_outcomes: args.json, ..args.tuning.apply(settings) };
    // Asking for a carrier by its rank has them all listed.
    settings.wishes.rank.get_or_insert(0);
    // A skipped value takes at most 8 bytes.
    let (total, limit) =
        (source.total(), settings.hints.skip.unwrap_or(0).saturating_mul(8).saturating_add(EXAMINED_BYTES));
    // An archive can be read only as a whole.
    let limit = if stream::open::archive_kind(&mut source).is_some() { u64::MAX } else { limit };
    let (source, unread) = Head::of(source, limit)?;
    let progress = messages::progress(source.total(), false);
    let report = stream::decode(source, &settings, &mut io::sink(), &progress);
    drop(progress);
    let complete = !unread.load(Ordering::Relaxed);
    if let Some(report) = report.as_ref().ok().filter(|report| report.reading.is_none() && has_a_hump(report)) {
        let text = if args.json { document(&report::json(report), report)? } else { labelled(&carriers(report)) };
        Output::write_text(None, false, &text)?;
    }
    let report = report.and_then(|report| match wording::failure(&report) {
        Some(reason) if report.reading.is_none() && report.frames == 0 => Err(Fault::input(reason)),
        _ => Ok(report),
    });
    if report.is_err() && !complete {
        messages::say(format_args!("only the first {} MiB were examined; --skip starts further on", limit >> 20));
    }
    let report = report.map_err(|error| about(&name, error))?;

    let codec =
        report.code().and_then(|name| settings.hints.codec.clone().or_else(|| CodeOptions::default().build(name).ok()));
    let frames = match total {
        _ if complete => Some(report.frames),
        Some(total) => Some(extrapolate(&report, codec.as_ref(), total, limit)),
        None => None,
    };
    let command = command(&report, &settings);
    let inspection = Inspection { report, codec, frames, complete, command };
    let text = if args.json { document(&inspection.json(), &inspection.report)? } else { inspection.text() };
    Output::write_text(None, false, &text)?;
    Ok(Status::Done)
}

/// Whether the input's spectrum is worth showing even if it has no frames.
fn has_a_hump(report: &Report) -> bool {
    report.reception.as_ref().is_some_and(|Reception { band, .. }| !band.carriers.is_empty() || band.other.is_some())
}

/// `json` as text, with each frame if they are PLFRAMEs.
fn document(json: &Value, report: &Report) -> io::Result<String> {
    let (mut text, outcomes) = (Vec::new(), report.outcomes.as_deref().filter(|_| !report.signals.is_empty()));
    report::write_document(json, outcomes, &report.signals, &mut text)?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

fn labelled(lines: &[(&str, String)]) -> String {
    lines.iter().fold(String::new(), |all, (label, text)| all + &format!("{:13}{text}\n", format!("{label}:")))
}

/// A line for each carrier of a recording.
fn carriers(report: &Report) -> Vec<(&'static str, String)> {
    let Some(reception) = &report.reception else { return Vec::new() };
    let (carriers, units) = (&reception.band.carriers, Units::of(report));
    let line = |(number, carrier)| {
        let mark = if carriers.len() > 1 && radio::chosen(reception) == Some(number) { " (chosen)" } else { "" };
        ("Carrier", format!("{number}: {}{mark}", units.carrier(carrier)))
    };
    (1..).zip(carriers).map(line).collect()
}

/// The start of an input.
struct Head {
    input: io::Take<Source>,
    unread: Arc<AtomicBool>,
}

impl Head {
    /// The first `limit` bytes of `source`, and a flag that is set once they have been read and more follow.
    fn of(source: Source, limit: u64) -> io::Result<(Source, Arc<AtomicBool>)> {
        let unread = Arc::new(AtomicBool::new(source.total().is_some_and(|total| total > limit)));
        if source.total().is_some_and(|total| total <= limit) {
            return Ok((source, unread));
        }
        Ok((Source::from_reader(Self { input: source.take(limit), unread: unread.clone() })?, unread))
    }
}

impl Read for Head {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.unread.fetch_or(self.input.limit() == 0, Ordering::Relaxed);
        self.input.read(buffer)
    }
}

/// The frames in `total` bytes, of which `report` covers the first `examined`.
fn extrapolate(report: &Report, codec: Option<&Codec>, total: u64, examined: u64) -> u64 {
    let is_bare = |&format: &Format| Format::from(format.element()) == format && !report.origin.is_compressed;
    let bare = report.format.filter(is_bare).map(Format::element);
    match bare.filter(|_| report.met.is_empty()).zip(codec) {
        Some((element, codec)) => {
            total.saturating_sub(report::skip(report) * element.bits() / 8) / element.frame_bytes(codec.sent_bits())
        }
        None => (report.frames as f64 * total as f64 / examined as f64).round() as u64,
    }
}

/// The user's own arguments for `decode`, and an option for each thing that was detected.
fn command(report: &Report, settings: &DecodeSettings) -> String {
    let given = super::invocation::arguments().skip(2).map(|word| word.to_string_lossy().into_owned());
    let given: Vec<_> = given.filter(|word| word != "--json").collect();
    let has_format = given.iter().any(|word| word.starts_with("--from"));
    // Bytes that are said to be packed bits are not unpacked.
    let is_format_fixed = !(report.origin.is_compressed && report.format == Some(Format::Bits));
    let hints = &settings.hints;
    // An option holds for all of the input, so it is left out where its parts differ.
    let reading = report.reading.filter(|_| !report.is_read_in_several_ways);
    let order = reading.map(|reading| reading.description.order);
    let word = reading.and(report.word()).filter(|word| Word::BITS.contains(&word.bits));
    let has_headers = order == Some(Order::Plframes);
    // The first frame may start within a value or a symbol, or before the input does. Skipping damage would hide it.
    let starts_with_damage = report
        .events
        .iter()
        .any(|noted| noted.is_damage && matches!(noted.event, Event::Skipped { edge: Edge::Start, .. }));
    let skip = reading.map(|reading| reading.start.items()).filter(|skip| *skip >= 0.0 && skip.fract() == 0.0);
    let when = |is_wanted: bool, value: Option<String>| if is_wanted { value } else { None };
    let has_plain_sign = !has_headers && order != Some(Order::Marked);
    let marking = reading.and_then(|reading| reading.description.marking);
    let is_any_carrier = !given.iter().any(|word| word.starts_with("--carrier") || word.starts_with("--offset"));
    let detected = [
        (
            "--from",
            when(
                !has_format && is_format_fixed && !report.is_read_in_several_ways,
                report.format.map(|format| format.to_string()),
            ),
        ),
        ("--word-bits", when(hints.word_bits.is_none(), word.map(|word| word.bits.to_string()))),
        ("--word-form", when(hints.word_form.is_none(), word.map(|word| word.form.name().into()))),
        ("-c", when(hints.codec.is_none() && order.is_some() && !has_headers, report.code().map(String::from))),
        ("--order", when(hints.order.is_none() && order == Some(Order::Mapped), Some("mapped".into()))),
        (
            "--positive",
            when(hints.inverted.is_none() && has_plain_sign, reading.map(|r| u8::from(r.inverted).to_string())),
        ),
        ("--randomiser", when(hints.randomiser.is_none(), marking.map(|marking| marking.randomiser.name.into()))),
        (
            "--skip",
            when(
                hints.skip.is_none() && !starts_with_damage && report.reception.is_none(),
                skip.map(|skip| skip.to_string()),
            ),
        ),
        (
            "--carrier",
            when(is_any_carrier && report.reception.iter().any(|seen| seen.band.carriers.len() > 1), Some("1".into())),
        ),
        ("--payload", report.payload.map(|payload| payload.name().into())),
    ];
    let detected = detected.into_iter().filter_map(|(option, value)| Some([option.into(), value?])).flatten();
    let plframe = (has_headers && hints.order.is_none()).then(|| "--plframe".into());
    detected.chain(plframe).chain(given).fold("ldpcfile decode".into(), |command, word| command + " " + &quoted(&word))
}

/// `word` as a shell would have it.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./:,=+@".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

impl Inspection {
    fn margin_db(&self) -> Option<f64> {
        let Some(measured) = self.report.measured else {
            let codec = self.codec.as_ref().filter(|codec| codec.operating_point().is_some())?;
            return Some(self.report.esn0_db()? - operating_esn0_db(&**codec));
        };
        // Of several MODCODs, the most demanding counts.
        let needed = self.report.met.iter().filter_map(|met| met.modcod).map(Modcod::operating_esn0_db);
        Some(measured.esn0_db - needed.reduce(f64::max)?)
    }

    fn json(&self) -> Value {
        let Self { report, frames, complete, command, .. } = self;
        let mut document = report::json(report);
        let failed = report.failed.total();
        for (key, value) in [
            ("frames", json!(frames)),
            ("frames_examined", json!(report.frames)),
            ("frames_recovered", json!(report.frames - failed)),
            ("complete", json!(complete)),
            ("margin_db", json!(self.margin_db())),
            ("command", json!(command)),
        ] {
            document[key] = value;
        }
        document
    }

    fn text(&self) -> String {
        let report = &self.report;
        let codes = report.codes.iter().map(|(name, frames)| match report.codes.len() {
            1 => name.clone(),
            _ => format!("{name} ({})", counted(*frames, "frame")),
        });
        let mut lines = vec![("Format", self.format())];
        lines.extend(carriers(report));
        lines.extend([
            ("Code", codes.collect::<Vec<_>>().join(", ")),
            ("Frames", self.frames()),
            ("Certainty", self.certainty()),
        ]);
        lines.retain(|(_, text)| !text.is_empty());
        lines.extend(self.signal().map(|signal| ("Signal", signal)));
        lines.extend(report.payload.map(|payload| ("Payload", self.payload(payload))));
        lines.extend(report.survey.streams().map(|stream| ("Stream", crate::cli::wording::payloads::stream(stream))));
        lines.extend(wording::failure(report).map(|text| ("Damage", text)));
        // Of an input that was not read to its end, they would speak of that end.
        if self.complete {
            lines.extend(events::damage(report).into_iter().map(|text| ("Damage", text)));
            lines.extend(events::notes(report).into_iter().map(|text| ("Note", text)));
        }
        lines.push(("Decode with", self.command.clone()));
        labelled(&lines)
    }

    fn format(&self) -> String {
        let Some(format) = self.report.format else { return "unknown".into() };
        let what = format.help().split(", written as").next().unwrap_or_default();
        let Some(reading) = self.report.reading else { return format!("{format} ({what})") };
        if self.report.reception.is_some() {
            let rate = self.report.sample_rate.map_or(String::new(), |rate| format!(", {rate} a second"));
            return format!("{format} (I/Q samples from a radio{rate})");
        }
        let what = wording::formats::words(&self.report).unwrap_or(what.into());
        let sign = match (format.element().is_hard() || format.is_symbols(), reading.inverted) {
            (true, false) => "",
            (true, true) => "; every bit is inverted",
            (false, false) => "; positive means 0",
            (false, true) => "; positive means 1",
        };
        let spread =
            reading.description.spread.map_or(String::new(), |frames| format!("; spread in groups of {frames} frames"));
        format!("{format} ({what}){sign}{spread}")
    }

    fn frames(&self) -> String {
        match self.frames {
            Some(frames) if self.complete => frames.to_string(),
            Some(frames) => format!("about {frames}"),
            None => format!("more than {}", self.report.frames),
        }
    }

    fn certainty(&self) -> String {
        let (frames, recovered) = (self.report.frames, self.report.frames - self.report.failed.total());
        let examined = format!("{}{}", if self.complete { "" } else { "the first " }, counted(frames, "frame"));
        match self.report.diagnosis() {
            _ if self.report.reading.is_none() => format!("{recovered} of {examined} pass the checks of their payload"),
            _ if recovered > 0 => format!(
                "certain: {recovered} of {examined} decode, in {:.1} iterations each",
                self.report.iterations_mean()
            ),
            Some(Diagnosis::Traced { deviations, .. }) => format!(
                "likely: none of {examined} decodes, but the parity checks hold {deviations:.0} standard deviations \
                 more often than by chance"
            ),
            _ => format!("doubtful: none of {examined} decodes"),
        }
    }

    fn signal(&self) -> Option<String> {
        let report = &self.report;
        let level = report.esn0_db().map_or("hard decisions".into(), |esn0_db| {
            format!("Es/N0 about {esn0_db:.1} dB{}", if report.measured.is_some() { "" } else { " as QPSK" })
        });
        let margin = self.margin_db().map(|margin_db| {
            let side = if margin_db < 0.0 { "below" } else { "above" };
            format!(", {:.1} dB {side} the operating point", margin_db.abs())
        });
        let wrong = report.error_rate().map(|rate| format!("; {:.2}% of the bits arrive wrong", 100.0 * rate));
        let limit =
            self.codec.as_ref().filter(|codec| codec.operating_point().is_some() && report.esn0_db().is_none()).map(
                |codec| {
                    format!(
                        ", and the code corrects up to about {:.1}%",
                        100.0 * threshold::scaler(&**codec).hard_error_rate()
                    )
                },
            );
        let is_known = report.esn0_db().is_some() || wrong.is_some();
        is_known.then(|| [Some(level), margin, wrong, limit].into_iter().flatten().collect())
    }

    fn payload(&self, payload: Payload) -> String {
        let what = match payload {
            Payload::File => "a file protected by `ldpcfile encode`",
            Payload::Ts => "an MPEG transport stream",
            Payload::Gse => "network packets",
            Payload::Bbframe => "BBFRAMEs that hold neither a transport stream nor GSE",
            Payload::Raw | Payload::Codeword => "bits with no BB header",
        };
        format!("{} ({what})", payload.name())
    }
}
