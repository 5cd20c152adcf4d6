//! What a link does to a signal's samples: a clock error, a carrier that moves and wanders, and noise.

use super::filter::Filter;
use super::interpolator::{Instants, Interpolator};
use super::pulse::low_pass;
use crate::bits::Backend;
use crate::modem::rotation::turn_each;
use crate::modem::{Level, Noise, Symbol};

/// The samples to either side from which one is interpolated. The filter is then flat up to 0.457 cycles per sample.
const HALF_WIDTH: f64 = 32.0;
/// Rounding an instant to one of this many between two samples adds noise over 64 dB below the signal.
const PHASES: usize = 1024;
/// The carrier's phase is worked out for this many samples at a time, which stay in the cache.
const RUN: usize = 1024;

/// They act in the order of the fields. Time is counted in symbols, from the first sample.
#[derive(Clone, Copy, Debug)]
pub struct Impairments {
    /// Of the input.
    pub samples_per_symbol: f64,
    /// By how many parts per million the receiver's clock is fast, and so gives more samples for each symbol.
    pub ppm: f64,
    /// What that grows by with each symbol, to first order.
    pub ppm_change: f64,
    /// In whole turns.
    pub phase: f64,
    /// In cycles per symbol.
    pub frequency: f64,
    /// What the frequency grows by with each symbol.
    pub drift: f64,
    /// What the drift grows by with each symbol, which bends the track as a satellite's pass does.
    pub drift_change: f64,
    /// The phase takes a random walk, whose standard deviation is this many degrees after one symbol.
    pub phase_noise_degrees: f64,
    /// White noise, for an input whose samples have a mean power of 1.
    pub esn0_db: Option<f64>,
    pub seed: u64,
}

impl Impairments {
    pub const NONE: Self = Self {
        samples_per_symbol: 1.0,
        ppm: 0.0,
        ppm_change: 0.0,
        phase: 0.0,
        frequency: 0.0,
        drift: 0.0,
        drift_change: 0.0,
        phase_noise_degrees: 0.0,
        esn0_db: None,
        seed: 0,
    };

    fn samples_per_symbol_out(&self) -> f64 {
        self.samples_per_symbol * (1.0 + 1e-6 * self.ppm)
    }

    /// The noise's power in each sample. It fills the whole band, of which a matched filter passes one symbol rate.
    pub fn noise_power(&self) -> f64 {
        self.esn0_db.map_or(0.0, |db| self.samples_per_symbol_out() / f64::from(Level::at_esn0_db(db).esn0))
    }

    /// The carrier's phase in turns, apart from its random walk.
    fn phase_at(&self, time: f64) -> f64 {
        self.phase + time * (self.frequency + time * (self.drift * 0.5 + time * (self.drift_change / 6.0)))
    }

    fn moves_the_phase(&self) -> bool {
        [self.phase, self.frequency, self.drift, self.drift_change, self.phase_noise_degrees] != [0.0; 5]
    }
}

/// Impairs an endless signal. The pieces in which it comes change nothing.
pub struct Impairer {
    backend: Backend,
    impairments: Impairments,
    /// `None` if the clock is exact.
    resampler: Option<Interpolator>,
    samples_out: u64,
    phase_steps: Noise,
    /// How far the phase has walked, in turns.
    walked: f64,
    noise: Noise,
}

impl Impairer {
    pub fn new(backend: Backend, impairments: Impairments) -> Self {
        let Impairments { samples_per_symbol, ppm, ppm_change, seed, .. } = impairments;
        let resampler = (ppm != 0.0 || ppm_change != 0.0).then(|| {
            let (step, step_change) = (1.0 / (1.0 + 1e-6 * ppm), -1e-6 * ppm_change / samples_per_symbol);
            let filter = Filter::new(HALF_WIDTH, PHASES, |time| low_pass(0.5, HALF_WIDTH, time));
            Interpolator::new(backend, filter, Instants { first: 0.0, step, step_change })
        });
        let [noise, phase_steps] = [0, 1].map(|stream| Noise::new(backend, seed, stream));
        Self { backend, impairments, resampler, samples_out: 0, phase_steps, walked: 0.0, noise }
    }

    /// Takes the next samples, and appends those that come out.
    pub fn push(&mut self, samples: &[Symbol], out: &mut Vec<Symbol>) {
        let start = out.len();
        match &mut self.resampler {
            Some(resampler) => resampler.push(samples, out),
            None => out.extend_from_slice(samples),
        }
        self.disturb(&mut out[start..]);
    }

    /// Appends the remaining samples.
    pub fn finish(mut self, out: &mut Vec<Symbol>) {
        let start = out.len();
        if let Some(resampler) = self.resampler.take() {
            resampler.finish(0.0, out);
        }
        self.disturb(&mut out[start..]);
    }

    fn disturb(&mut self, samples: &mut [Symbol]) {
        let sigma = (self.impairments.noise_power() / 2.0).sqrt() as f32;
        for run in samples.chunks_mut(RUN) {
            if self.impairments.moves_the_phase() {
                self.turn(run);
            }
            if sigma > 0.0 {
                self.noise.add(sigma, run.as_flattened_mut());
            }
            self.samples_out += run.len() as u64;
        }
    }

    fn turn(&mut self, run: &mut [Symbol]) {
        let (impairments, turns) = (self.impairments, &mut [0.0; RUN][..run.len()]);
        let period = 1.0 / impairments.samples_per_symbol_out();
        if impairments.phase_noise_degrees > 0.0 {
            self.phase_steps.add((impairments.phase_noise_degrees / 360.0 * period.sqrt()) as f32, turns);
        }
        // Each step of the walk is replaced by the phase of its sample.
        for (sample, turn) in (self.samples_out..).zip(turns.iter_mut()) {
            self.walked += f64::from(*turn);
            let phase = impairments.phase_at(sample as f64 * period) + self.walked;
            *turn = (phase - phase as i64 as f64) as f32;
        }
        turn_each(self.backend, turns, run);
    }
}

/// All that comes out for these samples.
pub fn impaired(backend: Backend, impairments: Impairments, samples: &[Symbol]) -> Vec<Symbol> {
    let (mut impairer, mut out) = (Impairer::new(backend, impairments), Vec::with_capacity(samples.len()));
    impairer.push(samples, &mut out);
    impairer.finish(&mut out);
    out
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const AT_2_5: Impairments = Impairments { samples_per_symbol: 2.5, ..Impairments::NONE };

    fn at_turns(turns: f64) -> Symbol {
        [(TAU * turns).cos() as f32, (TAU * turns).sin() as f32]
    }

    fn distance(a: Symbol, b: Symbol) -> f32 {
        (a[0] - b[0]).hypot(a[1] - b[1])
    }

    fn of_a_constant(impairments: Impairments, len: usize) -> Vec<Symbol> {
        impaired(Backend::best(), impairments, &vec![[1.0, 0.0]; len])
    }

    #[test]
    fn a_fast_clock_gives_more_samples_of_a_lower_tone() {
        let tone = Vec::from_iter((0..50_000).map(|sample| at_turns(0.43 * f64::from(sample))));
        for (ppm, ppm_change, len) in [(200.0, 0.0, 50_009), (-1000.0, 0.0, 49_950), (0.0, 0.005, 50_002)] {
            let out = impaired(Backend::best(), Impairments { ppm, ppm_change, ..AT_2_5 }, &tone);
            assert_eq!(out.len(), len);
            let mut time = 0.0;
            for (index, &sample) in out.iter().enumerate() {
                let is_inside = (32..len - 32).contains(&index);
                assert!(!is_inside || distance(sample, at_turns(0.43 * time)) < 5e-3, "{ppm} ppm, sample {index}");
                time += 1.0 / (1.0 + 1e-6 * (ppm + ppm_change * time / 2.5));
            }
        }
    }

    #[test]
    fn the_carrier_follows_its_track() {
        let track = Impairments { phase: 0.3, frequency: -0.9, drift: 2e-6, drift_change: -1e-10, ..AT_2_5 };
        let (mut phase, mut frequency, mut drift) = (track.phase, track.frequency, track.drift);
        for sample in of_a_constant(track, 100_003) {
            assert!(distance(sample, at_turns(phase)) < 1e-4);
            // The trapezoidal rule, over one sample.
            let next_drift = drift + 0.4 * track.drift_change;
            let next_frequency = frequency + 0.2 * (drift + next_drift);
            (phase, frequency, drift) = (phase + 0.2 * (frequency + next_frequency), next_frequency, next_drift);
        }
    }

    #[test]
    fn the_variance_of_the_phase_grows_with_the_symbols() {
        let out = of_a_constant(Impairments { phase_noise_degrees: 0.5, ..AT_2_5 }, 1_000_000);
        for (symbols, lag) in [(2.0, 5), (40.0, 100)] {
            let degrees = |[a, b]: Symbol, [c, d]: Symbol| f64::from((a * d - b * c).atan2(a * c + b * d).to_degrees());
            let squares = out.iter().zip(&out[lag..]).map(|(&from, &to)| degrees(from, to).powi(2));
            let variance = squares.sum::<f64>() / (out.len() - lag) as f64;
            assert!((variance / (0.25 * symbols) - 1.0).abs() < 0.04, "{variance} after {symbols} symbols");
        }
    }

    #[test]
    fn a_filter_matched_to_square_pulses_measures_the_esn0() {
        let impairments = Impairments { samples_per_symbol: 4.0, esn0_db: Some(3.0), ..Impairments::NONE };
        let out = of_a_constant(impairments, 800_000);
        let mean = |symbol: &[Symbol]| [0, 1].map(|part| symbol.iter().map(|sample| sample[part]).sum::<f32>() / 4.0);
        let noise: f64 = out.chunks(4).map(|symbol| f64::from(distance(mean(symbol), [1.0, 0.0])).powi(2)).sum();
        assert!((10.0 * (200_000.0 / noise).log10() - 3.0).abs() < 0.04);
    }

    #[test]
    fn only_the_seed_changes_the_samples_and_neither_the_backend_nor_the_pieces() {
        let tone = Vec::from_iter((0..5003).map(|sample| at_turns(0.1 * f64::from(sample))));
        let all = Impairments { ppm: 50.0, drift: 1e-7, phase_noise_degrees: 0.3, esn0_db: Some(5.0), ..AT_2_5 };
        for impairments in [all, Impairments { ppm: 0.0, ..all }] {
            let whole = impaired(Backend::best(), impairments, &tone);
            for (backend, piece) in Backend::available().zip([1, 37, 1500].into_iter().cycle()) {
                let (mut impairer, mut out) = (Impairer::new(backend, impairments), Vec::new());
                tone.chunks(piece).for_each(|samples| impairer.push(samples, &mut out));
                impairer.finish(&mut out);
                assert!(out == whole, "{backend:?}");
            }
            assert!(impaired(Backend::best(), Impairments { seed: 1, ..impairments }, &tone) != whole);
        }
    }
}
