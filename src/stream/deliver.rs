//! The ordered end of the decode pipeline: frames go to the payload, and everything goes into the report.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;

use super::ledger::{Flaw, Ledger};
use super::listing::Listing;
use super::news::{News, Watcher};
use super::open::Origin;
use super::receive::{Reception, Timeline};
use super::report::{Failure, Met, Report, flaw};
use super::settings::DecodeSettings;
use super::signal::FrameSignal;
use crate::codec::{Outcome, Verdict};
use crate::fault::{Fault, Result};
use crate::format::{Element, Format, Order};
use crate::payload::file::Blocks;
use crate::payload::interface::LOST;
use crate::payload::scrambler::scramble;
use crate::payload::{Payload, Unpacking};
use crate::sync::{Amount, Edge, Event, Evidence, Frames, Item, Reading, Stretch, Unrecovered, delivered_bits};

struct Counted<'a> {
    out: &'a mut dyn Write,
    bytes: u64,
}

impl Write for Counted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&len| self.bytes += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub struct Delivery<'a> {
    pub report: Report,
    settings: &'a DecodeSettings,
    out: Counted<'a>,
    unpacking: Unpacking,
    /// If there is one, it takes the frames in place of `unpacking`.
    listing: Option<Listing>,
    ledger: Ledger,
    /// The frames that the payload has been given. It may judge them later.
    given: u64,
    unjudged: Unjudged,
    /// How the present run is read.
    reading: Option<Reading>,
    /// Whether any frame has been recovered yet. The report's reading is brought up to date at the first.
    has_recovered: bool,
    /// The frames of the latest code that make a block of a file.
    block_frames: u64,
    /// Where the symbols lay, if they come from samples, and how many have been accounted for.
    timeline: Option<Arc<Timeline>>,
    accounted: f64,
}

/// The frames that the payload has yet to judge.
struct Unjudged {
    /// For each run of frames of one length: how many are left, and the values of the input in each.
    runs: VecDeque<(u64, f64)>,
    watcher: Option<Watcher>,
}

/// Counts a frame that the payload has judged. The values of one that failed are damage.
fn count(report: &mut Report, unjudged: &mut Unjudged, outcome: Outcome) {
    if let Some(watcher) = &unjudged.watcher {
        watcher(News::Frame { number: report.frames, outcome });
    }
    report.count(outcome);
    if let Some((frames, values)) = unjudged.runs.front_mut() {
        *(if outcome.verdict == Verdict::Failed { &mut report.values.damage } else { &mut report.values.frames }) +=
            *values;
        *frames -= 1;
        if *frames == 0 {
            unjudged.runs.pop_front();
        }
    }
}

impl<'a> Delivery<'a> {
    pub fn new(settings: &'a DecodeSettings, origin: Origin, out: &'a mut dyn Write) -> Self {
        Self {
            report: Report {
                format: origin.format,
                origin,
                outcomes: settings.keep_outcomes.then(Vec::new),
                ..Report::default()
            },
            settings,
            out: Counted { out, bytes: 0 },
            unpacking: Unpacking::new(settings.hints.payload, settings.isi)
                .of_all_streams(settings.all_streams.clone()),
            listing: settings.listing.map(|format| Listing::new(format, settings.decoder.backend)),
            ledger: Ledger::default(),
            given: 0,
            unjudged: Unjudged { runs: VecDeque::new(), watcher: settings.watcher.clone() },
            reading: None,
            has_recovered: false,
            block_frames: 1,
            timeline: None,
            accounted: 0.0,
        }
    }

    /// Takes what a look at the input as a radio's samples has shown.
    pub fn tuned(&mut self, reception: Option<Reception>, timeline: Option<Arc<Timeline>>, sample_rate: Option<f64>) {
        if let (Some(reception), Some(timeline)) = (&reception, &timeline)
            && reception.refused_samples > 0.0
        {
            let [len, signal] = [reception.start, reception.refused_samples].map(|samples| timeline.amount(samples));
            let event =
                Event::Skipped { edge: Edge::Start, holds: Stretch::Signal, len, signal, unit: signal, other: None };
            self.ledger.flaw(0, Flaw::Alien);
            self.report.note(event, 0, reception.refused_samples);
        }
        (self.report.reception, self.report.sample_rate, self.timeline) = (reception, sample_rate, timeline);
    }

    /// Converts the tracker's `values` to those of the input: from symbols to samples if the input was demodulated.
    fn in_the_input(&self, values: f64) -> f64 {
        self.timeline.as_ref().map_or(values, |timeline| values * timeline.samples_per_symbol_at(self.accounted))
    }

    /// Takes what frame `number` shows of its carrier.
    fn signal(&mut self, number: u64, signal: FrameSignal, is_recovered: bool) {
        let report = &mut self.report;
        if let Some(offset) = signal.offset.filter(|_| is_recovered) {
            let [least, most] = report.offsets.unwrap_or([offset; 2]);
            report.offsets = Some([least.min(offset), most.max(offset)]);
        }
        report.signals.extend(report.outcomes.is_some().then_some((number, signal)));
        if let Some(watcher) = self.settings.watcher.as_ref().filter(|_| signal.modcod.is_some()) {
            watcher(News::Signal { signal, sample_rate: report.sample_rate, are_samples: self.timeline.is_some() });
        }
    }

    fn expect(&mut self, code: &str, frames: u64, values_each: f64) {
        if frames == 0 {
            return;
        }
        match self.report.codes.iter_mut().find(|(name, _)| name == code) {
            Some((_, count)) => *count += frames,
            None => self.report.codes.push((code.into(), frames)),
        }
        self.await_verdicts(frames, values_each);
    }

    fn await_verdicts(&mut self, frames: u64, values_each: f64) {
        self.unjudged.runs.push_back((frames, self.in_the_input(values_each)));
        self.ledger.frames(self.given..self.given + frames, values_each);
    }

    pub fn frames(&mut self, frames: &Frames, values: f64) -> Result<()> {
        let (batch, numbers, description) = (&frames.batch, frames.numbers(), frames.cut.framing.describe());
        if description.order != Order::Codeword {
            let kind = (description.modcod, description.has_pilots);
            match self.report.met.iter_mut().find(|met| (met.modcod, met.has_pilots) == kind) {
                Some(met) => met.pieces += frames.cut.pieces as u64,
                None => {
                    self.report.met.push(Met { modcod: kind.0, has_pilots: kind.1, pieces: frames.cut.pieces as u64 })
                }
            }
        }
        self.block_frames = Blocks::in_frames_of(batch.codec.info_bits()).frames as u64;
        if numbers.is_empty() {
            self.report.values.frames += self.in_the_input(values);
        } else if description.order == Order::Plframes {
            self.signal(self.given, FrameSignal::of(frames, self.timeline.as_deref()), !batch.has_failed(frames.first));
        }
        // What was only assumed of the first frames may have been put right by the time that one decodes.
        if !self.has_recovered && numbers.clone().any(|frame| !batch.has_failed(frame)) {
            self.has_recovered = true;
            if let (Some(first), Some(now)) = (&mut self.report.reading, self.reading) {
                *first = Reading { start: first.start, description, ..now };
                first.start.element = now.start.element;
            }
        }
        self.expect(batch.codec.name(), numbers.len() as u64, values / numbers.len().max(1) as f64);
        self.accounted += values;
        let Self { report, unpacking, listing, unjudged, out, given, .. } = self;
        for frame in numbers {
            if let Some(&quality) = batch.qualities.get(frame).filter(|_| !batch.has_failed(frame)) {
                report.quality.add(*given, quality);
            }
            *given += 1;
            let judged = &mut |outcome| count(report, unjudged, outcome);
            let outcome = batch.outcomes[frame];
            match listing {
                Some(listing) => listing.frame(batch, frame, out).map(|()| judged(outcome))?,
                None => unpacking.frame(batch.delivered(frame), batch.delivered_bits(), outcome, out, judged)?,
            }
        }
        self.unpacking.take_marks().into_iter().for_each(|mark| self.ledger.mark(mark));
        Ok(())
    }

    pub fn event(&mut self, event: Event, values: f64) -> Result<()> {
        let frame = self.given;
        if let Some(flaw) = flaw(&event, values) {
            self.ledger.flaw(frame, flaw);
        }
        let has_headers = self.reading.is_some_and(|reading| reading.description.order == Order::Plframes);
        if let (&Event::Gap { due, distance, lost_frames, .. }, true) =
            (&event, has_headers && self.settings.keep_outcomes)
        {
            for lost in 0..lost_frames {
                let symbol = due.items() + distance.items() * lost as f64 / lost_frames as f64;
                self.signal(frame + lost, FrameSignal::lost(symbol, self.timeline.as_deref()), false);
            }
        }
        let event = match &self.timeline {
            Some(timeline) => timeline.in_samples(event, self.accounted, self.accounted + values),
            None => event,
        };
        let (symbols, values) = (values, self.in_the_input(values));
        self.accounted += symbols;
        if let Some(watcher) = &self.settings.watcher {
            watcher(News::Event { event: &event, next_frame: frame });
        }
        match &event {
            Event::Locked(reading) => {
                let first = *self.report.reading.get_or_insert(*reading);
                let way = |reading: &Reading| (reading.start.element, reading.inverted, reading.description.order);
                self.report.is_read_in_several_ways |= way(&first) != way(reading);
                self.reading = Some(*reading);
                self.report.values.noise += values;
                return Ok(());
            }
            Event::Gap { lost_frames, codec, .. } => {
                let bits = delivered_bits(codec, self.settings.hints.payload == Some(Payload::Codeword));
                self.expect(codec.name(), *lost_frames, 0.0);
                self.given += lost_frames;
                let Self { report, unpacking, listing, unjudged, out, .. } = self;
                let judged = &mut |outcome| count(report, unjudged, outcome);
                match listing {
                    Some(listing) => {
                        (0..*lost_frames).try_for_each(|_| listing.blank(bits, out).map(|()| judged(LOST)))?
                    }
                    None => unpacking.lose(*lost_frames, bits, out, judged)?,
                }
            }
            _ => {}
        }
        self.report.note(event, frame, values);
        Ok(())
    }

    /// Takes a descrambled frame that came without its parity, in so many bytes of the input.
    pub fn decoded_frame(&mut self, mut frame: Vec<u8>, input_bytes: u64) -> Result<()> {
        let (bits, outcome) = (8 * frame.len(), Outcome { verdict: Verdict::Unchecked, iterations: 0, corrections: 0 });
        scramble(&mut frame, bits);
        self.await_verdicts(1, 8.0 * input_bytes as f64);
        self.given += 1;
        let Self { report, unpacking, unjudged, out, ledger, .. } = self;
        unpacking.frame(&frame, bits, outcome, out, &mut |outcome| count(report, unjudged, outcome))?;
        unpacking.take_marks().into_iter().for_each(|mark| ledger.mark(mark));
        Ok(())
    }

    /// Takes `len` bytes among such frames, each of about `frame_bytes`. They are a frame that an `edge` of the input
    /// has cut, or else frames that are lost.
    pub fn bytes_without_frames(&mut self, edge: Option<Edge>, len: u64, frame_bytes: u64) -> Result<()> {
        let amount = |bytes: u64| Amount { bits: 8 * bytes as i64, element: Element::Bits, item: Item::Value };
        let (values, frames) = (8.0 * len as f64, ((len + frame_bytes / 2) / frame_bytes).max(1));
        match edge {
            _ if len == 0 => Ok(()),
            Some(edge) if len < frame_bytes => {
                let (len, unit) = (amount(len), amount(frame_bytes));
                self.event(
                    Event::Skipped { edge, holds: Stretch::CutFrame, len, signal: len, unit, other: None },
                    values,
                )
            }
            _ => {
                self.await_verdicts(frames, values / frames as f64);
                self.given += frames;
                let Self { report, unpacking, unjudged, out, .. } = self;
                unpacking.lose(frames, 8 * frame_bytes as usize, out, &mut |outcome| count(report, unjudged, outcome))
            }
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.settings.all_streams.iter().try_for_each(|outputs| outputs.flush())?;
        Ok(self.out.flush()?)
    }

    /// Ends the run. `values` are the last of the input, which nothing has accounted for.
    pub fn finish(self, unrecovered: Option<Box<Unrecovered>>, values: f64) -> Result<Report> {
        let Self {
            mut report,
            mut unpacking,
            listing,
            mut ledger,
            mut unjudged,
            mut out,
            settings,
            block_frames,
            timeline,
            ..
        } = self;
        match unpacking.finish(&mut out, &mut |outcome| count(&mut report, &mut unjudged, outcome)) {
            Ok(findings) => report.findings = findings,
            Err(fault @ Fault::Input(_)) => report.failure = Some(Failure::Fault(fault)),
            Err(fault) => return Err(fault),
        }
        unpacking.take_marks().into_iter().for_each(|mark| ledger.mark(mark));
        (report.recovery, report.balance) = (unpacking.recovery_use(), ledger.close());
        let is_of_use =
            |listing: &Listing| report.frames > if listing.wants_failed_frames() { 0 } else { report.failed.total() };
        let payload =
            if listing.as_ref().is_some_and(is_of_use) { settings.hints.payload } else { unpacking.payload() };
        report.listed_bits = listing.and_then(|listing| listing.frame_bits);
        if let (Some(unrecovered), None) = (unrecovered, payload) {
            report.failure = Some(Failure::Unrecovered(unrecovered));
        }
        if let Some(reading) = &mut report.reading {
            let order = if reading.start.item.is_pair() { Order::Symbols } else { Order::Codeword };
            report.format = report.format.or(Some(Format::of(reading.start.element, order)));
            if settings.hints.format.is_none() && reading.proofs.format == Evidence::Named {
                // The container said what its values are.
                reading.proofs.format = Evidence::Proved;
            }
        }
        report.values.noise += values;
        (report.payload, report.bytes_out) = (payload, out.bytes + report.findings.streams_written().sum::<u64>());
        report.payload_evidence = Evidence::of(settings.hints.payload.is_some(), unpacking.is_proved());
        // A file's record starts with a BB header, so frames that were taken for BBFRAMEs may be a part of a file too.
        let is_undecided =
            settings.hints.payload.is_none() && matches!(report.payload, Some(Payload::Raw | Payload::Bbframe));
        report.may_be_a_fragment = is_undecided && report.frames < 2 * block_frames - 1;
        report.survey = unpacking.survey().clone();
        report.settle_edges();
        if let (Some(timeline), Some(reception)) = (timeline, &mut report.reception) {
            let (samples, values);
            ((samples, reception.clipping), values) = (timeline.totals(), &mut report.values);
            // The symbols reach a little beyond the samples.
            values.frames = values.frames.min(samples);
            values.damage = values.damage.min(samples - values.frames);
            values.noise = samples - values.frames - values.damage;
        } else if report.reading.is_some() {
            report.reception = None;
        }
        Ok(report)
    }
}
