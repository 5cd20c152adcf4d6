//! The symbol clock, from the tone of a carrier's edges.
//!
//! The tone is summed in blocks, and its phase at the start of a block is that of the mean over many blocks to either
//! side. There is no loop that has to settle, so the first symbol is timed as well as any.

use std::collections::VecDeque;
use std::f64::consts::PI;

use crate::modem::complex::Complex;
use crate::radio::phase::wrapped;

/// The mean reaches this many symbols to either side, divided by the roll-off. At the lowest threshold the timing is
/// then off by 0.015 symbols RMS, which costs 0.003 dB.
const HALF_WINDOW_SYMBOLS: f64 = 2048.0;
/// A block of noise has this power, times the roll-off and its symbols.
const BLOCK_NOISE: f64 = 1.3;
/// The ratios of the mean's power to that of noise at which its phase is taken, and at which a carrier is surely there.
/// At the lowest threshold the ratio is about 50.
const USABLE: f64 = 7.0;
const CLEAR: f64 = 18.0;
/// The clock's rate follows the tone's over this many half windows.
const RATE_HALF_WINDOWS: f64 = 8.0;
/// A carrier that is off the edge filters' centre by its roll-off would have this skew, if that went on in proportion.
const SKEW_PER_ROLLOFF: f64 = 3.2;

/// The tone in one block, as a share of what it would be if the edges were exactly alike.
#[derive(Clone, Copy, Default)]
pub struct Beat {
    pub tone: Complex,
    /// The tone with the upper edge one step ahead, less that with the lower edge ahead.
    pub skew: Complex,
    /// The centre that the edges were taken about, in symbol rates.
    pub centre: f64,
}

/// The symbols of one block.
#[derive(Clone, Copy)]
pub struct Ticks {
    /// The instant of the first, and the time from one to the next, in blocks.
    pub first: f64,
    pub step: f64,
    pub count: usize,
    /// The carrier's centre as this block alone shows it, if a carrier is surely there.
    pub centre: Option<f64>,
}

pub struct Clock {
    rolloff: f64,
    block_symbols: f64,
    weights: Vec<f32>,
    /// The power of the weighted sum, for noise.
    noise: f64,
    /// The blocks about the last boundary.
    beats: VecDeque<Beat>,
    /// The tone's phase there, and how much it gains in a block.
    phase: f64,
    slope: f64,
    was_usable: bool,
    /// The time from there to the next symbol, in symbols, and the centre that its block shows.
    last: Option<(f64, Option<f64>)>,
}

impl Clock {
    /// `block_symbols` is the length of a block by the rate at which the edges are taken.
    pub fn new(rolloff: f64, block_symbols: f64) -> Self {
        let half = (HALF_WINDOW_SYMBOLS / rolloff / block_symbols).ceil() as usize;
        let weight = |at: usize| (libm::sin(PI * (at as f64 + 0.5) / (2 * half) as f64).powi(2) / half as f64) as f32;
        let weights = Vec::from_iter((0..2 * half).map(weight));
        let energy: f32 = weights.iter().map(|weight| weight * weight).sum();
        let (noise, beats) = (f64::from(energy) * BLOCK_NOISE / (rolloff * block_symbols), vec![Beat::default(); half]);
        Self {
            rolloff,
            block_symbols,
            weights,
            noise,
            beats: beats.into(),
            phase: 0.0,
            slope: 0.0,
            was_usable: false,
            last: None,
        }
    }

    /// Takes the next block. Returns the symbols of an earlier one, once there are enough to time them.
    pub fn push(&mut self, beat: Beat) -> Option<Ticks> {
        self.beats.push_back(beat);
        if self.beats.len() < self.weights.len() {
            return None;
        }
        let (half, turn) = (self.weights.len() / 2, Complex::turn(self.slope));
        let weighted = self.beats.iter().zip(&self.weights).map(|(beat, &weight)| beat.tone * weight);
        let mean = weighted.fold(Complex::default(), |sum, tone| sum * turn + tone);
        let mean = mean * Complex::turn(-self.slope * (half as f64 - 0.5));
        let clarity = f64::from(mean.power()) / self.noise;

        // Without a tone the clock keeps its rate, so that a short fade leaves the frames in their places.
        let is_usable = clarity > USABLE;
        let correction = if is_usable { wrapped(mean.turns() - self.phase - self.slope) } else { 0.0 };
        let symbols = self.block_symbols + self.slope + correction;
        self.phase = wrapped(self.phase + self.slope + correction);
        if self.was_usable {
            self.slope += correction / (RATE_HALF_WINDOWS * half as f64);
        }
        self.was_usable = is_usable;

        let next = self.beats[half];
        let skew = f64::from((next.skew * mean.conj()).im / mean.power());
        let centre = (clarity > CLEAR).then(|| next.centre + skew / SKEW_PER_ROLLOFF * self.rolloff);
        self.beats.pop_front();
        let Some((wait, centre_shown)) = self.last else {
            self.last = Some(((-self.phase).rem_euclid(1.0), centre));
            return None;
        };
        let count = (symbols - wait).ceil().max(0.0);
        self.last = Some((wait + count - symbols, centre));
        Some(Ticks { first: wait / symbols, step: 1.0 / symbols, count: count as usize, centre: centre_shown })
    }
}
