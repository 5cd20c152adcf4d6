//! Finding frames in a window of the input.

use std::sync::Arc;

use super::element::{self, Reading};
use super::offsets::ShiftedSigns;
use super::probe::{Probe, Tally};
use super::{Lock, Window, signs};
use crate::bits::{Backend, Soft, packed};
use crate::code::SparseMatrix;
use crate::codec::{CodeOptions, Codec};
use crate::format::element::Scratch;
use crate::format::{Element, Layout, Order};
use crate::modem::Modem;
use crate::payload::BbHeader;
use crate::payload::scrambler::scramble;

/// Standard deviations that chance does not reach: among the few hundred guesses at one offset, and among the
/// millions of a search.
pub(super) const SURE_AT_ONE_OFFSET: f64 = 5.5;
pub(super) const SURE_IN_A_SEARCH: f64 = 6.5;
/// Standard deviations from which a trial decode is worth its time.
const WORTH_A_TRIAL: f64 = 4.2;
/// Standard deviations from which a frame shows a trace of its code. Noise does once in a thousand frames.
pub const TRACE: f64 = 3.5;

/// The longest DVB frame. Tallies of shorter frames are summed over this many values.
pub const SPAN: usize = 64800;

/// What the user has said.
#[derive(Clone, Default)]
pub struct Hints {
    pub element: Option<Element>,
    pub codec: Option<Codec>,
    /// Applied to each DVB code, where none is named.
    pub code_options: CodeOptions,
    /// Whether a positive value means 1.
    pub inverted: Option<bool>,
    /// Frames of zeros are data, so that they may show the code.
    pub zeros_are_data: bool,
    /// The modulation of `codec`.
    pub modem: Option<Arc<Modem>>,
    /// The values are I and Q.
    pub are_symbols: bool,
    /// The orders that the values cannot be in.
    pub ruled_out: Vec<Order>,
}

impl Hints {
    pub fn allows(&self, order: Order) -> bool {
        !self.ruled_out.contains(&order)
    }
}

/// The signs of some values from `start` on.
struct Signs {
    start: u64,
    layout: Layout,
    packed: Vec<u8>,
    len: usize,
}

pub struct Detector {
    hints: Hints,
    pub(super) backend: Backend,
    /// The checks that a search in mapped order uses, once one has been needed.
    pub(super) telling_checks: Option<Arc<SparseMatrix>>,
    /// The codes to try, each with its probe once that has been needed.
    codes: Vec<(Codec, Option<Option<Probe>>)>,
    scratch: Scratch,
}

impl Detector {
    pub fn new(hints: Hints, backend: Backend) -> Self {
        let codecs = match &hints.codec {
            Some(codec) => vec![codec.clone()],
            None => crate::codec::catalogue::detectable(&hints.code_options),
        };
        Self {
            codes: codecs.into_iter().map(|codec| (codec, None)).collect(),
            hints,
            backend,
            telling_checks: None,
            scratch: Scratch::default(),
        }
    }

    pub fn hints(&self) -> &Hints {
        &self.hints
    }

    /// The codes that it tries.
    pub fn codecs(&self) -> impl Iterator<Item = &Codec> {
        self.codes.iter().map(|(codec, _)| codec)
    }

    /// The values in the longest frame that might be found, and at least `SPAN`.
    pub fn span(&self) -> usize {
        self.hints.codec.as_ref().map_or(SPAN, |codec| codec.sent_bits().next_multiple_of(8).max(SPAN))
    }

    fn probe(&mut self, index: usize) -> Option<&mut Probe> {
        let (codec, probe) = &mut self.codes[index];
        probe.get_or_insert_with(|| Probe::new(codec, self.backend)).as_mut()
    }

    fn index_of(&self, codec: &Codec) -> Option<usize> {
        self.codes.iter().position(|(known, _)| Arc::ptr_eq(known, codec))
    }

    /// The probe of a code that this detector tries, unless that code has no checks to go by.
    pub fn probe_of(&mut self, codec: &Codec) -> Option<&mut Probe> {
        self.probe(self.index_of(codec)?)
    }

    /// The ways to read `window` from `position` on, and how many of them are likely.
    pub fn readings(&self, window: Window<'_>, position: u64) -> (Vec<Reading>, usize) {
        let bytes = &window.bytes[((position - window.start) / 8) as usize..];
        let (mut readings, likely) = element::readings(bytes);
        let Some(element) = self.hints.element else { return (readings, likely) };
        // Even a named type may have been cut within a value.
        readings.retain(|reading| reading.layout.element == element && reading.phase > 0);
        readings.insert(0, Reading { layout: element::layout(element, bytes), phase: 0 });
        let count = readings.len();
        (readings, count)
    }

    /// The ways to read `window` once `lock` has shown the type. Bytes may since have been lost within a value.
    pub fn readings_after(&self, window: Window<'_>, position: u64, lock: &Lock) -> Vec<Reading> {
        let (readings, _) = self.readings(window, position);
        let slipped =
            readings.into_iter().filter(|reading| reading.layout.element == lock.layout.element && reading.phase > 0);
        [0].into_iter()
            .chain(slipped.map(|reading| reading.phase))
            .map(|phase| Reading { layout: lock.layout, phase })
            .collect()
    }

    /// Up to `most` signs. Those that say nothing are randomised unless `as_they_are`.
    fn signs(&mut self, window: Window<'_>, start: u64, layout: Layout, most: usize, as_they_are: bool) -> Signs {
        let len = most.min((window.end().saturating_sub(start) / layout.element.bits()) as usize);
        let packed = if len > 0 {
            let soft =
                Soft { values: layout.read(window.bytes, start - window.start, len, &mut self.scratch), gain: 1.0 };
            if as_they_are { signs::plain(soft, self.backend) } else { signs::mixed(soft, self.backend) }
        } else {
            Vec::new()
        };
        Signs { start, layout, packed, len }
    }

    pub(super) fn mixed_signs(&self, soft: Soft<'_>) -> Vec<u8> {
        signs::mixed(soft, self.backend)
    }

    /// A lock on frames that start at `position` or a few whole frames later, give or take the bytes of a cut value.
    pub fn aligned(&mut self, window: Window<'_>, position: u64, readings: &[Reading]) -> Option<Lock> {
        // The Q of π/2-BPSK alone, which its symbols look like when read as doubles, decodes but loses 3 dB.
        if self.hints.modem.as_ref().is_some_and(|modem| modem.turns())
            && let Some(lock) = self.aligned_mapped(window, position, readings).filter(|lock| lock.confirmed)
        {
            return Some(lock);
        }
        let (mut best, mut later) = (None::<Lock>, None::<Lock>);
        for &Reading { layout, phase } in if self.hints.allows(Order::Codeword) { readings } else { &[] } {
            let start = position + 8 * phase as u64;
            let plain = self.signs(window, start, layout, 2 * self.span(), true);
            let mixed = self.signs(window, start, layout, 2 * self.span(), false);
            let has_runs = 32 * packed::distance(&plain.packed, &mixed.packed, plain.len) > plain.len;
            for index in 0..self.codes.len() {
                let mut lock = self.verify(window, &mixed, index, 0, SURE_AT_ONE_OFFSET);
                if lock.as_ref().is_none_or(|lock| !lock.confirmed) && has_runs {
                    // A raw payload may be mostly zeros. Only decoding tells that from a stretch of nothing.
                    lock = self.verify(window, &plain, index, 0, f64::INFINITY).or(lock);
                }
                let lock = lock.filter(|_| {
                    let frames =
                        self.probe(index).and_then(|probe| probe.frames(&mixed.packed, mixed.len, layout.element));
                    !frames.is_some_and(|frames| frames.start_elsewhere())
                });
                match lock {
                    Some(lock) if lock.confirmed && lock.start == start => return Some(lock),
                    // Frames of another code may come before these.
                    Some(lock) if lock.confirmed => {
                        later = later.filter(|later| later.start <= lock.start).or(Some(lock))
                    }
                    Some(lock) if best.as_ref().is_none_or(|best| lock.tally.strength() > best.tally.strength()) => {
                        best = Some(lock)
                    }
                    _ => {}
                }
            }
            if later.is_some() {
                return later;
            }
        }
        self.aligned_mapped(window, position, readings).filter(|lock| lock.confirmed || best.is_none()).or(best)
    }

    /// A lock on the first frame that starts within a frame's length of `position`, or within `span` values if
    /// `thorough`. With `only`, no other code is tried.
    pub fn search(
        &mut self,
        window: Window<'_>,
        position: u64,
        reading: Reading,
        only: Option<&Codec>,
        thorough: bool,
    ) -> Option<Lock> {
        if !self.hints.allows(Order::Codeword) {
            return self.search_mapped(window, position, reading);
        }
        let signs = self.signs(window, position + 8 * reading.phase as u64, reading.layout, 3 * self.span(), false);
        let shifted = ShiftedSigns::new(&signs.packed, signs.len);
        let (mut first, only) = (None::<Lock>, only.map(|codec| self.index_of(codec)));
        for index in (0..self.codes.len()).filter(|&index| only.is_none_or(|only| only == Some(index))) {
            let n = self.codes[index].0.sent_bits();
            let mut offsets =
                (signs.len + 1).saturating_sub(n).min(if thorough { self.span() } else { n.next_multiple_of(8) });
            if let Some(lock) = &first {
                // Only a frame that ends before the one found could come first.
                let found = ((lock.start - signs.start) / reading.layout.element.bits()) as usize;
                offsets = offsets.min((found + 1).saturating_sub(n));
            }
            let hard = reading.layout.element.is_hard();
            let Some(probe) = self.probe(index).filter(|_| offsets > 0) else { continue };
            let candidates = match probe.frames(&signs.packed, signs.len, reading.layout.element) {
                Some(frames) => frames.first().into_iter().collect(),
                None => probe.candidates(&shifted, offsets, hard),
            };
            first = candidates
                .into_iter()
                .find_map(|at| self.verify(window, &signs, index, at, SURE_IN_A_SEARCH))
                .or(first);
        }
        first.or_else(|| self.search_mapped(window, position, reading))
    }

    /// A lock at value `offset` of `signs`, if a frame there decodes or the checks stand `sure` deviations high.
    fn verify(&mut self, window: Window<'_>, signs: &Signs, index: usize, offset: usize, sure: f64) -> Option<Lock> {
        let (codec, span) = (self.codes[index].0.clone(), self.span());
        let n = codec.sent_bits();
        let step = if signs.layout.element == Element::Bits { n.next_multiple_of(8) } else { n };
        let most = if offset == 0 { 2 * span } else { span } / step;
        let starts = (offset..(signs.len + 1).saturating_sub(n)).step_by(step).take(most);
        let mut tallies = Vec::new();
        for start in starts {
            tallies.push(self.probe(index)?.tally(&signs.packed, start));
            // A wrong offset, as nearly all are, is not worth a second frame.
            if offset > 0 && codec.dvb().is_some() && tallies[0].strength() < 3.0 {
                return None;
            }
        }
        let tally = tallies.iter().fold(Tally::default(), |sum, &tally| sum + tally);
        let strength = tally.strength().max(tallies.first()?.strength());
        if strength < WORTH_A_TRIAL {
            return None;
        }
        let mut by_chance = 0.0;
        if codec.dvb().is_some() {
            let probe = self.probe(index)?;
            let each = (0..tallies.len()).map(|frame| probe.strength_out_of_step(&signs.packed, offset + frame * step));
            // Chance alone gives each frame about 0.6, which does not add up.
            by_chance = (each.map(|strength| strength - 0.6).sum::<f64>() / (tallies.len() as f64).sqrt()).max(0.0);
            // A raw payload of nearly all zeros looks the same, so it gets a trial if it is flawless or its code is named.
            let is_flawless = tallies[0].even + tallies[0].odd.abs() == tallies[0].checks;
            if 2.0 * by_chance > strength && !(offset == 0 && (is_flawless || self.hints.codec.is_some())) {
                return None;
            }
        }
        let start = signs.start + offset as u64 * signs.layout.element.bits();
        let mut lock =
            Lock { inverted: tally.odd < 0, tally, frames: tallies.len(), ..Lock::new(start, signs.layout, codec) };
        // Frames are tried from the strongest down, which skips any that are noise.
        let mut frames: Vec<_> = (0..tallies.len()).collect();
        frames.sort_by(|&a, &b| tallies[b].strength().total_cmp(&tallies[a].strength()));
        let tries = if sure.is_finite() { 2 } else { 1 };
        lock.confirmed = frames.iter().take(tries).any(|&frame| {
            let position = start + frame as u64 * lock.stride();
            self.settle(&mut lock, window, position)
        });
        if !lock.confirmed {
            let is_plausible =
                lock.codec.dvb().is_none() || signs::are_balanced(&signs.packed, offset + frames[0] * step, n);
            return (is_plausible && strength - 2.0 * by_chance >= sure).then_some(lock);
        }
        // The frames before the one that decoded may be noise, or of another code.
        for tally in &tallies[..frames[0]] {
            if !self.probe(index)?.shows_one_frame()
                || tally.strength() >= TRACE
                || self.decodes(&lock, window, lock.start)
            {
                break;
            }
            (lock.start, lock.frames) = (lock.start + lock.stride(), lock.frames - 1);
        }
        Some(lock)
    }

    /// Decodes the frame at `position` in each way that the checks leave open, and keeps the best in `lock`.
    /// Returns whether any worked.
    pub fn settle(&mut self, lock: &mut Lock, window: Window<'_>, position: u64) -> bool {
        let stored = &window.bytes[((position - window.start) / 8) as usize..][..(lock.extent() / 8) as usize];
        let (likelier, other) = match (self.hints.element, lock.layout.element) {
            (None, Element::I8 | Element::U8) if !lock.order.is_symbols() => element::signed_or_offset(stored),
            (_, element) => (element, None),
        };
        let mut ways = Vec::new();
        for element in [likelier].into_iter().chain(other) {
            // The other kind of byte has the other sign.
            let tally = Tally {
                odd: if element == lock.layout.element { lock.tally.odd } else { -lock.tally.odd },
                ..lock.tally
            };
            let usual = lock.layout.center == 0.5;
            let is_open = |inverted: &bool| match self.hints.inverted {
                Some(named) => named == *inverted,
                None => tally.deviations(*inverted) >= tally.strength() - 5.0,
            };
            for inverted in [usual, !usual].into_iter().filter(is_open) {
                ways.push(Lock { layout: Layout { element, ..lock.layout }, inverted, tally, ..lock.clone() });
            }
        }
        let mut best = None;
        for way in &ways {
            let Some(rank) = self.rank(way, window, position) else { continue };
            if best.is_none_or(|(best, _)| rank < best) {
                best = Some((rank, way));
            }
            // BCH leaves no doubt about the sign.
            if other.is_none() && lock.codec.dvb().is_some() && !self.hints.code_options.no_bch {
                break;
            }
        }
        if let Some(way) = best.map(|(_, way)| way).or(ways.first()) {
            *lock = way.clone();
        }
        best.is_some()
    }

    /// Whether the frame at `position` decodes as `lock` reads it.
    pub fn decodes(&mut self, lock: &Lock, window: Window<'_>, position: u64) -> bool {
        self.rank(lock, window, position).is_some()
    }

    /// How well the frame decodes, least being best: with a BB header, and then in few iterations.
    fn rank(&mut self, lock: &Lock, window: Window<'_>, position: u64) -> Option<(bool, u32)> {
        let mut scratch = std::mem::take(&mut self.scratch);
        let trial = self
            .probe_of(&lock.codec)
            .and_then(|probe| probe.try_decoding(lock.read(window, position, &mut scratch), lock.inverted));
        self.scratch = scratch;
        // Every code has the frame of zeros.
        let zeros_count = self.hints.zeros_are_data && self.hints.codec.is_some();
        let mut trial = trial.filter(|trial| zeros_count || trial.info.iter().any(|&byte| byte != 0))?;
        scramble(&mut trial.info, lock.codec.info_bits());
        Some((BbHeader::parse(&trial.info).is_none(), trial.iterations))
    }

    /// The tally of up to `frames` of the lock's frames from `position` on, as far as `window` holds them.
    pub fn tally(&mut self, lock: &Lock, window: Window<'_>, position: u64, frames: usize) -> Tally {
        let mut scratch = std::mem::take(&mut self.scratch);
        let starts = (0..frames as u64).map(|frame| position + frame * lock.stride());
        let tally =
            starts.take_while(|start| start + lock.extent() <= window.end()).fold(Tally::default(), |sum, start| {
                let signs = self.mixed_signs(Soft { values: lock.read(window, start, &mut scratch), gain: 1.0 });
                sum + self.probe_of(&lock.codec).map_or(Tally::default(), |probe| probe.tally(&signs, 0))
            });
        self.scratch = scratch;
        tally
    }
}
