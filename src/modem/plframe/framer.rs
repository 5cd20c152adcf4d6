//! Finding the PLFRAMEs of a recording, one after another.

use super::anchors::Anchors;
use super::carrier::{self, Hint};
use super::header::{self, Match, STRIDE};
use super::layout::LONGEST;
use super::{HEADER, Pls, Scrambler};
use crate::bits::Backend;
use crate::fault::Result;
use crate::modem::Symbol;
use crate::modem::level::Moments;

// The qualities that a header needs. Noise passes q with a probability of 512 (1 - q)^89 at each position, and a
// header at -2.5 dB, the lowest threshold, has a quality of 0.37 ± 0.06.
/// Where the frame before says that one is due.
const EXPECTED: f32 = 0.15;
/// Anywhere, if another follows where it should, and the two qualities add up to `PAIR`.
const CANDIDATE: f32 = 0.17;
const PAIR: f32 = 0.46;
/// Anywhere, if its frame ends with the recording.
const LAST: f32 = 0.27;
/// Anywhere, on its own. This is also out of reach of π/2-BPSK data, and of a true header seen at an offset.
const ALONE: f32 = 0.5;

/// The frequency hint is renewed after this many symbols, which keeps its cost to the serial framer small.
const HINT_LIFE: u64 = 100_000;

/// Symbols by their position in a recording.
pub trait Recording {
    /// The `len` symbols from `start` on, or as many as there are.
    fn symbols(&mut self, start: u64, len: usize) -> Result<&[Symbol]>;

    /// Nothing before `position` will be asked for again.
    fn release(&mut self, _position: u64) {}
}

impl Recording for &[Symbol] {
    fn symbols(&mut self, start: u64, len: usize) -> Result<&[Symbol]> {
        let rest = usize::try_from(start).ok().and_then(|start| self.get(start..)).unwrap_or_default();
        Ok(&rest[..len.min(rest.len())])
    }
}

/// A whole frame.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub start: u64,
    pub pls: Pls,
    pub mirrored: bool,
    /// The PLS value of the header that follows, if one does.
    pub next: Option<u8>,
    pub(super) hint: Option<Hint>,
}

impl Found {
    /// The symbols from `start` on that a [`super::Receiver`] takes: the frame, and the header that follows.
    pub fn span(&self) -> usize {
        self.pls.symbols() + if self.next.is_some() { HEADER } else { 0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Event {
    Frame(Found),
    /// A header whose PLS value is reserved, or means VL-SNR.
    Unreadable {
        start: u64,
        pls: u8,
    },
    /// The recording ends within this frame.
    Cut {
        start: u64,
        pls: Pls,
    },
    /// Symbols that belong to no frame, up to a header or the recording's end.
    Gap {
        start: u64,
        symbols: u64,
    },
}

pub struct Framer {
    backend: Backend,
    /// The next header, if it is known.
    pending: Option<(u64, Match)>,
    /// Otherwise, where to search from.
    position: u64,
    /// Where the last frame ended, unless its length is unknown.
    covered: Option<u64>,
    hint: Option<Hint>,
    hint_expiry: u64,
    finished: bool,
}

impl Framer {
    /// A framer that starts looking at symbol `position`.
    pub fn new(backend: Backend, position: u64) -> Self {
        Self { backend, pending: None, position, covered: Some(position), hint: None, hint_expiry: 0, finished: false }
    }

    /// The next event, or `None` at the end. Until the next call, the recording keeps a found frame's symbols.
    /// After an error from the recording, the call can be made again.
    pub fn next(&mut self, recording: &mut dyn Recording, scrambler: &Scrambler) -> Result<Option<Event>> {
        if self.pending.is_none() && !self.finished {
            self.pending = self.search(recording)?;
            (self.finished, self.hint_expiry) = (self.pending.is_none(), 0);
            if let Some(start) = self.covered.filter(|&covered| covered < self.position) {
                return Ok(Some(Event::Gap { start, symbols: self.position - start }));
            }
        }
        let Some((start, header)) = self.pending else { return Ok(None) };
        recording.release(start);
        let pls = Pls::from_value(header.pls);
        let end = pls.map(|pls| start + pls.symbols() as u64);
        let after = end.map_or(Ok(&[][..]), |end| recording.symbols(end - 1, 1 + HEADER))?;
        // If samples were dropped, the next header comes early, so any search starts right after this one.
        (self.pending, self.position, self.covered) = (None, start + HEADER as u64, end);
        let Some((pls, end)) = pls.zip(end) else { return Ok(Some(Event::Unreadable { start, pls: header.pls })) };
        if after.is_empty() {
            return Ok(Some(Event::Cut { start, pls }));
        }
        let next = following(&after[1..], header, EXPECTED);
        self.pending = next.map(|next| (end, next));
        let mut found =
            Found { start, pls, mirrored: header.mirrored, next: next.map(|next| next.pls), hint: self.hint };
        if start >= self.hint_expiry && pls.shows_gold_code() {
            let anchors = Anchors::of(recording.symbols(start, found.span())?, &found, scrambler);
            if let Some(hint) = carrier::sure_frequency(self.backend, &anchors) {
                (found.hint, self.hint, self.hint_expiry) = (Some(hint), Some(hint), start + HINT_LIFE);
            }
        }
        Ok(Some(Event::Frame(found)))
    }

    /// Moves `position` to the next header, or to the recording's end.
    fn search(&mut self, recording: &mut dyn Recording) -> Result<Option<(u64, Match)>> {
        loop {
            recording.release(self.position);
            let window = recording.symbols(self.position, STRIDE + HEADER)?;
            let read =
                |at: usize| Some((self.position + at as u64, header::read(window[at..].first_chunk()?, CANDIDATE)?));
            let starts = header::likely_starts(window).filter(|at| at + HEADER <= window.len());
            let (candidates, len): (Vec<_>, _) = (starts.filter_map(read).collect(), window.len());
            for (start, header) in candidates {
                if is_confirmed(recording, start, header)? {
                    self.position = start;
                    return Ok(Some((start, header)));
                }
            }
            if len < STRIDE + HEADER {
                self.position += len as u64;
                return Ok(None);
            }
            self.position += STRIDE as u64;
        }
    }

    /// The first frame of a recording that surely holds PLFRAMEs, if one starts early enough in `symbols`.
    pub fn recognise(backend: Backend, symbols: &[Symbol]) -> Option<(u64, Match)> {
        /// Stops the search after the length of the longest frame.
        struct Start<'a>(&'a [Symbol], bool);
        impl Recording for Start<'_> {
            fn symbols(&mut self, start: u64, len: usize) -> Result<&[Symbol]> {
                self.0.symbols(start, if self.1 { 0 } else { len })
            }

            fn release(&mut self, position: u64) {
                self.1 = position > LONGEST as u64;
            }
        }
        let (start, header) = Self::new(backend, 0).search(&mut Start(symbols, false)).ok()??;
        // Bare π/2-BPSK frames can pass for headers by chance, but no PLFRAME's scrambled body looks like them.
        let body = &symbols[start as usize + HEADER..];
        (Moments::of(backend, &body[..body.len().min(2048)])?.elongation[1].abs() < 0.2).then_some((start, header))
    }
}

/// The header at the start of `symbols`, if it can follow `previous`.
fn following(symbols: &[Symbol], previous: Match, least: f32) -> Option<Match> {
    header::read(symbols.first_chunk()?, least).filter(|next| next.mirrored == previous.mirrored)
}

fn is_confirmed(recording: &mut dyn Recording, start: u64, header: Match) -> Result<bool> {
    let mut confirmed = header.quality > ALONE;
    if let Some(pls) = Pls::from_value(header.pls).filter(|_| !confirmed) {
        let after = recording.symbols(start + pls.symbols() as u64 - 1, 1 + HEADER)?;
        confirmed = match after {
            [] => false,
            [_] => header.quality > LAST,
            [_, rest @ ..] => following(rest, header, CANDIDATE.max(PAIR - header.quality)).is_some(),
        };
    }
    // A header seen a few symbols too early can look like another, and the next one then confirms it.
    let later = if confirmed { recording.symbols(start + 1, 2 * HEADER)? } else { &[] };
    Ok(confirmed
        && !later
            .windows(HEADER)
            .any(|window| window.first_chunk().and_then(|w| header::read(w, header.quality)).is_some()))
}
