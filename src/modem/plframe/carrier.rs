//! The phase and frequency that make one frame most likely.
//!
//! Headers and pilots fix the phase at their own times, but not the whole turns between them, so the likelihood has a
//! peak at each alias of the frequency. All are compared: by the slope within the known blocks, by the uneven
//! spacing of the next header, by the data's harmonic, and by what earlier frames showed.

use std::f64::consts::TAU;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::anchors::{Anchors, Term};
use super::found::Hint;
use super::wander::Wander;
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::complex::Complex;
use crate::modem::math;

/// The offsets searched, in turns per symbol: with pilots, and to either side of the hint without.
pub const WIDE: f64 = 1.25e-3;
pub const NARROW: f64 = 1.5e-4;

/// A peak that leads by this much log-likelihood is wrong about once in a million frames.
pub const DECISIVE: f64 = 12.0;

/// What is believed before seeing the frame.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    pub hint: Hint,
    /// The least log-likelihood that it costs to leave the hint.
    pub trust: f64,
}

impl Prior {
    /// No offset at all, as in a simulation or after a locked demodulator.
    pub const STILL: Hint = Hint { frequency: 0.0, deviation: 1e-8 };

    fn away(&self, frequency: f64) -> f64 {
        -self.trust * (1.0 + 0.15 * libm::log(1.0 + ((frequency - self.hint.frequency) / 2e-5).powi(2)))
    }
}

/// A straight line through the carrier's phase, in turns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fit {
    pub phase: f64,
    pub frequency: f64,
    pub score: f64,
    /// The standard error of `frequency`.
    deviation: f64,
}

impl Fit {
    pub fn at(&self, time: f64) -> f64 {
        self.phase + self.frequency * time
    }
}

/// The terms of a frame's log-likelihood.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub known: &'a [Term],
    pub data: &'a [Term],
    /// The order of the data's harmonic.
    pub order: u32,
}

impl Evidence<'_> {
    /// The peaks within `reach` of `centre`, best first. There is at least one.
    pub fn peaks(&self, backend: Backend, span: usize, centre: f64, reach: f64, prior: Prior) -> Vec<Fit> {
        let step = 1.0 / (4.0 * f64::from(self.order) * span as f64);
        let blocks = (reach / step / 4.0) as usize + 1;
        let frequency = |index: usize| centre + (index as f64 - 4.0 * blocks as f64) * step;
        let spectrum = |terms, order: f64| {
            let mut sums = vec![[[0.0; 8]; 2]; blocks];
            with_simd!(backend, simd => add_tones(simd, terms, order * frequency(0), order * step, &mut sums));
            sums.into_iter().flat_map(|[re, im]| (0..8).map(move |lane| Complex { re: re[lane], im: im[lane] }))
        };
        let pairs = spectrum(self.known, 1.0).zip(spectrum(self.data, self.order.into()));
        let scores: Vec<_> =
            pairs.map(|(known, data)| (known.abs() + (data * known.harmonic(self.order).conj()).re, known)).collect();

        let is_peak = |&index: &usize| scores[index - 1].0 < scores[index].0 && scores[index].0 >= scores[index + 1].0;
        let rough = |index: usize| Fit {
            phase: scores[index].1.turns(),
            frequency: frequency(index),
            score: f64::from(scores[index].0) + prior.away(frequency(index)),
            deviation: reach,
        };
        // Between grid points a peak can hide 8% of its height.
        let least = 0.9 * scores.iter().fold(0.0, |best, score| score.0.max(best)) - 3.0 * DECISIVE as f32;
        let high = (1..scores.len() - 1).filter(|&index| scores[index].0 > least);
        let mut peaks: Vec<Fit> = high.filter(is_peak).map(rough).collect();
        peaks.sort_by(|a, b| b.score.total_cmp(&a.score));
        peaks.truncate(if self.data.is_empty() { 8 } else { 3 });
        self.compare(&peaks, prior)
    }

    /// Climbs each of `peaks`, and from the hint, and puts the best first.
    pub fn compare(&self, peaks: &[Fit], prior: Prior) -> Vec<Fit> {
        let free = peaks.iter().map(|&peak| self.climb(peak, None));
        let mut fits: Vec<Fit> = free.map(|fit| Fit { score: fit.score + prior.away(fit.frequency), ..fit }).collect();
        let frequency = prior.hint.frequency;
        let sum: Complex = self.known.iter().map(|term| term.value * Complex::turn(-frequency * term.time)).sum();
        fits.push(self.climb(Fit { phase: sum.turns(), frequency, ..Fit::default() }, Some(prior.hint)));
        fits.sort_by(|a, b| b.score.total_cmp(&a.score));
        fits
    }

    /// Newton's method, for as long as it gains. A `tie` holds the frequency near a hint.
    fn climb(&self, start: Fit, tie: Option<Hint>) -> Fit {
        let (mut best, mut fit) = (Fit { score: f64::MIN, ..start }, start);
        for _ in 0..4 {
            let (mut score, mut slope, mut curve) = (0.0, [0.0; 2], [0.0; 3]);
            for (terms, order) in [(self.known, 1.0), (self.data, f64::from(self.order))] {
                for &Term { time, value } in terms {
                    let turned = value * Complex::turn(-order * fit.at(time));
                    let (up, bend) = (f64::from(turned.im) * TAU * order, f64::from(turned.re) * (TAU * order).powi(2));
                    score += f64::from(turned.re);
                    slope = [slope[0] + up, slope[1] + up * time];
                    curve = [curve[0] + bend, curve[1] + bend * time, curve[2] + bend * time * time];
                }
            }
            if let Some(Hint { frequency, deviation }) = tie {
                let (off, stiffness) = (fit.frequency - frequency, deviation.powi(-2));
                (score, slope[1], curve[2]) =
                    (score - off * off * stiffness / 2.0, slope[1] - off * stiffness, curve[2] + stiffness);
            }
            let determinant = curve[0] * curve[2] - curve[1] * curve[1];
            if score > best.score {
                best = Fit { score, deviation: (curve[0] / determinant).abs().sqrt(), ..fit };
            }
            if score != best.score || curve[0] <= 0.0 || determinant <= 0.0 {
                break;
            }
            let step = [curve[2] * slope[0] - curve[1] * slope[1], curve[0] * slope[1] - curve[1] * slope[0]]
                .map(|x| x / determinant);
            (fit.phase, fit.frequency) = (fit.phase + step[0], fit.frequency + step[1]);
            // Near the top the likelihood is a parabola, so the last step needs no check.
            let gain = (step[0] * slope[0] + step[1] * slope[1]) / 2.0;
            if gain < 0.5 {
                return Fit { score: score + gain, deviation: best.deviation, ..fit };
            }
        }
        best
    }
}

/// How far the best of `fits` leads the best that is another alias, in a frame of `span` symbols.
pub fn lead(fits: &[Fit], span: usize) -> f64 {
    let rival = fits.iter().find(|fit| (fit.frequency - fits[0].frequency).abs() * span as f64 > 0.25);
    rival.map_or(f64::INFINITY, |rival| fits[0].score - rival.score)
}

/// The fits to the known symbols of a dummy frame or a frame with pilots, best first.
pub fn aliases(backend: Backend, anchors: &Anchors, span: usize, prior: Prior) -> Vec<Fit> {
    let mut fits = Evidence { known: &anchors.terms, data: &[], order: 1 }.peaks(backend, span, 0.0, WIDE, prior);
    // If the phase follows no line, which alias fits a line best is a matter of chance.
    if Wander::of(anchors, fits[0]).is_significant() {
        for fit in &mut fits {
            let near_hint = (fit.frequency - prior.hint.frequency).abs() < NARROW;
            fit.score = Wander::of(anchors, *fit).score() + if near_hint { 0.0 } else { prior.away(fit.frequency) };
        }
        fits.sort_by(|a, b| b.score.total_cmp(&a.score));
    }
    fits
}

/// The frequency of a dummy frame or a frame with pilots, if its known symbols leave no doubt.
pub fn sure_frequency(backend: Backend, anchors: &Anchors) -> Option<Hint> {
    let span = anchors.terms.last()?.time as usize + 1;
    let fits = aliases(backend, anchors, span, Prior { hint: Prior::STILL, trust: 0.0 });
    // The margin is for drift until the next hint.
    let hint = Hint { frequency: fits[0].frequency, deviation: 2.0 * fits[0].deviation + 2e-7 };
    (lead(&fits, span) > DECISIVE && hint.deviation < 5e-5).then_some(hint)
}

/// Adds each term, turned back by every frequency from `first` on in steps of `step`.
#[simd]
fn add_tones<S: Simd>(simd: S, terms: &[Term], first: f64, step: f64, sums: &mut [[[f32; 8]; 2]]) {
    for term in terms {
        let start = term.value * Complex::turn(-first * term.time);
        let (mut tone, factor) = math::series(simd, start, Complex::turn(-step * term.time));
        for [re, im] in sums.iter_mut() {
            *re = (f32x8::from_slice(simd, re) + tone.0).into();
            *im = (f32x8::from_slice(simd, im) + tone.1).into();
            tone = math::product(tone, factor);
        }
    }
}
