//! From a recording's samples to one sample for each symbol of a carrier.
//!
//! The recording is cut into chunks. Each is brought to baseband, the clock then times its symbols by the chunks about
//! it, and the matched filter takes them. The filter follows the carrier's centre, but its exact frequency and its
//! phase are left to whoever knows the frames.

mod clock;
mod filters;

use std::collections::VecDeque;
use std::thread;

use self::clock::{Beat, Clock, Ticks};
use self::filters::{Baseband, Chunk, Filters};
use super::clipping::Clipping;
use super::samples::{Samples, Standing};
use super::scan::Choice;
use crate::bits::Backend;
use crate::modem::Symbol;

/// A chunk is filtered by what was known this many chunks earlier, so that all of those can be worked on at once.
const LAG_CHUNKS: usize = 32;
/// The chunks that one thread takes at once if it is alone, and if it has to be started for them.
const THREAD_CHUNKS: [usize; 2] = [2, 16];
/// No more samples than this are worked on at once, unless they are one chunk.
const MOST_SAMPLES: i64 = 1 << 21;
/// The carrier's centre is the mean over this many blocks, and the DC spike that over this many chunks.
const CENTRE_BLOCKS: f64 = 256.0;
const MEAN_CHUNKS: f32 = 32.0;
/// Symbols are taken from this many before the first sample to as many after the last. A transmitter may cut its pulses.
const OVERHANG_SYMBOLS: f64 = 2.0;

/// The symbols of one chunk.
pub struct Piece {
    pub symbols: Vec<Symbol>,
    /// The instant of the first, and the time from one to the next, in samples.
    pub start: f64,
    pub step: f64,
    /// The frequency that is 0 among them, in cycles per sample.
    pub offset: f64,
    /// Whether a carrier is surely there.
    pub is_clear: bool,
    pub clipping: Clipping,
}

impl Piece {
    pub fn end(&self) -> f64 {
        self.start + self.step * self.symbols.len() as f64
    }
}

pub struct Demodulator {
    filters: Filters,
    clock: Clock,
    /// The next chunk, and the centres and standings for it and those after it.
    next: Chunk,
    settings: VecDeque<(f64, Standing)>,
    /// The same as they are now known.
    centre: f64,
    standing: Standing,
    /// Chunks that wait for the clock, and the ticks of their blocks so far.
    waiting: VecDeque<Baseband>,
    ticks: Vec<Ticks>,
    pub has_ended: bool,
}

/// What `work` gives for each of `items`, which are shared out among up to so many `threads`.
fn in_parallel<T: Sync, R: Send>(threads: usize, items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let share = |items: &[T]| Vec::from_iter(items.iter().map(&work));
    let mut shares = items.chunks(items.len().div_ceil(threads).max(THREAD_CHUNKS[0]));
    let own = shares.next().unwrap_or_default();
    thread::scope(|scope| {
        let start = |items| (items, thread::Builder::new().spawn_scoped(scope, move || share(items)));
        let (others, mut results) = (Vec::from_iter(shares.map(start)), share(own));
        for (items, other) in others {
            match other.map(thread::ScopedJoinHandle::join) {
                Ok(done) => results.extend(done.unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
                Err(_) => results.extend(share(items)),
            }
        }
        results
    })
}

impl Demodulator {
    pub fn new(backend: Backend, choice: &Choice) -> Self {
        let Choice { carrier, standing, limits, .. } = *choice;
        let filters = Filters::new(backend, carrier, choice.range.start, limits);
        let start = choice.range.start - (OVERHANG_SYMBOLS * carrier.samples_per_symbol) as i64;
        Self {
            clock: Clock::new(carrier.rolloff, filters.block_symbols()),
            filters,
            next: Chunk { start, carrier_phase: 0.0, clock_phase: 0.0, centre: 0.0, standing },
            settings: vec![(0.0, standing); LAG_CHUNKS].into(),
            centre: 0.0,
            standing,
            waiting: VecDeque::new(),
            ticks: Vec::new(),
            has_ended: false,
        }
    }

    /// How far the recording must have come for the next `chunks`.
    fn needs_for(&self, chunks: usize) -> i64 {
        self.next.start + chunks as i64 * self.filters.chunk_len() + self.filters.reach()
    }

    pub fn needs(&self) -> i64 {
        self.needs_for(1)
    }

    /// How far the recording would come to keep so many `threads` busy.
    pub fn appetite(&self, threads: usize) -> i64 {
        self.needs_for(self.chunks_at_once(threads))
    }

    fn chunks_at_once(&self, threads: usize) -> usize {
        let most = (MOST_SAMPLES / self.filters.chunk_len()).max(1) as usize;
        (threads * THREAD_CHUNKS[usize::from(threads > 1)]).min(LAG_CHUNKS).min(most)
    }

    /// The first sample whose symbols have not been given, or that is still to be read.
    pub fn keeps_from(&self) -> i64 {
        self.waiting.front().map_or(self.next.start, |first| first.chunk.start) - self.filters.reach()
    }

    fn take_chunk(&mut self) -> Chunk {
        let (centre, standing) = self.settings.pop_front().unwrap_or((self.centre, self.standing));
        let (chunk, len, carrier) =
            (Chunk { centre, standing, ..self.next }, self.filters.chunk_len(), self.filters.carrier);
        self.next.start += len;
        self.next.carrier_phase = (chunk.carrier_phase + carrier.offset * len as f64).fract();
        self.next.clock_phase = (chunk.clock_phase + len as f64 / carrier.samples_per_symbol).fract();
        chunk
    }

    fn time(&mut self, beat: Beat) {
        let Some(ticks) = self.clock.push(beat) else { return };
        self.centre += ticks.centre.map_or(0.0, |centre| (centre - self.centre) / CENTRE_BLOCKS);
        self.ticks.push(ticks);
    }

    /// Takes the next chunk, and with `threads` also those after it that have come. Returns the symbols that can then be
    /// timed. How many chunks are taken at once changes none of them.
    pub fn advance(&mut self, samples: &dyn Samples, threads: Option<usize>) -> Vec<Piece> {
        let most = threads.map_or(1, |threads| self.chunks_at_once(threads));
        let count = (1..=most).rfind(|&count| self.needs_for(count) <= samples.end()).unwrap_or(1);
        let has_no_more = samples.end() < self.needs();
        let (chunks, threads) = (Vec::from_iter((0..count).map(|_| self.take_chunk())), threads.unwrap_or(1));
        for baseband in in_parallel(threads, &chunks, |&chunk| self.filters.baseband(samples, chunk)) {
            baseband.beats.iter().for_each(|&beat| self.time(beat));
            self.standing.mean = self.standing.mean * (1.0 - 1.0 / MEAN_CHUNKS) + baseband.mean * (1.0 / MEAN_CHUNKS);
            self.settings.push_back((self.centre, self.standing));
            self.waiting.push_back(baseband);
        }
        let (blocks, carrier) = (self.filters.chunk_blocks, self.filters.carrier);
        let end = samples.end() as f64 + OVERHANG_SYMBOLS * carrier.samples_per_symbol;
        self.has_ended = has_no_more && self.next.start as f64 >= end;
        while self.has_ended && self.ticks.len() < blocks * self.waiting.len() {
            self.time(Beat::default());
        }

        let timed = Vec::from_iter(self.waiting.iter().zip(self.ticks.chunks_exact(blocks)));
        let mut pieces = in_parallel(threads, &timed, |&(baseband, ticks)| self.piece(baseband, ticks));
        self.waiting.drain(..pieces.len());
        self.ticks.drain(..blocks * pieces.len());
        if let Some(last) = pieces.last_mut().filter(|_| self.has_ended) {
            last.symbols.truncate(((end - last.start) / last.step) as usize);
        }
        pieces
    }

    fn piece(&self, baseband: &Baseband, ticks: &[Ticks]) -> Piece {
        let (symbols, block) = (self.filters.symbols(baseband, ticks), self.filters.block_len() as f64);
        let last = ticks[ticks.len() - 1];
        let end = (ticks.len() - 1) as f64 + last.first + last.count as f64 * last.step;
        Piece {
            start: baseband.chunk.start as f64 + ticks[0].first * block,
            step: (end - ticks[0].first) * block / symbols.len() as f64,
            offset: self.filters.carrier.offset,
            is_clear: ticks.iter().any(|ticks| ticks.centre.is_some()),
            clipping: baseband.clipping,
            symbols,
        }
    }
}
