//! The power spectrum of a stretch of a recording.

use std::f32::consts::PI;

use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection};

use crate::math::to_db;
use crate::modem::Symbol;

/// A carrier of 1000 samples per symbol is 33 bins wide.
pub const BINS: usize = 1 << 15;

/// A Fourier transform of a power of two. It uses no vector instructions, so every CPU gives the same bits.
pub struct Transform {
    fft: Radix4<f32>,
    room: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Transform {
    pub fn new(len: usize) -> Self {
        let fft = Radix4::new(len, FftDirection::Forward);
        Self { room: Vec::with_capacity(len), scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()], fft }
    }

    /// The transform of `values` followed by zeros, from the lowest frequency, -1/2, up.
    pub fn of(&mut self, values: impl Iterator<Item = Symbol>) -> impl Iterator<Item = Symbol> + '_ {
        let len = rustfft::Length::len(&self.fft);
        self.room.clear();
        self.room.extend(values.map(|[re, im]| Complex32 { re, im }));
        self.room.resize(len, Complex32::ZERO);
        self.fft.process_with_scratch(&mut self.room, &mut self.scratch);
        self.room.rotate_left(len / 2);
        self.room.iter().map(|value| [value.re, value.im])
    }
}

/// A Hann window of unit energy.
pub fn hann(len: usize) -> Vec<f32> {
    let gain = (8.0 / (3.0 * len as f32)).sqrt();
    (0..len).map(|at| gain * libm::sinf(PI * (at as f32 + 0.5) / len as f32).powi(2)).collect()
}

pub fn windowed<'a>(samples: &'a [Symbol], window: &'a [f32]) -> impl Iterator<Item = Symbol> + 'a {
    samples.iter().zip(window).map(|(sample, weight)| sample.map(|value| value * weight))
}

#[derive(Clone)]
pub struct Spectrum {
    /// From -1/2 cycle per sample up, and summed over the segments.
    pub powers: Vec<f64>,
    /// A short segment counts for its share of a whole one.
    pub segments: f64,
}

impl Spectrum {
    pub fn add(&mut self, more: &Self) {
        self.powers.iter_mut().zip(&more.powers).for_each(|(power, more)| *power += more);
        self.segments += more.segments;
    }

    /// The mean power in each of `count` equal parts of the band, in dB below the strongest.
    pub fn levels_db(&self, count: usize) -> Vec<f64> {
        /// Silence is shown this far down.
        const LEAST_SHARE: f64 = 1e-12;
        let sums = Vec::from_iter(self.powers.chunks(BINS / count).map(|part| part.iter().sum::<f64>()));
        let most = sums.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        sums.iter().map(|sum| to_db((sum / most).max(LEAST_SHARE))).collect()
    }
}

pub struct Analyser {
    transform: Transform,
    window: Vec<f32>,
}

impl Analyser {
    pub fn new() -> Self {
        Self { transform: Transform::new(BINS), window: hann(BINS) }
    }

    /// The spectrum of `samples` times `amplitude`.
    pub fn spectrum(&mut self, samples: &[Symbol], amplitude: f32) -> Spectrum {
        let mut spectrum = Spectrum { powers: vec![0.0; BINS], segments: 0.0 };
        for segment in samples.chunks(BINS) {
            let (share, short);
            share = segment.len() as f64 / BINS as f64;
            short = (segment.len() < BINS).then(|| hann(segment.len()));
            let values = self.transform.of(windowed(segment, short.as_ref().unwrap_or(&self.window)));
            let gain = share * f64::from(amplitude).powi(2);
            for (power, [re, im]) in spectrum.powers.iter_mut().zip(values) {
                *power += gain * f64::from(re * re + im * im);
            }
            spectrum.segments += share;
        }
        spectrum
    }
}
