//! The two edges of a carrier's spectrum, as signals of their own.
//!
//! In its roll-off regions a carrier holds each frequency of its symbols twice, one symbol rate apart. So the upper edge
//! times the conjugate of the lower one is a steady tone: its frequency gives the symbol rate, and its phase the
//! timing. Noise and neighbouring carriers add nothing steady to it.

use std::f64::consts::PI;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::filter::totals;
use crate::bits::Backend;
use crate::bits::backend::with_simd;
use crate::modem::complex::Complex;
use crate::modem::{Rotation, Symbol, math};

/// The half-width of a Hann pulse, times the width of the roll-off region that its spectrum matches best.
const MATCHED_HALF_WIDTH: f64 = 1.08;
/// Its outputs are taken this many half-widths apart, which loses next to nothing.
const SPACING: f64 = 0.7;

/// Four taps of a low-pass filter, times the cosine and the sine of an edge's frequency. Each stands twice.
#[repr(align(64))]
struct Taps([[f32; 8]; 2]);

/// A pair of filters at opposite frequencies, which share their multiplications.
pub struct EdgeFilter {
    taps: Vec<Taps>,
    /// The frequency from the lower edge to the upper, in cycles per sample.
    pub gap: f64,
    /// The samples from one output to the next.
    pub step: usize,
}

impl EdgeFilter {
    /// `response` is that of the low-pass filter, within `half_width` samples of its centre.
    pub fn new(gap: f64, half_width: f64, step: usize, response: impl Fn(f64) -> f64) -> Self {
        let half = (half_width.round() as usize).next_multiple_of(2).max(2);
        let tap = |index: usize| {
            let time = index as f64 + 0.5 - half as f64;
            Complex::turn(gap / 2.0 * time) * if time.abs() < half_width { response(time) as f32 } else { 0.0 }
        };
        let vector = |first: usize| {
            let four: [Complex; 4] = std::array::from_fn(|index| tap(first + index));
            Taps([std::array::from_fn(|lane| four[lane / 2].re), std::array::from_fn(|lane| four[lane / 2].im)])
        };
        Self { taps: (0..2 * half).step_by(4).map(vector).collect(), gap, step }
    }

    /// For roll-off regions that are so many cycles per sample wide.
    pub fn matched(gap: f64, width: f64) -> Self {
        let half_width = MATCHED_HALF_WIDTH / width;
        let hann = |time: f64| (1.0 + libm::cos(PI * time / half_width)) / (2.0 * half_width);
        Self::new(gap, half_width, ((SPACING * half_width).round() as usize).max(1), hann)
    }

    /// An output needs the input for this many samples on either side.
    pub fn reach(&self) -> usize {
        2 * self.taps.len()
    }

    /// Fills `upper` and `lower`, which are equally long, with the edges from sample `first` on, each moved to frequency
    /// 0. A tone at the frequency of the gap has made so many `turns` by then.
    pub fn run(
        &self,
        backend: Backend,
        samples: &[Symbol],
        first: usize,
        turns: f64,
        [upper, lower]: [&mut [Symbol]; 2],
    ) {
        let input = samples[first - self.reach()..].as_flattened();
        with_simd!(backend, simd => run(simd, self, input, upper, lower));
        // The taps' centre lies half a sample early.
        let (phase, frequency) = ((turns - self.gap / 2.0) / 2.0, self.gap * self.step as f64 / 2.0);
        Rotation { phase: -phase, frequency: -frequency, ..Rotation::NONE }.apply(backend, upper);
        Rotation { phase, frequency, ..Rotation::NONE }.apply(backend, lower);
    }
}

/// The upper and the lower edge at four outputs, whose samples start at these values of `input`.
#[inline(always)]
fn four_outputs<S: Simd>(simd: S, taps: &[Taps], input: &[f32], [a, b, c, d]: [usize; 4]) -> [[f32; 8]; 2] {
    let samples = |first: usize| &input[first..].as_chunks::<8>().0[..taps.len()];
    let (a, b, c, d) = (samples(a), samples(b), samples(c), samples(d));
    let [mut even, mut odd] = [[f32x8::splat(simd, 0.0); 4]; 2];
    for (index, Taps([cos, sin])) in taps.iter().enumerate() {
        let (cos, sin) = (f32x8::from_slice(simd, cos), f32x8::from_slice(simd, sin));
        let (a, b) = (f32x8::from_slice(simd, &a[index]), f32x8::from_slice(simd, &b[index]));
        let (c, d) = (f32x8::from_slice(simd, &c[index]), f32x8::from_slice(simd, &d[index]));
        even = [even[0] + a * cos, even[1] + b * cos, even[2] + c * cos, even[3] + d * cos];
        odd = [odd[0] + a * sin, odd[1] + b * sin, odd[2] + c * sin, odd[3] + d * sin];
    }
    let times_j = math::swapped(totals(odd)) * f32x8::from_fn(simd, |lane| [-1.0, 1.0][lane % 2]);
    let even = totals(even);
    [(even - times_j).into(), (even + times_j).into()]
}

#[simd]
fn run<S: Simd>(simd: S, filter: &EdgeFilter, input: &[f32], upper: &mut [Symbol], lower: &mut [Symbol]) {
    let (uppers, upper_rest) = upper.as_flattened_mut().as_chunks_mut::<8>();
    let (lowers, lower_rest) = lower.as_flattened_mut().as_chunks_mut::<8>();
    let (taps, step, mut first) = (&filter.taps[..], 2 * filter.step, 0);
    for (upper, lower) in uppers.iter_mut().zip(lowers) {
        [*upper, *lower] = four_outputs(simd, taps, input, [first, first + step, first + 2 * step, first + 3 * step]);
        first += 4 * step;
    }
    if let Some(last) = (upper_rest.len() / 2).checked_sub(1) {
        let edges = four_outputs(simd, taps, input, [first, first + last.min(1) * step, first + last * step, first]);
        upper_rest.copy_from_slice(&edges[0][..2 * last + 2]);
        lower_rest.copy_from_slice(&edges[1][..2 * last + 2]);
    }
}

/// The sum of each of `a` times the conjugate of its partner in `b`, added in an order that no back end can change.
pub fn correlation(backend: Backend, a: &[Symbol], b: &[Symbol]) -> Complex {
    let ((a, last_a), (b, last_b)) = (a.as_chunks(), b.as_chunks());
    let rest: Complex = last_a.iter().zip(last_b).map(|(&a, &b)| Complex::from(a) * Complex::from(b).conj()).sum();
    rest + with_simd!(backend, simd => correlate(simd, a, b))
}

#[simd]
fn correlate<S: Simd>(simd: S, a: &[[Symbol; 4]], b: &[[Symbol; 4]]) -> Complex {
    let [mut straight, mut crossed] = [f32x8::splat(simd, 0.0); 2];
    for (a, b) in a.iter().zip(b) {
        let (a, b) = (f32x8::from_slice(simd, a.as_flattened()), f32x8::from_slice(simd, b.as_flattened()));
        (straight, crossed) = (straight + a * b, crossed + a * math::swapped(b));
    }
    Complex { re: math::sum(straight), im: math::sum(crossed * f32x8::from_fn(simd, |lane| [-1.0, 1.0][lane % 2])) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_backend_gives_a_tone_at_each_edge_its_own_amplitude_and_phase() {
        let (gap, first, at_the_edges) = (0.43, 50, [Complex { re: 0.6, im: -0.8 }, Complex { re: -2.0, im: 0.5 }]);
        let sample = |time: f64| {
            let turn = Complex::turn(gap / 2.0 * time);
            let Complex { re, im } = at_the_edges[0] * turn + at_the_edges[1] * turn.conj();
            [re, im]
        };
        let (samples, filter) =
            (Vec::from_iter((0..1500).map(|time| sample(time.into()))), EdgeFilter::matched(gap, 0.06));
        for (backend, len) in Backend::available().flat_map(|backend| (100..104).map(move |len| (backend, len))) {
            let [mut upper, mut lower] = [(); 2].map(|()| vec![[0.0; 2]; len]);
            filter.run(backend, &samples, first, gap * first as f64, [&mut upper, &mut lower]);
            let is_near = |found: Complex, due: Complex| (found + due * -1.0).abs() < 0.01;
            assert!(upper.iter().all(|&value| is_near(value.into(), at_the_edges[0])), "{upper:?}");
            assert!(lower.iter().all(|&value| is_near(value.into(), at_the_edges[1])), "{lower:?}");
            let tone = correlation(backend, &upper, &lower) * (1.0 / len as f32);
            assert!(is_near(tone, at_the_edges[0] * at_the_edges[1].conj()), "{tone:?}");
        }
    }
}
