//! A filter whose output can be taken at any instants, between the samples too.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f64x4};
use fearless_simd_macros::simd;

use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::Symbol;

/// Instants are fixed-point numbers with this many bits after the point.
const FRACTION_BITS: u32 = 32;

/// Four taps. Each stands twice, for I and for Q.
#[repr(align(32))]
struct Taps([f32; 8]);

pub struct Filter {
    /// A row for each phase.
    taps: Vec<Taps>,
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
            Taps(std::array::from_fn(|lane| four[lane / 2]))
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

    /// The length of a row. That it is a small number saves checks of the bounds.
    #[inline(always)]
    fn vectors(&self) -> usize {
        (self.half / 2) as u32 as usize
    }

    /// The taps and the samples of the output whose first tap lies at `instant`.
    #[inline(always)]
    fn operands<'a>(&'a self, input: &'a [f32], instant: u64) -> (&'a [Taps], &'a [[f32; 8]]) {
        let (sample, vectors) = ((instant >> FRACTION_BITS) as usize, self.vectors());
        let phase = (instant >> (FRACTION_BITS - self.phase_bits)) as usize & ((1 << self.phase_bits) - 1);
        let (first_tap, first_value) = (phase * vectors, 2 * sample);
        (&self.taps[first_tap..first_tap + vectors], input[first_value..first_value + 8 * vectors].as_chunks().0)
    }
}

/// The sum of the four complex numbers in each of `vectors`.
#[inline(always)]
pub fn totals<S: Simd>([a, b, c, d]: [f32x8<S>; 4]) -> f32x8<S> {
    let (a, b, c, d) = (a.split(), b.split(), c.split(), d.split());
    let first: f64x4<S> = (a.0.combine(c.0) + a.1.combine(c.1)).bitcast();
    let second: f64x4<S> = (b.0.combine(d.0) + b.1.combine(d.1)).bitcast();
    let (first, second) = (first.split(), second.split());
    let even = first.0.zip_low(second.0).combine(first.1.zip_low(second.1));
    let odd = first.0.zip_high(second.0).combine(first.1.zip_high(second.1));
    even.bitcast::<f32x8<S>>() + odd.bitcast::<f32x8<S>>()
}

#[inline(always)]
fn product<S: Simd>(simd: S, (taps, samples): (&[Taps], &[[f32; 8]]), index: usize) -> f32x8<S> {
    f32x8::from_slice(simd, &taps[index].0) * f32x8::from_slice(simd, &samples[index])
}

#[inline(always)]
fn four_outputs<S: Simd>(simd: S, filter: &Filter, input: &[f32], instants: [u64; 4]) -> [f32; 8] {
    let (a, b) = (filter.operands(input, instants[0]), filter.operands(input, instants[1]));
    let (c, d) = (filter.operands(input, instants[2]), filter.operands(input, instants[3]));
    let mut sums = [f32x8::splat(simd, 0.0); 4];
    for index in 0..filter.vectors() {
        // A loop over the four is not always unrolled, and then keeps the sums in memory.
        sums[0] += product(simd, a, index);
        sums[1] += product(simd, b, index);
        sums[2] += product(simd, c, index);
        sums[3] += product(simd, d, index);
    }
    totals(sums).into()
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
