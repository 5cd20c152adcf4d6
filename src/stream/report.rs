//! What a run of `decode` found, and the one rule that turns it into a status.

use std::io;

use super::ledger::{Balance, Flaw};
use super::open::Origin;
use super::receive::Reception;
use super::signal::FrameSignal;
use crate::codec::{Outcome, Verdict};
use crate::fault::Fault;
use crate::format::{Format, Word};
use crate::framing::Measured;
use crate::modem::Modcod;
use crate::payload::finding::RecoveryUse;
use crate::payload::ranges::Ranges;
use crate::payload::{Findings, Payload, Survey};
use crate::sync::quality::Quality;
use crate::sync::{Diagnosis, Event, Evidence, Reading, Scatter, Stretch, Unrecovered};

/// The most events of damage that are kept, and the most other events. More than a screenful would tell nothing new.
const MOST_EVENTS: usize = 40;
/// An input that lacks no more than one part in this many of its first or last frame is whole once that is decoded.
/// One that lacks more was cut at some point by chance, and other files may have gone with the rest.
const SLIVER: i64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Every frame was recovered or made good by recovery frames, and everything else in the input is noise.
    Whole,
    /// Some data is damaged or missing.
    Damaged,
    /// Nothing could be recovered.
    Failed,
}

/// Why there is no output.
pub enum Failure {
    Unrecovered(Box<Unrecovered>),
    /// The input cannot be read, or nothing comes of the frames that were recovered.
    Fault(Fault),
}

pub struct Noted {
    pub event: Event,
    /// The number of the frame that follows it.
    pub frame: u64,
    pub is_damage: bool,
    /// How many more like it have happened since.
    pub repeats: u64,
    values: f64,
}

/// Every value of the input, or every symbol or sample, is one of these.
#[derive(Clone, Copy, Debug, Default)]
pub struct Values {
    /// In frames that were recovered, or that carry nothing.
    pub frames: f64,
    pub noise: f64,
    pub damage: f64,
}

/// The pieces of one kind in a modulated input. Those with no MODCOD are dummy frames.
pub struct Met {
    pub modcod: Option<&'static Modcod>,
    pub has_pilots: bool,
    pub pieces: u64,
}

#[derive(Default)]
pub struct Report {
    pub format: Option<Format>,
    pub origin: Origin,
    /// Where the first frame starts, and how the first that was recovered was read.
    pub reading: Option<Reading>,
    pub is_read_in_several_ways: bool,
    /// The codes met, in order of their first frames, and each one's frames.
    pub codes: Vec<(String, u64)>,
    pub met: Vec<Met>,
    /// What frames of symbols showed.
    pub measured: Option<Measured>,
    pub scatter: Option<Scatter>,
    /// The least and the greatest frequency offset of the PLFRAMEs that were recovered.
    pub offsets: Option<[f64; 2]>,
    /// What the input showed as a radio's samples, unless it has turned out to be something else.
    pub reception: Option<Reception>,
    /// In hertz.
    pub sample_rate: Option<f64>,
    /// The PLFRAMEs that were stepped over because they cannot be read.
    pub unreadable: u64,
    pub payload: Option<Payload>,
    pub payload_evidence: Evidence,
    /// Whether the frames were written as they are, but are so few that they may lie between two records of a file.
    pub may_be_a_fragment: bool,
    pub frames: u64,
    pub failed: Ranges,
    pub iterations: u64,
    pub corrections: u64,
    pub bytes_out: u64,
    /// The bits in the last frame, if frames were written with a value for each bit.
    pub listed_bits: Option<usize>,
    pub values: Values,
    /// Each frame's outcome, if that was asked for.
    pub outcomes: Option<Vec<Outcome>>,
    /// The number of each PLFRAME, and what it showed of its carrier. Empty unless `outcomes` are kept.
    pub signals: Vec<(u64, FrameSignal)>,
    pub events: Vec<Noted>,
    /// Whether events were left out: of damage, and of the rest.
    pub has_more_damage: bool,
    pub has_more_notes: bool,
    /// What a container said when it held less than its header promises.
    pub cut_container: Option<io::Error>,
    pub findings: Findings,
    /// What has become of the recovery frames, if there are any, and whether they account for the input's damage.
    pub recovery: Option<RecoveryUse>,
    pub balance: Balance,
    pub survey: Survey,
    pub quality: Quality,
    pub failure: Option<Failure>,
}

/// Whether `event` means that data is damaged or missing, or may be.
fn is_damage(event: &Event, payload: Option<Payload>, may_be_a_fragment: bool) -> bool {
    match event {
        Event::Locked(_) | Event::CodeChanged(_) => false,
        Event::Gap { .. } | Event::OutOfStep { .. } | Event::Unreadable { .. } => true,
        Event::Mended { edge: None, .. } => true,
        Event::Mended { missing, unit, .. } => missing.bits > unit.bits / SLIVER,
        // A capture may start or stop within any frame, so a cut frame is damage only if the payload is a file.
        Event::Skipped { holds, .. } => {
            matches!(holds, Stretch::Signal | Stretch::Remainder)
                || *holds == Stretch::CutFrame && payload == Some(Payload::File)
                || may_be_a_fragment
        }
    }
}

/// What `event`, which accounts for so many `values`, means to the files beside it.
pub(super) fn flaw(event: &Event, values: f64) -> Option<Flaw> {
    is_damage(event, Some(Payload::File), false).then(|| match event {
        Event::Gap { distance, .. } if distance.bits < 0 => Flaw::CutBefore,
        Event::Mended { .. } => Flaw::CutAfter,
        Event::Skipped { other: Some(_), .. } => Flaw::Alien,
        Event::Skipped { signal, .. } => Flaw::Extra(signal.items().min(values)),
        _ => Flaw::Extra(values),
    })
}

impl Report {
    pub fn status(&self) -> Status {
        let is_data_damaged = self.findings.damage().next().is_some() || self.balance.doubt.is_some();
        match self.failure {
            Some(_) => Status::Failed,
            None if is_data_damaged || self.is_input_damaged() && !self.balance.is_covered => Status::Damaged,
            None if self.is_cut_while_compressed() => Status::Damaged,
            None => Status::Whole,
        }
    }

    /// Whether frames have failed or anything else is wrong with the input, whatever that has cost.
    pub fn is_input_damaged(&self) -> bool {
        self.events.iter().any(|noted| noted.is_damage) || self.failed.total() > 0
    }

    /// Whether the input is damaged, and recovery frames have made all of that good.
    pub fn is_repaired(&self) -> bool {
        self.is_input_damaged() && self.status() == Status::Whole
    }

    /// Whether the input's compressed stream lacks its end. A capture may stop anywhere, but this is always damage.
    pub fn is_cut_while_compressed(&self) -> bool {
        self.origin.is_compressed && self.cut_container.is_some()
    }

    /// Counts the input's next frame.
    pub(super) fn count(&mut self, outcome: Outcome) {
        if outcome.verdict == Verdict::Failed {
            self.failed.add(self.frames..self.frames + 1);
        }
        self.frames += 1;
        self.iterations += u64::from(outcome.iterations);
        self.corrections += u64::from(outcome.corrections);
        self.outcomes.iter_mut().for_each(|outcomes| outcomes.push(outcome));
    }

    /// Takes an event that accounts for so many `values`.
    pub(super) fn note(&mut self, event: Event, frame: u64, values: f64) {
        let is_damage = is_damage(&event, self.payload, false);
        let is_edge = matches!(event, Event::Skipped { .. });
        if !is_edge {
            *(if is_damage { &mut self.values.damage } else { &mut self.values.noise }) += values;
        }
        if let Event::Unreadable { marker, .. } = event {
            self.unreadable += 1;
            let is_alike =
                |noted: &&mut Noted| matches!(noted.event, Event::Unreadable { marker: other, .. } if other == marker);
            if let Some(first) = self.events.iter_mut().find(is_alike) {
                return first.repeats += 1;
            }
        }
        if is_edge || self.events.iter().filter(|noted| noted.is_damage == is_damage).count() < MOST_EVENTS {
            self.events.push(Noted { event, frame, is_damage, repeats: 0, values });
        } else {
            *(if is_damage { &mut self.has_more_damage } else { &mut self.has_more_notes }) = true;
        }
    }

    /// Judges what was skipped at the edges of the input, now that the payload is known.
    pub(super) fn settle_edges(&mut self) {
        for Noted { event, is_damage: verdict, values, .. } in &mut self.events {
            if let Event::Skipped { signal, .. } = event {
                let signal = signal.items().min(*values);
                *verdict = is_damage(event, self.payload, self.may_be_a_fragment);
                let damage = if *verdict { signal } else { 0.0 };
                self.values.damage += damage;
                self.values.noise += *values - damage;
            }
        }
    }

    /// Why no frame was recovered, if none was.
    pub fn diagnosis(&self) -> Option<&Diagnosis> {
        if let Some(Failure::Unrecovered(input)) = &self.failure { Some(input.diagnosis()) } else { None }
    }

    /// The code of all the frames, if they have just one.
    pub fn code(&self) -> Option<&str> {
        if let [(name, _)] = &self.codes[..] { Some(name) } else { None }
    }

    /// The words that the values were read as, unless their format says it all.
    pub fn word(&self) -> Option<Word> {
        self.reading?.start.element.number()?.special_word()
    }

    pub fn iterations_mean(&self) -> f64 {
        self.iterations as f64 / self.frames.max(1) as f64
    }

    /// The share of signs that were wrong: as counted, or as the checks show it where no frame decodes.
    pub fn error_rate(&self) -> Option<f64> {
        match self.diagnosis() {
            Some(Diagnosis::Traced { error_rate, .. }) => Some(*error_rate),
            _ => self.quality.error_rate(),
        }
    }

    /// Es/N0 as it was measured on symbols, or else as QPSK would give the values. Hard decisions have none.
    pub fn esn0_db(&self) -> Option<f64> {
        match (self.measured, self.diagnosis()) {
            (Some(measured), _) => Some(measured.esn0_db),
            (_, Some(Diagnosis::Traced { esn0_db, is_hard: false, .. })) => Some(*esn0_db),
            _ => self.quality.esn0_db(),
        }
    }
}
