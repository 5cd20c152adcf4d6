//! What the known symbols of a frame say about its carrier.

use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use super::{Found, HEADER, Scrambler, header};
use crate::modem::Symbol;
use crate::modem::complex::Complex;

/// Known symbols are summed this many at a time, over which the largest offset turns the carrier by 6°. Dummy frames
/// take `HEADER` at a time.
const PIECE: usize = 18;

/// Known symbols that are there sum to about as much as those of the header. Others sum to a tenth of that power at most.
const LEAST_BODY_SHARE: f32 = 0.3;

/// A part of a frame's log-likelihood: Re(`value` * exp(-2πj k θ)), for a carrier phase θ in turns at `time`.
/// The order k is 1 for known symbols.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// In symbols from the frame's start.
    pub time: f64,
    pub value: Complex,
}

pub struct Anchors {
    pub terms: Vec<Term>,
    /// Which terms belong to each header and pilot block, in order of time.
    pub blocks: Vec<Range<usize>>,
    /// Es/N0 as a ratio, roughly.
    pub esn0: f32,
    /// Whether the symbols after the header, as a whole, are what they are known to be.
    pub are_all_there: bool,
}

impl Anchors {
    /// `symbols` are the frame's span.
    pub fn of(symbols: &[Symbol], found: &Found, scrambler: &Scrambler) -> Self {
        let mut anchors =
            Self { terms: Vec::with_capacity(64), blocks: Vec::with_capacity(24), esn0: 0.0, are_all_there: false };
        let (mut signal, mut noise, mut pieces) = (0.0, 0.0, 0.0);
        let mut add = |run: Range<usize>, sent: &dyn Fn(usize) -> Complex| {
            let (first, piece) = (anchors.terms.len(), if run.len() > HEADER { HEADER } else { PIECE });
            for start in run.clone().step_by(piece) {
                let (mut sum, mut energy) = (Complex::default(), 0.0);
                for (at, &symbol) in (start..).zip(&symbols[start..start + piece]) {
                    let received = if found.mirrored { Complex::from(symbol).conj() } else { symbol.into() };
                    (sum, energy) = (sum + received * sent(at - run.start).conj(), energy + received.power());
                }
                // Silence and wild values say nothing.
                if energy.is_normal() && sum.power().is_finite() {
                    let len = piece as f32;
                    let spread = (energy - sum.power() / len) / (len - 1.0);
                    (signal, noise, pieces) = (signal + (energy / len - spread), noise + spread, pieces + 1.0);
                    anchors.terms.push(Term { time: start as f64 + (piece - 1) as f64 / 2.0, value: sum });
                }
            }
            anchors.blocks.extend(Some(first..anchors.terms.len()).filter(|terms| !terms.is_empty()));
        };
        let own = header::symbols(found.pls.value());
        add(0..HEADER, &|at| own[at].into());
        for run in found.pls.unmodulated() {
            let counts = &scrambler.forward[run.start - HEADER..];
            add(run, &|at| Complex::from([FRAC_1_SQRT_2; 2]).quarter_turns(counts[at]));
        }
        if let Some(next) = found.next.map(header::symbols) {
            add(found.pls.symbols()..found.span(), &|at| next[at].into());
        }
        let mean_power = |terms: &[Term]| terms.iter().map(|term| term.value.power()).sum::<f32>() / terms.len() as f32;
        let (of_header, of_body) = anchors.terms.split_at(anchors.blocks.first().map_or(0, |header| header.end));
        let longer = if found.pls.modcod().is_none() { (HEADER / PIECE) as f32 } else { 1.0 };
        anchors.are_all_there = mean_power(of_body) > LEAST_BODY_SHARE * longer * longer * mean_power(of_header);
        // Above 25 dB, what limits a real carrier is not thermal noise.
        let esn0 = (signal / noise.max(f32::MIN_POSITIVE)).clamp(0.1, 300.0);
        let amplitude = ((signal + noise) / pieces / (1.0 + 1.0 / esn0)).sqrt();
        anchors.terms.iter_mut().for_each(|term| term.value = term.value * (2.0 * esn0 / amplitude));
        Self { esn0, ..anchors }
    }
}
