//! Finding a DVB-S2 carrier: the scanner chooses a carrier, and a PLFRAME header among its symbols proves it.

use std::collections::VecDeque;

use super::demodulator::{Demodulator, Piece};
use super::samples::Samples;
use super::scan::{Band, Carrier, Choice, Scanner};
use crate::bits::Backend;
use crate::modem::Symbol;
use crate::modem::plframe::{HEADER, LONGEST, find};

/// A carrier is given up after this many symbols without a header. At the lowest threshold one header in six is missed.
const PATIENCE_SYMBOLS: usize = 7 * LONGEST;
/// Of the noise before a carrier, this many symbols are kept.
const LEADING_SYMBOLS: usize = 1 << 14;

/// A carrier whose symbols are being searched for a header.
pub struct Trial {
    pub choice: Choice,
    pub demodulator: Demodulator,
    /// All of its symbols so far, but for leading noise.
    pub pieces: VecDeque<Piece>,
    /// Where its clock was first clear.
    clear_from: Option<f64>,
    /// The symbols from then on that have not been searched, and how many have.
    unsearched: Vec<Symbol>,
    searched: usize,
}

impl Trial {
    /// Takes the next chunk. Returns whether the carrier is DVB-S2, once that is known.
    fn advance(&mut self, backend: Backend, samples: &dyn Samples) -> Option<bool> {
        for piece in self.demodulator.advance(samples, None) {
            self.clear_from = self.clear_from.or(piece.is_clear.then_some(piece.start));
            match self.clear_from {
                Some(_) => self.unsearched.extend(&piece.symbols),
                None if piece.start > self.choice.range.end as f64 => return Some(false),
                None if self.pieces.len() * piece.symbols.len() >= LEADING_SYMBOLS => drop(self.pieces.pop_front()),
                None => {}
            }
            self.pieces.push_back(piece);
        }
        // A weak header is confirmed by the next.
        let has_ended = self.demodulator.has_ended;
        let starts = self.unsearched.len().saturating_sub(if has_ended { 0 } else { LONGEST + 2 * HEADER });
        if find::first_header(backend, &self.unsearched, starts, 0.0).is_some() {
            return Some(true);
        }
        self.unsearched.drain(..starts);
        self.searched += starts;
        (has_ended || self.searched >= PATIENCE_SYMBOLS).then_some(false)
    }
}

pub struct Finder {
    backend: Backend,
    scanner: Scanner,
    trial: Option<Trial>,
    /// The last carrier that showed no header, and the samples in which such carriers were clear.
    pub refused: Option<Carrier>,
    pub refused_samples: f64,
}

impl Finder {
    pub fn new(backend: Backend, scanner: Scanner) -> Self {
        Self { backend, scanner, trial: None, refused: None, refused_samples: 0.0 }
    }

    pub fn needs(&self) -> i64 {
        self.trial.as_ref().map_or(self.scanner.needs(), |trial| trial.demodulator.needs())
    }

    pub fn keeps_from(&self) -> i64 {
        self.trial.as_ref().map_or(self.scanner.keeps_from(), |trial| trial.demodulator.keeps_from())
    }

    /// The first sample that a carrier which it finds may start with.
    pub fn starts_from(&self) -> f64 {
        let first = self.trial.as_ref().and_then(|trial| trial.pieces.front());
        first.map_or(self.keeps_from() as f64, |piece| piece.start)
    }

    /// Whether a first carrier is in sight.
    pub fn is_hopeful(&self) -> bool {
        self.refused.is_none() && (self.trial.is_some() || self.scanner.hears_a_tone)
    }

    pub fn has_ended(&self) -> bool {
        self.trial.is_none() && self.scanner.has_ended
    }

    pub fn band(&self) -> Option<&Band> {
        self.scanner.band.as_ref()
    }

    /// Takes the next samples. Returns the trial of a carrier once that has shown a header.
    pub fn advance(&mut self, samples: &dyn Samples) -> Option<Trial> {
        let Some(trial) = &mut self.trial else {
            self.trial = self.scanner.advance(samples).map(|choice| Trial {
                demodulator: Demodulator::new(self.backend, &choice),
                choice,
                pieces: VecDeque::new(),
                clear_from: None,
                unsearched: Vec::new(),
                searched: 0,
            });
            return None;
        };
        if trial.advance(self.backend, samples)? {
            return self.trial.take();
        }
        let position = trial.demodulator.keeps_from().max(trial.choice.range.end);
        self.refused = Some(trial.choice.carrier);
        self.refused_samples += trial.clear_from.map_or(0.0, |start| (position as f64 - start).max(0.0));
        self.scanner.restart(position);
        (self.scanner.has_ended, self.trial) = (trial.demodulator.has_ended, None);
        None
    }
}
