//! From a found PLFRAME to its XFECFRAME.

use std::sync::OnceLock;

use super::anchors::Anchors;
use super::carrier::{self, DECISIVE, Evidence, Fit, NARROW, Prior, WIDE};
use super::harmonic::Harmonic;
use super::wander::Wander;
use super::{Found, HEADER, Scrambler, scrambler};
use crate::bits::Backend;
use crate::modem::complex::Complex;
use crate::modem::{Modcod, Rotation, Symbol};

/// It keeps nothing from one frame to the next, so threads can share it.
pub struct Receiver {
    backend: Backend,
    scrambler: Scrambler,
    /// By half the PLS value.
    harmonics: [OnceLock<Harmonic>; 128],
}

impl Receiver {
    pub fn new(backend: Backend, scrambler: Scrambler) -> Self {
        Self { backend, scrambler, harmonics: [const { OnceLock::new() }; 128] }
    }

    pub fn scrambler(&self) -> &Scrambler {
        &self.scrambler
    }

    /// Writes the XFECFRAME within `symbols`, the frame's span, to the start of `out`: unmirrored, descrambled and in
    /// phase, but at its own amplitude. Returns the carrier's offset in turns per symbol, or `None` for a dummy frame.
    pub fn recover(&self, found: &Found, symbols: &[Symbol], mut out: &mut [Symbol]) -> Option<f64> {
        let anchors = Anchors::of(symbols, found, &self.scrambler);
        let fit = self.fit(found, found.pls.modcod()?, symbols, &anchors);
        let knots = Wander::of(&anchors, fit).smoothed();
        let phase = |time: f64| fit.at(time) + interpolate(&knots, time);
        for run in found.pls.data() {
            let part;
            (part, out) = out.split_at_mut(run.len());
            part.copy_from_slice(&symbols[run.clone()]);
            let (first, last) = (phase(run.start as f64), phase(run.end as f64));
            let frequency = (first - last) / run.len() as f64;
            let rotation = Rotation { mirror: found.mirrored, gain: 1.0, phase: -first, frequency };
            rotation.apply_with(self.backend, &self.scrambler.back[run.start - HEADER..], part);
        }
        Some(if found.mirrored { -fit.frequency } else { fit.frequency })
    }

    fn fit(&self, found: &Found, modcod: &Modcod, symbols: &[Symbol], anchors: &Anchors) -> Fit {
        // Pilots, and QPSK's strong harmonic, find the frequency unaided. Other frames are taken to have the last
        // known offset, or none, unless their data clearly says otherwise.
        let unaided = found.hint.is_none() && (found.pls.has_pilots() || modcod.bits_per_symbol == 2);
        let prior = Prior { hint: found.hint.unwrap_or(Prior::STILL), trust: if unaided { 1.0 } else { 7.0 } };
        let data = |reach: f64| {
            let harmonic = self.harmonics[usize::from(modcod.pls / 2)].get_or_init(|| Harmonic::of(modcod));
            (harmonic.terms(self.backend, symbols, found, anchors.esn0, reach), harmonic.order)
        };
        let (known, span) = (&anchors.terms[..], found.span());
        if !found.pls.has_pilots() {
            let centre = prior.hint.frequency;
            let (data, order) = data(centre.abs() + NARROW);
            return Evidence { known, data: &data, order }.peaks(self.backend, span, centre, NARROW, prior)[0];
        }
        let fits = carrier::aliases(self.backend, anchors, span, prior);
        if carrier::lead(&fits, span) > DECISIVE {
            return fits[0];
        }
        let (data, order) = data(WIDE);
        Evidence { known, data: &data, order }.compare(&fits[..fits.len().min(5)], prior)[0]
    }

    /// The Gold code that scrambled a dummy frame or a frame with pilots, if one clearly did. If that is not
    /// the `expected` one, it tries them all.
    pub fn find_gold_code(found: &Found, symbols: &[Symbol], expected: u32) -> Option<u32> {
        const BLOCK: usize = 36;
        let codes = Scrambler::LAST_GOLD_CODE as usize + 1;
        let starts: Vec<_> = found.pls.unmodulated().flat_map(|run| run.step_by(BLOCK)).take(8).collect();
        let reach = starts.last()? + BLOCK;
        let (x, y) = (|first, codes| scrambler::x_counts(first, codes + reach), scrambler::y_counts());
        // For each known symbol, its product with what was sent, for the four counts that x can give.
        let products = |at: usize| {
            let received = if found.mirrored { Complex::from(symbols[at]).conj() } else { symbols[at].into() };
            [0, 1, 2, 3].map(|count| received.quarter_turns(4 - (count ^ y[at - HEADER])))
        };
        let blocks: Vec<[_; BLOCK]> =
            starts.iter().map(|start| std::array::from_fn(|at| products(start + at))).collect();
        let energy: f32 = blocks.as_flattened().iter().map(|products| products[0].power()).sum();
        let score = |x: &[u8]| {
            let block = |(start, block): (&usize, &[[Complex; 4]; BLOCK])| {
                let counts = &x[start - HEADER..];
                block
                    .iter()
                    .zip(counts)
                    .map(|(products, &count)| products[usize::from(count & 3)])
                    .sum::<Complex>()
                    .power()
            };
            starts.iter().zip(&blocks).map(block).sum::<f32>() / energy * starts.len() as f32
        };
        // A wrong code scores 1 a block on average, and none of them 25 more than twice that.
        let sure = 25.0 + 2.0 * starts.len() as f32;
        if score(&x(expected as usize, 1)) > sure {
            return Some(expected);
        }
        let x = x(0, codes);
        let (code, best) = (0..codes).map(|code| (code, score(&x[code..]))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (best > sure).then_some(code as u32)
    }
}

/// The value at `time` of straight lines between `knots`, which stays level beyond them.
fn interpolate(knots: &[(f64, f64)], time: f64) -> f64 {
    let after = knots.partition_point(|knot| knot.0 < time);
    match (after.checked_sub(1).map(|before| knots[before]), knots.get(after)) {
        (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (time - a.0) / (b.0 - a.0),
        (Some(only), None) | (None, Some(&only)) => only.1,
        (None, None) => 0.0,
    }
}
