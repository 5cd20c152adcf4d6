//! A filter whose output can be taken at any instants, between the samples too.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f64x4};
use fearless_simd_macros::simd;

use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::Symbol;

/// Instants are fixed-point numbers with this many bits after the point.
const FRACTION_BITS: u32 = 32;

pub struct Filter {
    /// A row for each phase. Each tap stands twice, for I and for Q.
    taps: Vec<[f32; 8]>,
    /// The taps on either side of an instant, an even number.
    half: usize,
    phase_bits: u32,
}

impl Filter {
    /// `response` gives the weight of a sample that lies so many samples after the instant. It is asked only for those
    /// within `half_width`. Instants are rounded to one of at least `phases` between two samples.
    pub fn new(half_width: f64, phases: usize, response: impl Fn(f64) -> f64) -> Self {
        let (half, phases) = ((half_width.ceil() as usize).next_multiple_of(2).max(2), phases.next_power_of_two());
        let tap = |phase: usize, index: usize| {
            let time = (index + 1) as f64 - half as f64 - phase as f64 / phases as f64;
            if time.abs() < half_width { response(time) as f32 } else { 0.0 }
        };
        let vector = |phase: usize, first: usize| {
            let four: [f32; 4] = std::array::from_fn(|index| tap(phase, first + index));
            std::array::from_fn(|lane| four[lane / 2])
        };
        let rows = (0..phases).flat_map(|phase| (0..2 * half).step_by(4).map(move |first| (phase, first)));
        Self { taps: rows.map(|(phase, first)| vector(phase, first)).collect(), half, phase_bits: phases.ilog2() }
    }

    /// An instant needs the input for this many samples on either side.
    pub fn reach(&self) -> usize {
        self.half + 2
    }

    /// Fills `out` with the output at `first`, `first + step` and so on, which count samples from the start of `input`.
    /// All must be [`Self::reach`] away from its ends.
    pub fn run(&self, backend: Backend, input: &[Symbol], first: f64, step: f64, out: &mut [Symbol]) {
        let fixed = |samples: f64| (samples * (1u64 << FRACTION_BITS) as f64).round() as u64;
        // Half a phase makes the truncation round.
        let first = fixed(first + 1.0 - self.half as f64) + (1 << (FRACTION_BITS - self.phase_bits - 1));
        with_simd!(backend, simd => run(simd, self, input.as_flattened(), first, fixed(step), out));
    }

    /// The taps and the samples of the output whose first tap lies at `instant`.
    #[inline(always)]
    fn operands<'a>(&'a self, input: &'a [f32], instant: u64) -> (&'a [[f32; 8]], &'a [[f32; 8]]) {
        let (sample, vectors) = ((instant >> FRACTION_BITS) as usize, self.half / 2);
        let phase = (instant >> (FRACTION_BITS - self.phase_bits)) as usize & ((1 << self.phase_bits) - 1);
        (&self.taps[phase * vectors..][..vectors], &input[2 * sample..].as_chunks().0[..vectors])
    }
}

/// Adds neighbouring pairs of the complex numbers in `a` and `b`.
#[inline(always)]
fn add_pairs<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> f32x8<S> {
    let (even, odd) = a.bitcast::<f64x4<S>>().deinterleave(b.bitcast::<f64x4<S>>());
    even.bitcast::<f32x8<S>>() + odd.bitcast::<f32x8<S>>()
}

#[inline(always)]
fn product<S: Simd>(simd: S, (taps, samples): (&[[f32; 8]], &[[f32; 8]]), index: usize) -> f32x8<S> {
    f32x8::from_slice(simd, &taps[index]) * f32x8::from_slice(simd, &samples[index])
}

#[inline(always)]
fn four_outputs<S: Simd>(simd: S, filter: &Filter, input: &[f32], instants: [u64; 4]) -> [f32; 8] {
    let (a, b) = (filter.operands(input, instants[0]), filter.operands(input, instants[1]));
    let (c, d) = (filter.operands(input, instants[2]), filter.operands(input, instants[3]));
    let mut sums = [f32x8::splat(simd, 0.0); 4];
    for index in 0..filter.half / 2 {
        // A loop over the four is not always unrolled, and then keeps the sums in memory.
        sums[0] += product(simd, a, index);
        sums[1] += product(simd, b, index);
        sums[2] += product(simd, c, index);
        sums[3] += product(simd, d, index);
    }
    add_pairs(add_pairs(sums[0], sums[1]), add_pairs(sums[2], sums[3])).into()
}

#[simd]
fn run<S: Simd>(simd: S, filter: &Filter, input: &[f32], mut instant: u64, step: u64, out: &mut [Symbol]) {
    let (fours, rest) = out.as_flattened_mut().as_chunks_mut::<8>();
    for four in fours {
        *four = four_outputs(simd, filter, input, [instant, instant + step, instant + 2 * step, instant + 3 * step]);
        instant += 4 * step;
    }
    if let Some(last) = (rest.len() as u64 / 2).checked_sub(1) {
        let instants = [instant, instant + last.min(1) * step, instant + last * step, instant];
        rest.copy_from_slice(&four_outputs(simd, filter, input, instants)[..rest.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radio::pulse::low_pass;

    #[test]
    fn every_backend_interpolates_a_tone_between_its_samples_to_the_same_bits() {
        let tone = |time: f64| [libm::cos(0.9 * time) as f32, libm::sin(0.9 * time) as f32];
        let input = Vec::from_iter((0..400).map(|sample| tone(f64::from(sample))));
        let filter = Filter::new(9.0, 1024, |time| low_pass(0.5, 9.0, time));
        for len in 100..104 {
            let outputs = Vec::from_iter(Backend::available().map(|backend| {
                let mut out = vec![[0.0; 2]; len];
                filter.run(backend, &input, filter.reach() as f64, 3.217, &mut out);
                out
            }));
            assert!(outputs.iter().all(|out| *out == outputs[0]));
            for (index, [i, q]) in outputs[0].iter().enumerate() {
                let expected = tone(filter.reach() as f64 + 3.217 * index as f64);
                assert!((i - expected[0]).hypot(q - expected[1]) < 1e-3, "{index}");
            }
        }
    }
}
