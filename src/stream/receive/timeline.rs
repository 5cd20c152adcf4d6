//! Where a receiver's symbols lay among the samples, so that the user hears of samples.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::recording::Storage;
use crate::radio::{Clipping, Piece};
use crate::sync::{Amount, Edge, Event, Item, Reading};

/// The anchors that are kept. They reach back much further than the frames that are still being decoded.
const MOST_ANCHORS: usize = 1 << 12;

/// From this symbol on, the symbols lie evenly, to within one of them.
#[derive(Clone, Copy)]
struct Anchor {
    symbol: f64,
    sample: f64,
    samples_per_symbol: f64,
    /// The frequency that is 0 among them, in cycles per sample.
    offset: f64,
}

impl Anchor {
    fn sample_at(self, symbol: f64) -> f64 {
        self.sample + (symbol - self.symbol) * self.samples_per_symbol
    }
}

#[derive(Default)]
struct Log {
    anchors: VecDeque<Anchor>,
    symbols: f64,
    samples: i64,
    clipping: Clipping,
}

/// The receiver adds to it before it gives its symbols, and may be on another thread.
pub struct Timeline {
    storage: Storage,
    log: Mutex<Log>,
}

impl Timeline {
    pub(super) fn new(storage: Storage) -> Self {
        Self { storage, log: Mutex::default() }
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the next `pieces` of a recording of which so many `samples` have come.
    pub(super) fn extend(&self, pieces: &[Piece], samples: i64) {
        let mut log = self.log();
        for piece in pieces {
            let symbol = log.symbols;
            let is_in_line = |last: &Anchor| {
                last.offset == piece.offset && (last.sample_at(symbol) - piece.start).abs() < piece.step
            };
            if !log.anchors.back().is_some_and(is_in_line) {
                if log.anchors.len() == MOST_ANCHORS {
                    log.anchors.pop_front();
                }
                log.anchors.push_back(Anchor {
                    symbol,
                    sample: piece.start,
                    samples_per_symbol: piece.step,
                    offset: piece.offset,
                });
            }
            log.symbols += piece.symbols.len() as f64;
            log.clipping.add(piece.clipping);
        }
        log.samples = samples;
    }

    /// The last anchor before `symbol`. One at it may not have been made yet.
    fn anchor(&self, symbol: f64) -> Anchor {
        let anchors = &self.log().anchors;
        let before = anchors.partition_point(|anchor| anchor.symbol < symbol).saturating_sub(1);
        anchors.get(before).copied().unwrap_or(Anchor {
            symbol: 0.0,
            sample: 0.0,
            samples_per_symbol: 1.0,
            offset: 0.0,
        })
    }

    pub fn sample_at(&self, symbol: f64) -> f64 {
        self.anchor(symbol).sample_at(symbol).max(0.0).round()
    }

    /// The byte of the input at which `symbol` lay.
    pub fn byte_at(&self, symbol: f64) -> u64 {
        self.storage.byte(self.sample_at(symbol) as i64)
    }

    pub fn samples_per_symbol_at(&self, symbol: f64) -> f64 {
        self.anchor(symbol).samples_per_symbol
    }

    /// A `frequency` in cycles per symbol at `symbol`, as the recording has it in cycles per sample.
    pub fn offset_at(&self, symbol: f64, frequency: f64) -> f64 {
        let anchor = self.anchor(symbol);
        anchor.offset + frequency / anchor.samples_per_symbol
    }

    /// The recording's length and how much of it clips, once it has ended.
    pub fn totals(&self) -> (f64, Clipping) {
        let log = self.log();
        (log.samples as f64, log.clipping)
    }

    pub fn amount(&self, samples: f64) -> Amount {
        let element = self.storage.element;
        Amount { bits: samples.round() as i64 * 2 * element.bits() as i64, element, item: Item::Sample }
    }

    /// `event`, which accounts for the symbols from `first` to `end`, in samples.
    pub fn in_samples(&self, event: Event, first: f64, end: f64) -> Event {
        let place = |symbols: Amount| self.amount(self.sample_at(symbols.items()));
        let length = |symbols: Amount| self.amount(symbols.items() * self.samples_per_symbol_at(first));
        match event {
            Event::Locked(reading) => Event::Locked(Reading { start: place(reading.start), ..reading }),
            Event::Gap { due, distance, lost_frames, codec } => {
                Event::Gap { due: place(due), distance: length(distance), lost_frames, codec }
            }
            Event::Mended { edge, at, missing, unit } => {
                Event::Mended { edge, at: place(at), missing: length(missing), unit: length(unit) }
            }
            Event::OutOfStep { distance } => Event::OutOfStep { distance: length(distance) },
            Event::Unreadable { at, marker } => Event::Unreadable { at: place(at), marker },
            Event::Skipped { edge, holds, len, signal, unit, other } => {
                // The noise before the carrier was never made into symbols.
                let len = if edge == Edge::Start { self.amount(self.sample_at(end)) } else { length(len) };
                Event::Skipped { edge, holds, len, signal: length(signal), unit: length(unit), other }
            }
            Event::CodeChanged(_) => event,
        }
    }
}
