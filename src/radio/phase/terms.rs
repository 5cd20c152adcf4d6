//! What the symbols of a PLFRAME say of its carrier's phase, as terms of a log-likelihood.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::ops::Range;

use super::course::Course;
use crate::bits::Backend;
use crate::modem::complex::Complex;
use crate::modem::plframe::{HEADER, Pls, Scrambler, header};
use crate::modem::{Level, Rotation, Symbol};

/// Known symbols are summed this many at a time, over which an offset of 0.003 turns the carrier by 20°.
const PIECE: usize = 18;
/// Known symbols that are there sum to about as much as those of the header. Others sum to far less.
const LEAST_BODY_SHARE: f32 = 0.4;
/// The range of Es/N0 that is believed. Above 25 dB, what limits a real carrier is not thermal noise.
const ESN0_RANGE: [f32; 2] = [0.1, 300.0];

/// A PLFRAME whose header has been read.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    /// From its header on, and with the header that follows if that is to be used too.
    pub symbols: &'a [Symbol],
    pub pls: Pls,
    pub is_mirrored: bool,
    /// The PLS value of the header that follows.
    pub next: Option<u8>,
    pub scrambler: &'a Scrambler,
    pub backend: Backend,
}

impl Frame<'_> {
    /// Writes the symbols in `range` to `out`: unmirrored, descrambled, and turned back by a phase that goes straight
    /// from what `phase` gives for the range's start to what it gives for its end.
    pub fn turn_back(&self, range: Range<usize>, phase: impl Fn(f64) -> f64, out: &mut [Symbol]) {
        let (first, last) = (phase(range.start as f64), phase(range.end as f64));
        let frequency = (first - last) / range.len() as f64;
        let is_scrambled = (HEADER..self.pls.symbols()).contains(&range.start);
        let quarter_turns = if is_scrambled { &self.scrambler.back[range.start - HEADER..] } else { &[0; HEADER] };
        out.copy_from_slice(&self.symbols[range]);
        let rotation = Rotation { mirror: self.is_mirrored, gain: 1.0, phase: -first, frequency };
        rotation.apply_with(self.backend, quarter_turns, out);
    }
}

/// The log-likelihood that some symbols give a phase θ off the course: Re(`value` * exp(-2πj `order` θ)).
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// The middle of its symbols, and how many they are.
    pub time: f64,
    pub len: usize,
    /// 1 where the symbols are known, and otherwise that of the data's harmonic.
    pub order: u32,
    pub value: Complex,
    /// The size of `value` without its noise, where the noise may be the greater part. Otherwise 0.
    pub strength: f32,
}

/// The phase off the course at one time, as a Gaussian estimate.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub time: f64,
    pub phase: f64,
    /// The inverse of its variance.
    pub weight: f64,
}

impl Term {
    /// What it says if the phase is known to be near `phase`.
    pub fn reading(&self, phase: f64) -> Reading {
        let (order, time) = (f64::from(self.order), self.time);
        let turned = self.value * Complex::turn(-order * phase);
        let (offset, size) = match self.strength {
            0.0 => (turned.turns(), turned.abs()),
            strength => {
                let size = strength.max(turned.re);
                (f64::from(turned.im / size) / TAU, size)
            }
        };
        Reading { time, phase: phase + offset / order, weight: f64::from(size) * (TAU * order).powi(2) }
    }
}

/// `terms` for a course that is moved by `change`, with neighbours of one order joined up to `most` symbols.
pub fn regroup(terms: &[Term], change: Course, most: usize) -> Vec<Term> {
    let mut joined: Vec<Term> = Vec::new();
    for term in terms {
        let value = match change == Course::default() {
            true => term.value,
            false => term.value * Complex::turn(-f64::from(term.order) * change.at(term.time)),
        };
        let is_adjacent = |last: &Term| 2.0 * (term.time - last.time) <= (term.len + last.len) as f64 + 1.0;
        match joined.last_mut() {
            Some(last) if last.order == term.order && last.len + term.len <= most && is_adjacent(last) => {
                (last.time, last.len) = (last.time + term.len as f64 / 2.0, last.len + term.len);
                (last.value, last.strength) = (last.value + value, last.strength + term.strength);
            }
            _ => joined.push(Term { value, ..*term }),
        }
    }
    joined
}

/// The terms of a frame's headers and pilots, or of the body of a dummy frame.
pub struct Known {
    pub terms: Vec<Term>,
    pub level: Level,
}

impl Known {
    pub fn of(frame: Frame<'_>, course: Course) -> Self {
        // Each term, and the energy of its symbols.
        let (mut pieces, mut room) = (Vec::with_capacity(64), Vec::new());
        let mut add = |run: Range<usize>, sent: &dyn Fn(usize) -> Symbol| {
            room.resize(run.len(), [0.0; 2]);
            frame.turn_back(run.clone(), |time| course.at(time), &mut room);
            for (first, piece) in (0..).step_by(PIECE).zip(room.chunks(PIECE)) {
                let products = (first..).zip(piece).map(|(at, &symbol)| (symbol.into(), Complex::from(sent(at))));
                let add = |(sum, energy), (received, sent): (Complex, Complex)| {
                    (sum + received * sent.conj(), energy + received.power())
                };
                let (value, energy): (Complex, f32) = products.fold(Default::default(), add);
                // Silence and wild values say nothing.
                if energy.is_normal() && value.power().is_finite() {
                    let time = (run.start + first) as f64 + (PIECE - 1) as f64 / 2.0;
                    pieces.push((Term { time, len: PIECE, order: 1, value, strength: 0.0 }, energy));
                }
            }
        };
        let (own, end) = (header::symbols(frame.pls.value()), frame.pls.symbols());
        add(0..HEADER, &|at| own[at]);
        frame.pls.unmodulated().for_each(|run| add(run, &|_| [FRAC_1_SQRT_2; 2]));
        if let Some(next) = frame.next.map(header::symbols) {
            add(end..end + HEADER, &|at| next[at]);
        }

        // The body of a dummy frame may be modulated (EN 302 307-2, clause 5.5.1), and is then not known.
        let is_in_body = |term: &Term| (HEADER as f64..end as f64).contains(&term.time);
        let mean_power = |of_body: bool| {
            let powers =
                pieces.iter().filter(|piece| is_in_body(&piece.0) == of_body).map(|piece| piece.0.value.power());
            powers.clone().sum::<f32>() / powers.count() as f32
        };
        if frame.pls.is_dummy() && mean_power(true) < LEAST_BODY_SHARE * mean_power(false) {
            pieces.retain(|piece| !is_in_body(&piece.0));
        }

        let (len, count) = (PIECE as f32, pieces.len() as f32);
        let power = pieces.iter().map(|piece| piece.1 / len).sum::<f32>() / count;
        let spreads = pieces.iter().map(|(term, energy)| (energy - term.value.power() / len) / (len - 1.0));
        let noise = (spreads.sum::<f32>() / count).max(f32::MIN_POSITIVE);
        let esn0 = (power - noise) / noise;
        let esn0 = if esn0.is_nan() { ESN0_RANGE[0] } else { esn0.clamp(ESN0_RANGE[0], ESN0_RANGE[1]) };
        let amplitude = (power / (1.0 + 1.0 / esn0)).sqrt();
        let terms = pieces.into_iter().map(|(term, _)| Term { value: term.value * (2.0 * esn0 / amplitude), ..term });
        Self { terms: terms.collect(), level: Level { amplitude, esn0 } }
    }

    /// The greatest Es/N0 in dB that so few symbols leave likely.
    pub fn most_esn0_db(&self) -> f64 {
        const DEVIATIONS: f64 = 3.0;
        let variance = (1.0 + 2.0 / f64::from(self.level.esn0)) / (PIECE * self.terms.len().max(1)) as f64;
        self.level.esn0_db() + crate::math::to_db(1.0 + DEVIATIONS * variance.sqrt())
    }
}

/// The terms of both, in order of time.
pub fn merged(mut terms: Vec<Term>, more: &[Term]) -> Vec<Term> {
    terms.extend(more);
    terms.sort_by(|a, b| a.time.total_cmp(&b.time));
    terms
}
