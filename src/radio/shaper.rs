//! The transmitter's pulse shaping (EN 302 307-1, clause 5.6).

use super::filter::Filter;
use super::interpolator::{Instants, Interpolator};
use super::pulse::{half_span, root_raised_cosine};
use crate::bits::Backend;
use crate::modem::Symbol;

/// The share of a pulse's energy that is cut off with its tails: 50 dB below it, and 30 dB below the noise that the
/// highest MODCOD bears.
const CUT_ENERGY: f64 = 1e-5;
/// Rounding an instant to one of this many between two symbols adds noise 66 dB below the signal.
const PHASES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// Any real number. Below 1 + `rolloff`, the edges of the spectrum overlap.
    pub samples_per_symbol: f64,
    pub rolloff: f64,
}

impl Shape {
    /// The symbol periods for which the first pulse rises, and the last one dies away. So the centre of symbol k is
    /// at sample (k + `delay`) * `samples_per_symbol`.
    pub fn delay(self) -> f64 {
        half_span(self.rolloff, CUT_ENERGY)
    }
}

/// Sends each symbol as a root-raised-cosine pulse. The samples have the mean power of the symbols.
pub struct Shaper {
    pulses: Interpolator,
    delay: f64,
}

impl Shaper {
    pub fn new(backend: Backend, shape: Shape) -> Self {
        let delay = shape.delay();
        let filter = Filter::new(delay, PHASES, |time| root_raised_cosine(shape.rolloff, time));
        let instants = Instants { first: -delay, step: 1.0 / shape.samples_per_symbol, step_change: 0.0 };
        Self { pulses: Interpolator::new(backend, filter, instants), delay }
    }

    /// Takes the next symbols, and appends the samples that they complete.
    pub fn push(&mut self, symbols: &[Symbol], samples: &mut Vec<Symbol>) {
        self.pulses.push(symbols, samples);
    }

    /// Appends the remaining samples, to the end of the last pulse.
    pub fn finish(self, samples: &mut Vec<Symbol>) {
        self.pulses.finish(self.delay, samples);
    }
}

/// All the samples of these symbols.
pub fn shaped(backend: Backend, shape: Shape, symbols: &[Symbol]) -> Vec<Symbol> {
    let (mut shaper, mut samples) = (Shaper::new(backend, shape), Vec::new());
    shaper.push(symbols, &mut samples);
    shaper.finish(&mut samples);
    samples
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    const SHAPES: [Shape; 4] = [
        Shape { samples_per_symbol: 2.0, rolloff: 0.35 },
        Shape { samples_per_symbol: 1.1, rolloff: 0.05 },
        Shape { samples_per_symbol: 3.3, rolloff: 0.25 },
        Shape { samples_per_symbol: 41.7, rolloff: 0.15 },
    ];

    fn random_symbols(len: usize) -> Vec<Symbol> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        (0..len).map(|_| [(); 2].map(|()| if rng.random() { 0.5f32.sqrt() } else { -(0.5f32.sqrt()) })).collect()
    }

    #[test]
    fn the_spectrum_of_a_pulse_is_that_of_the_standard() {
        for shape @ Shape { samples_per_symbol, rolloff } in SHAPES {
            let pulse = shaped(Backend::best(), shape, &[[1.0, 0.0]]);
            // Frequencies are in symbol rates, up to half the sample rate.
            for frequency in (0..=400).map(|step| f64::from(step) / 400.0 * samples_per_symbol.min(6.0) / 2.0) {
                let angle = |sample: usize| TAU * frequency * (sample as f64 / samples_per_symbol - shape.delay());
                let terms = pulse.iter().enumerate().map(|(sample, [i, _])| f64::from(*i) * angle(sample).cos());
                let gain = terms.sum::<f64>() / samples_per_symbol;
                let across_edge = ((0.5 - frequency) / rolloff).clamp(-0.5, 0.5);
                let expected = (0.5 + 0.5 * (PI * across_edge).sin()).sqrt();
                // Cutting the tails rounds the corner at which the spectrum ends.
                let tolerance = if (frequency - (1.0 + rolloff) / 2.0).abs() < rolloff / 4.0 { 0.04 } else { 0.01 };
                assert!((gain - expected).abs() < tolerance, "{shape:?} at {frequency}: {gain} for {expected}");
            }
        }
    }

    #[test]
    fn a_matched_filter_gives_every_symbol_back() {
        let symbols = random_symbols(300);
        for shape @ Shape { samples_per_symbol, rolloff } in SHAPES {
            let samples = shaped(Backend::best(), shape, &symbols);
            let expected_len = (299.0 + 2.0 * shape.delay()) * samples_per_symbol;
            assert!((samples.len() as f64 - expected_len).abs() <= 1.0, "{shape:?}");
            for index in [0, 1, 57, 150, 298, 299] {
                let time = |sample: usize| sample as f64 / samples_per_symbol - shape.delay() - index as f64;
                for part in 0..2 {
                    let terms = samples.iter().enumerate();
                    let sum: f64 = terms.map(|(n, x)| f64::from(x[part]) * root_raised_cosine(rolloff, time(n))).sum();
                    let error = sum / samples_per_symbol - f64::from(symbols[index][part]);
                    assert!(error.abs() < 0.005, "{shape:?}, symbol {index}: {error}");
                }
            }
        }
    }

    #[test]
    fn neither_the_backend_nor_the_pieces_change_a_sample() {
        let symbols = random_symbols(3000);
        for shape in SHAPES {
            let whole = shaped(Backend::best(), shape, &symbols);
            for (backend, piece) in Backend::available().zip([1, 37, 1024].into_iter().cycle()) {
                let (mut shaper, mut samples) = (Shaper::new(backend, shape), Vec::new());
                symbols.chunks(piece).for_each(|symbols| shaper.push(symbols, &mut samples));
                shaper.finish(&mut samples);
                assert!(samples == whole, "{shape:?} {backend:?}");
            }
            assert!(shaped(Backend::best(), shape, &[]).is_empty());
        }
    }
}
