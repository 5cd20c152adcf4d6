//! A recording's samples, and making them fit to work on.

use std::ops::Range;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::Symbol;
use crate::modem::complex::Complex;
use crate::modem::level::Moments;

/// A value of this many times the recording's usual amplitude is no signal, and counts as 0.
const WILD: f32 = 100.0;

/// What has come of a recording. Positions count samples from its start.
///
/// Whoever reads it first says how far it needs it. If it is then shorter than that, it has ended.
pub trait Samples: Sync {
    fn end(&self) -> i64;

    /// Makes `out` the samples in `range`, with NaN for those that are not there.
    fn read(&self, range: Range<i64>, out: &mut Vec<Symbol>);

    /// The least and the greatest value of its type of number, if that is an integer.
    fn full_scale(&self) -> Option<[f32; 2]>;
}

/// A recording's mean, which is a radio's DC spike, and its amplitude about that.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    pub mean: Complex,
    /// 0 for silence.
    pub rms: f32,
}

impl Standing {
    /// Measures `samples`, and normalises them by what it finds.
    pub fn of(backend: Backend, samples: &mut [Symbol]) -> Self {
        let rms = |samples: &[Symbol]| Moments::of(backend, samples).map_or(0.0, |moments| moments.rms);
        let rough = Self { mean: Complex::default(), rms: rms(samples) };
        let mean = rough.normalise(backend, samples);
        if rough.rms == 0.0 {
            return rough;
        }
        // The spike may be far stronger than anything else.
        let without_it = Self { mean: mean * (1.0 / rough.rms), rms: 1.0 };
        without_it.normalise(backend, samples);
        let share = Self { mean: Complex::default(), rms: rms(samples) };
        share.normalise(backend, samples);
        Self { mean, rms: rough.rms * share.rms }
    }

    /// Takes the mean off `samples` and divides them by the amplitude. Wild values become 0. Returns their own mean.
    pub fn normalise(self, backend: Backend, samples: &mut [Symbol]) -> Complex {
        let (gain, count) = (1.0 / self.rms, samples.len().max(1) as f32);
        let (fours, rest) = samples.as_flattened_mut().as_chunks_mut();
        let mut last = [[f32::NAN; 8]];
        last[0][..rest.len()].copy_from_slice(rest);
        let sums = [fours, &mut last].map(|fours| with_simd!(backend, simd => normalise(simd, self.mean, gain, fours)));
        rest.copy_from_slice(&last[0][..rest.len()]);
        self.mean + (sums[0] + sums[1]) * (self.rms / count)
    }
}

/// Returns the sum of the results.
#[simd]
fn normalise<S: Simd>(simd: S, mean: Complex, gain: f32, fours: &mut [[f32; 8]]) -> Complex {
    let (zero, mean) = (f32x8::splat(simd, 0.0), f32x8::from_fn(simd, |lane| [mean.re, mean.im][lane % 2]));
    let mut sum = zero;
    for four in fours {
        let values = (f32x8::from_slice(simd, four) - mean) * gain;
        let values = values.abs().simd_lt(WILD).select(values, zero);
        (*four, sum) = (values.into(), sum + values);
    }
    Complex { re: (sum[0] + sum[4]) + (sum[2] + sum[6]), im: (sum[1] + sum[5]) + (sum[3] + sum[7]) }
}
