//! What happened while an input was decoded. The sentences have no final stops.

use super::plural::counted;
use super::radio::{self, Units};
use super::{formats, payloads, recovery};
use crate::format::{Element, Format, Order};
use crate::framing::Turn;
use crate::payload::Payload;
use crate::stream::Report;
use crate::stream::report::{Met, Noted};
use crate::sync::{Amount, Edge, Event, Evidence, Identified, Item, Stretch};

/// A carrier offset below this, in cycles per symbol or sample, is within the error of its estimate.
const LEAST_OFFSET: f64 = 5e-6;

fn amount(amount: Amount) -> String {
    let items = amount.items().abs().ceil() as u64;
    match (amount.item, amount.element) {
        (Item::Symbol, _) => counted(items, "symbol"),
        (Item::Sample, _) => counted(items, "sample"),
        (_, Element::Bits) if items.is_multiple_of(8) => counted(items / 8, "byte"),
        (_, Element::Bits) => counted(items, "bit"),
        _ => counted(items, "value"),
    }
}

fn skipped(edge: Edge, holds: Stretch, [len, signal, unit]: [Amount; 3], is_damage: bool) -> String {
    let is_short = len.bits < unit.bits;
    let (len, signal, unit) = (amount(len), amount(signal), amount(unit));
    match (edge, holds) {
        (Edge::Start, Stretch::Signal) => {
            format!("no frame was found in the first {len}, of which {signal} are more than noise: a signal is lost")
        }
        (Edge::End, Stretch::Signal) => {
            format!("no frame was found in the last {len}, of which {signal} are more than noise: a signal is lost")
        }
        (_, Stretch::Remainder) => {
            format!("the last {len} make no whole frame, which takes {unit}: g is wrong, or the input is cut short")
        }
        (Edge::Start, _) if is_damage => format!("the input starts within a frame, which is lost: skipped {len}"),
        (Edge::Start, _) => format!("skipped {len} before the first whole frame"),
        (Edge::End, _) if is_damage => {
            format!("the input is cut short or damaged: its last {len} make no whole frame, which takes {unit}")
        }
        (Edge::End, Stretch::CutFrame) if is_short => {
            format!("the input ends within a frame, after {len} of its {unit}")
        }
        (Edge::End, _) => format!("no frames were found in the last {len}"),
    }
}

fn event(Noted { event, frame, is_damage, repeats, .. }: &Noted) -> Option<String> {
    Some(match event {
        Event::Locked(_) => return None,
        Event::CodeChanged(codec) => format!("the code changes to {} at frame {frame}", codec.name()),
        Event::Gap { due, distance, .. } => {
            let side = if distance.bits < 0 { "early" } else { "later" };
            let (due, distance) = (amount(*due), amount(*distance));
            format!("there is a gap at frame {frame}, {due} into the input: the next frame was found {distance} {side}")
        }
        Event::Mended { edge, at, missing, .. } => {
            let what = match edge {
                Some(Edge::Start) => "the input starts within a frame".into(),
                Some(Edge::End) => "the input is cut short".into(),
                None => format!("there is a gap at frame {frame}, {} into the input", amount(*at)),
            };
            format!("{what}: frame {frame} lacks {}, and was decoded all the same", amount(*missing))
        }
        Event::OutOfStep { distance } => format!(
            "there is a slip somewhere before frame {frame}: the frames were read {} from their places by then, and \
             decoded to other codewords",
            amount(*distance)
        ),
        Event::Unreadable { at, marker } => {
            let kind = if [129, 131].contains(marker) { "is VL-SNR, which cannot be read" } else { "is reserved" };
            let more = if *repeats > 0 { format!("; {} like it follow", repeats) } else { String::new() };
            format!("the PLFRAME {} into the input has the PLS code {marker}, which {kind}{more}", amount(*at))
        }
        Event::Skipped { other: Some(Identified { codec, element, at, .. }), .. } => {
            let (code, format) = (codec.name(), Format::from(*element));
            format!("frames of {code} as {format} at byte {at} were not decoded, since the options rule them out")
        }
        &Event::Skipped { edge, holds, len, signal, unit, other: None } => {
            skipped(edge, holds, [len, signal, unit], *is_damage)
        }
    })
}

/// What a modulated input is made of.
fn signal(report: &Report) -> Option<String> {
    let description = report.reading?.description;
    let (dummies, data): (Vec<_>, Vec<_>) = report.met.iter().partition(|met| met.modcod.is_none());
    let kind = |Met { modcod, has_pilots, pieces }: &Met| match (description.order, modcod) {
        (Order::Plframes, Some(modcod)) => {
            Some(format!("{pieces} of {}{}", modcod.id, if *has_pilots { " with pilots" } else { "" }))
        }
        (Order::Plframes, None) => Some(format!("{pieces} dummy")),
        (_, modcod) => modcod.map(|modcod| modcod.id.to_owned()),
    };
    let kinds: Vec<_> = data.into_iter().chain(dummies).filter_map(kind).collect();
    let what = match description.order {
        Order::Codeword => match description.turn? {
            Turn::Quarter => "bare QPSK symbols, turned by a quarter of a circle",
            Turn::Mirrored => "bare QPSK symbols, mirrored",
            Turn::Swapped => "bare QPSK symbols, with I and Q swapped",
        },
        Order::Plframes => "PLFRAMEs",
        Order::Symbols => "bare symbols",
        Order::Marked => "CCSDS frames behind markers",
        Order::Unpunctured => "the input has the punctured bits left in, as zeros",
        Order::Mapped => "values in a demapper's order",
    };
    let offsets = report.offsets.filter(|offsets| offsets.iter().any(|offset| offset.abs() >= LEAST_OFFSET));
    let details = [
        (!kinds.is_empty()).then(|| format!(": {}", kinds.join(", "))),
        report.measured.map(|measured| format!("; Es/N0 {:.1} dB", measured.esn0_db)),
        offsets.map(|offsets| format!("; carrier offset {}", Units::of(report).offsets(offsets))),
        description.marking.map(|marking| format!("; randomiser {}", marking.randomiser.name)),
        description
            .marking
            .and_then(|marking| marking.is_turned.then(|| "; symbols turned by a quarter or mirrored".into())),
        description.is_mirrored.then(|| "; mirrored spectrum".into()),
        description.gold_code.filter(|&code| code != 0).map(|code| format!("; Gold code {code}")),
    ];
    Some(details.into_iter().flatten().fold(what.into(), |text: String, detail| text + &detail))
}

/// What could not be told from the input, where that changes the output.
pub fn defaults(report: &Report) -> Vec<String> {
    let Some(reading) = report.reading.filter(|_| report.failure.is_none()) else { return Vec::new() };
    let (proofs, mut notes) = (reading.proofs, Vec::new());
    let format = report.format.unwrap_or(Format::Bits);
    if proofs.positive == Evidence::Default {
        let (taken, other) = (u8::from(reading.inverted), u8::from(!reading.inverted));
        notes.push(match format.element().is_hard() && !reading.inverted {
            true => "the input does not show whether its bits are inverted; if they are, say --positive 1".into(),
            false => format!("the input does not show its sign, so a positive value was taken for {taken}; --positive {other} takes it for {other}"),
        });
        if proofs.format == Evidence::Default {
            notes.push(match formats::words(report) {
                Some(words) => {
                    format!("the input does not prove that it holds {words}; --word-form names another form")
                }
                None => {
                    format!("the input does not prove its format, so it was taken for {format}; --from names another")
                }
            });
        }
    }
    if let Some(payload) = report.payload.filter(|_| report.may_be_a_fragment).map(Payload::name) {
        notes.push(format!(
            "the frames were taken for {payload}, but are too few to rule out a part of a file; --payload {payload} says so"
        ));
    }
    if proofs.skip == Evidence::Default {
        let start = reading.start.items();
        notes.push(format!(
            "the input does not prove where its frames start, so value {start} was taken; --skip names another"
        ));
    }
    notes
}

fn events(report: &Report, is_damage: bool) -> impl Iterator<Item = String> {
    let has_more = if is_damage { report.has_more_damage } else { report.has_more_notes };
    let events = report.events.iter().filter(move |noted| noted.is_damage == is_damage).filter_map(event);
    events.chain(has_more.then(|| "(more such messages are left out)".into()))
}

fn cut_container(report: &Report, is_damage: bool) -> Option<String> {
    report.cut_container.as_ref().filter(|_| report.is_cut_while_compressed() == is_damage).map(ToString::to_string)
}

/// What is worth knowing but is no damage.
pub fn notes(report: &Report) -> Vec<String> {
    let input = formats::notes(report).into_iter().chain(radio::notes(report));
    let input = input.chain(signal(report)).chain(defaults(report)).chain(events(report, false));
    let container = cut_container(report, false);
    let findings = report.findings.notes().map(payloads::sentence);
    input.chain(container).chain(findings).chain(recovery::notes(report)).collect()
}

pub fn damage(report: &Report) -> Vec<String> {
    if report.is_repaired() {
        return Vec::new();
    }
    let findings = report.findings.damage().map(payloads::sentence);
    events(report, true).chain(cut_container(report, true)).chain(findings).chain(recovery::doubt(report)).collect()
}
