//! Staying with a carrier to the end of a recording.
//!
//! When the carrier fades, the demodulator goes on as it was, and takes it up again if it comes back in the same place.
//! Meanwhile a finder looks for it elsewhere, and the symbols are held back in case that succeeds.

use std::collections::VecDeque;

use super::demodulator::{Demodulator, Piece};
use super::finder::{Finder, Trial};
use super::samples::Samples;
use super::scan::{Hump, Scanner, Tuning};
use crate::bits::Backend;

/// No more symbols than this are held back.
const MOST_HELD_SYMBOLS: usize = 1 << 20;

pub struct Receiver {
    backend: Backend,
    tuning: Tuning,
    /// The longest block that a scanner may look at.
    longest: i64,
    /// What lay beside the first carrier, and must not be taken for it.
    neighbours: Vec<Hump>,
    demodulator: Demodulator,
    finder: Option<Finder>,
    held: VecDeque<Piece>,
    /// The pieces that can be given, and the sample at which the last of them ends.
    ready: Vec<Piece>,
    ready_to: f64,
}

impl Receiver {
    pub fn new(backend: Backend, tuning: Tuning, longest: i64, trial: Trial) -> Self {
        let mut receiver = Self {
            backend,
            tuning: Tuning { rank: None, ..tuning },
            longest,
            neighbours: trial.choice.neighbours,
            demodulator: trial.demodulator,
            finder: None,
            held: trial.pieces,
            ready: Vec::new(),
            ready_to: f64::MIN,
        };
        receiver.release(|_| true);
        receiver
    }

    /// Once it has ended or has symbols ready, it needs nothing.
    pub fn needs(&self) -> i64 {
        if self.ready.is_empty() { self.demodulator.needs() } else { 0 }
    }

    /// How far the recording would come to keep so many `threads` busy.
    pub fn appetite(&self, threads: usize) -> i64 {
        self.demodulator.appetite(threads)
    }

    pub fn keeps_from(&self) -> i64 {
        self.demodulator.keeps_from().min(self.finder.as_ref().map_or(i64::MAX, Finder::keeps_from))
    }

    pub fn has_ended(&self) -> bool {
        self.demodulator.has_ended && self.ready.is_empty()
    }

    /// Gives up the first pieces that are held, for as long as `is_free` holds.
    fn release(&mut self, is_free: impl Fn(&Self) -> bool) {
        while !self.held.is_empty() && is_free(self) {
            self.ready_to = self.held[0].end();
            self.ready.extend(self.held.pop_front());
        }
    }

    /// Takes the next samples, and returns the next symbols, if there are any yet.
    pub fn advance(&mut self, samples: &dyn Samples, threads: usize) -> Vec<Piece> {
        if self.ready.is_empty() {
            let pieces = self.demodulator.advance(samples, Some(threads));
            // The pieces after a change of carrier are the old one's.
            let has_changed = pieces.into_iter().any(|piece| self.take(piece, samples));
            if !has_changed && self.demodulator.has_ended && !self.search(samples, i64::MAX) {
                self.release(|_| true);
            }
        }
        std::mem::take(&mut self.ready)
    }

    /// Takes the demodulator's next piece. Returns whether another carrier has taken its place.
    fn take(&mut self, piece: Piece, samples: &dyn Samples) -> bool {
        let (is_clear, start, end) = (piece.is_clear, piece.start as i64, piece.end() as i64);
        self.held.push_back(piece);
        if is_clear {
            self.finder = None;
            self.release(|_| true);
            return false;
        }
        let scanner = || Scanner::new(self.backend, self.tuning, self.neighbours.clone(), start.max(0), self.longest);
        self.finder.get_or_insert_with(|| Finder::new(self.backend, scanner()));
        if self.search(samples, end.min(samples.end())) {
            return true;
        }
        let wanted_from = self.finder.as_ref().map_or(f64::MAX, Finder::starts_from);
        self.release(|this| {
            this.held[0].end() <= wanted_from || this.held.len() * this.held[0].symbols.len() > MOST_HELD_SYMBOLS
        });
        false
    }

    /// Lets the finder go as far as sample `end`. Returns whether it has found a carrier, which is then received.
    fn search(&mut self, samples: &dyn Samples, end: i64) -> bool {
        while let Some(finder) = self.finder.as_mut().filter(|finder| finder.needs() <= end && !finder.has_ended()) {
            let Some(mut trial) = finder.advance(samples) else { continue };
            let start = trial.pieces.front().map_or(f64::MAX, |first| first.start);
            self.release(|this| this.held[0].end() <= start);
            trial.pieces.retain(|piece| piece.end() > self.ready_to);
            (self.demodulator, self.held, self.finder) = (trial.demodulator, trial.pieces, None);
            self.release(|_| true);
            return true;
        }
        false
    }
}
