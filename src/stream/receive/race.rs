//! Whether an input is a radio's samples.
//!
//! The tracker looks for frames among its values while a finder looks for a carrier in them. Whichever needs less of the
//! input goes next, so a frame that can be read as it is waits for nothing, and a pipe gives the same result as a file.

use std::io;
use std::sync::Arc;

use super::feed::symbols;
use super::recording::{Recording, Storage};
use super::timeline::Timeline;
use super::wishes::{TuningError, Wishes};
use crate::fault::{Fault, Result};
use crate::format::{Element, Order};
use crate::framing::Hints;
use crate::radio::{Band, Carrier, Clipping, Finder, Receiver, Scanner, Trial, Tuning};
use crate::stream::settings::DecodeSettings;
use crate::stream::source::Source;
use crate::sync::{FirstSearch, GIVE_UP_BYTES, Step, Tracker};

/// The type of the samples is told from the first block of this many bytes that shows one.
const TELLING_BYTES: u64 = 1 << 17;
/// While a carrier is in sight, the tracker's search would be wasted. It then waits, until it is this far behind.
const MOST_LEAD_BYTES: u64 = 32 << 20;

/// What a look at the input as a radio's samples has shown.
#[derive(Clone, Debug)]
pub struct Reception {
    pub element: Element,
    pub band: Band,
    /// The carrier that was demodulated, and whether it showed a PLFRAME header.
    pub carrier: Option<Carrier>,
    pub has_headers: bool,
    /// The place among the carriers that was asked for, from 0.
    pub wanted_rank: Option<usize>,
    pub clipping: Clipping,
    /// The sample from which it was demodulated, and those before in which another carrier showed, but no header.
    pub start: f64,
    pub refused_samples: f64,
}

/// The input as the tracker is to read it.
pub struct Tuned {
    pub source: Source,
    pub reception: Option<Reception>,
    /// Where its symbols lay among the samples, if `source` is no longer the input itself.
    pub timeline: Option<Arc<Timeline>>,
}

/// The finder, once the type of the samples is known.
struct Lookout<'a> {
    settings: &'a DecodeSettings,
    tuning: Tuning,
    /// The first byte that has not been asked for the type.
    untold: u64,
    /// That of the samples which are not skipped.
    first_byte: u64,
    finder: Option<(Storage, Finder)>,
    has_ended: bool,
}

impl Lookout<'_> {
    fn start(&mut self, storage: Storage) {
        let skip = self.settings.hints.skip.unwrap_or(0).min(1 << 56) as i64;
        let (backend, start) = (self.settings.decoder.backend, storage.samples(self.untold).max(skip));
        let scanner = Scanner::new(backend, self.tuning, Vec::new(), start, storage.longest_block());
        self.first_byte = storage.byte(skip);
        self.finder = Some((storage, Finder::new(backend, scanner)));
    }

    /// The bytes that it still needs, from the first to the end of its next step.
    fn needs(&self) -> (u64, u64) {
        match &self.finder {
            Some((storage, finder)) => (storage.byte(finder.keeps_from()), storage.byte(finder.needs())),
            None => (self.untold, self.untold + TELLING_BYTES),
        }
    }

    fn is_hopeful(&self) -> bool {
        self.finder.as_ref().is_some_and(|(_, finder)| finder.is_hopeful())
    }

    /// Whether the options say so, or a carrier has shown, even one that is not DVB-S2. No frames then lie among the values.
    fn is_sure_of_samples(&self) -> bool {
        let is_named = self.tuning.samples_per_symbol > Some(1.0) || self.tuning.rank > Some(0);
        self.finder.as_ref().is_some_and(|(_, finder)| is_named || finder.refused_samples > 0.0)
    }

    fn advance(&mut self, source: &Source) -> Option<Trial> {
        let (input, (first, end)) = (source.window(), self.needs());
        if let Some((storage, finder)) = &mut self.finder {
            let trial = finder.advance(&Recording { input, storage: *storage });
            self.has_ended = finder.has_ended();
            return trial;
        }
        let bytes = input.bytes(8 * first as i64..8 * end as i64);
        match Storage::likely(bytes) {
            Some(storage) => self.start(storage),
            None => (self.untold, self.has_ended) = (end, (bytes.len() as u64) < TELLING_BYTES),
        }
        None
    }

    fn reception(&self, trial: Option<&Trial>) -> Option<Reception> {
        let (storage, finder) = self.finder.as_ref()?;
        let band = finder.band()?.clone();
        Some(Reception {
            element: storage.element,
            carrier: trial.map(|trial| trial.choice.carrier).or(finder.refused),
            has_headers: trial.is_some(),
            wanted_rank: self.tuning.rank,
            clipping: band.clipping,
            start: trial.and_then(|trial| trial.pieces.front()).map_or(0.0, |first| first.start.max(0.0)),
            refused_samples: finder.refused_samples,
            band,
        })
    }
}

/// Whether `hints` leave room for a recording of DVB-S2.
fn allow_samples(hints: &Hints) -> bool {
    hints.format.is_none_or(|format| format.is_symbols())
        && matches!(hints.order, None | Some(Order::Plframes))
        && hints.codec.as_ref().is_none_or(|codec| codec.dvb().is_some())
        && !hints.names_words()
}

/// Runs the first search of `tracker`, which has `hints`, until that ends or a carrier is found.
pub fn race(
    mut source: Source,
    tracker: &mut Tracker,
    hints: &Hints,
    settings: &DecodeSettings,
    sample_rate: Option<f64>,
) -> Result<Tuned> {
    let tuning = settings.wishes.tuning(sample_rate).map_err(Fault::usage)?;
    if !allow_samples(hints) && (Wishes { rank: None, ..settings.wishes } != Wishes::default() || tuning.rank > Some(0))
    {
        return Err(Fault::usage(TuningError::NoSamples));
    }
    let has_ended = !allow_samples(hints) || tuning.samples_per_symbol == Some(1.0);
    let mut lookout = Lookout { settings, tuning, untold: 0, first_byte: 0, finder: None, has_ended };
    hints.format.inspect(|format| lookout.start(Storage { element: format.element() }));
    // How much of the input the tracker may see.
    let mut limit = 0;
    while !lookout.has_ended && tracker.first_search() != FirstSearch::Found {
        let (kept, turn) = lookout.needs();
        let is_searching = tracker.first_search() == FirstSearch::Going && !lookout.is_sure_of_samples();
        limit = turn.saturating_sub(if lookout.is_hopeful() { MOST_LEAD_BYTES } else { 0 }).max(limit);
        source.release(if is_searching { kept.min(tracker.keeps_from()) } else { kept });
        if is_searching {
            let (input, had_ended) = (source.window().up_to(8 * limit as i64), source.total().is_some());
            if let Step::Need(end) = tracker.next(input, true)
                && end <= limit
            {
                source.wait(end);
                continue;
            }
            // The end of the input is the tracker's to see first.
            if source.wait(limit) < limit && !had_ended {
                continue;
            }
        }
        let goes_on = source.wait(turn) == turn;
        let is_wanted = match lookout.is_sure_of_samples() {
            true => hints.is_live || turn < lookout.first_byte + GIVE_UP_BYTES,
            false => is_searching || lookout.is_hopeful(),
        };
        if goes_on && !is_wanted {
            break;
        }
        if let Some(trial) = lookout.advance(&source) {
            return Ok(receive(source, &lookout, trial)?);
        }
    }
    if lookout.is_sure_of_samples() {
        tracker.give_up(lookout.has_ended);
    }
    let reception = lookout.reception(None).filter(|_| tracker.first_search() != FirstSearch::Found);
    Ok(Tuned { source, reception, timeline: None })
}

fn receive(source: Source, lookout: &Lookout<'_>, trial: Trial) -> io::Result<Tuned> {
    let reception = lookout.reception(Some(&trial));
    let storage = Storage { element: reception.as_ref().map_or(Element::F32, |reception| reception.element) };
    let DecodeSettings { decoder, threads, .. } = *lookout.settings;
    let receiver = Receiver::new(decoder.backend, lookout.tuning, storage.longest_block(), trial);
    let timeline = Arc::new(Timeline::new(storage));
    let source = symbols(source, storage, receiver, timeline.clone(), threads)?;
    Ok(Tuned { source, reception, timeline: Some(timeline) })
}
