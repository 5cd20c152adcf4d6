//! Giving LLRs of unknown scale a scale.
//!
//! The scale matters only near the code's threshold, and there the LLRs' information is known: it is the
//! threshold's. So a frame is scaled until its magnitudes claim that much. This needs no model of the channel, and
//! serves Gaussian LLRs, fading, any constellation's, hard decisions and erasures alike. A stronger signal comes
//! out smaller than its true LLRs, which it can afford.

use std::f64::consts::LN_2;
use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8};
use fearless_simd_macros::simd;

use super::backend::with_simd;
use super::soft::STEPS_PER_LLR;
use super::{Backend, Soft, Values};
use crate::math::{from_db, solve};

/// One value in this many is sampled, within the two limits. `MOST_SAMPLES` leave the scale uncertain by 2% at rate 1/2
/// and 5% at rate 9/10. `FEWEST_SAMPLES` leave three times that, which does not show in a short code's wide waterfall.
const SAMPLED_ONE_IN: usize = 8;
const FEWEST_SAMPLES: usize = 256;
const MOST_SAMPLES: usize = 2048;

/// Samples come in runs, so that few cache lines are touched.
const RUN: usize = 32;

/// Bytes whose gain comes out this close to that of `STEPS_PER_LLR` are taken as they are, which saves converting them.
const NEARLY_STEPS: RangeInclusive<f32> = 0.93..=1.07;

/// A float's magnitude is counted under its exponent and first three bits: eight bins to an octave, over the whole
/// range. Under fading the weak values, which alone decide the gain, lie octaves below the typical one.
const DROPPED_BITS: u32 = 20;
const BINS_PER_OCTAVE: usize = 1 << (f32::MANTISSA_DIGITS - 1 - DROPPED_BITS);
const FLOAT_BINS: usize = 1 << (31 - DROPPED_BITS);

/// The magnitude that each bin stands for. Bytes have a bin for each but 0.
static BYTE_SIZES: LazyLock<[f32; 128]> = LazyLock::new(|| std::array::from_fn(|bin| (bin + 1) as f32));
static FLOAT_SIZES: LazyLock<[f32; FLOAT_BINS]> =
    LazyLock::new(|| std::array::from_fn(|bin| f32::from_bits(((bin as u32) << DROPPED_BITS).min(f32::MAX.to_bits()))));

/// Smaller floats count as 0, so that no gain overflows.
const SMALLEST_SIZE: f32 = 1e-35;

/// Infinities count as this many octaves above the largest finite value.
const INFINITE_OCTAVES: usize = 3;

/// The search for the gain starts by giving this LLR to the *weak magnitude*: the quantile of the non-zero magnitudes
/// at the entropy aimed at. At the threshold its true LLR is from 1.7 at rate 1/4 to 2.8 at 9/10, and a little more
/// with fading.
const USUAL_WEAK_LLR: f32 = 2.5;

/// With too many zeros no gain is enough. The weak magnitude then becomes this LLR, where int8 decoders saturate.
const MOST_WEAK_LLR: f32 = 12.0;

/// Newton's steps on the logarithm of the gain are at most a factor of two, and end with one under 10%, which leaves
/// an error far below that of sampling.
const MOST_STEPS: usize = 8;
const LARGEST_STEP: f32 = std::f32::consts::LN_2;
const LAST_STEP: f32 = 0.1;

/// Bins whose entropies are worked out side by side.
const TOGETHER: usize = 8;

/// The entropy, in bits, of a bit with this LLR.
fn entropy(llr: f64) -> f64 {
    let odds = (-llr.abs()).exp();
    (odds.ln_1p() + llr.abs() * odds / (1.0 + odds)) / LN_2
}

/// The sum of the entropies of `counts[bin]` bits with the LLR `gain * sizes[bin]`, and minus its derivative by the
/// gain's logarithm. A fitted rational function stands for `entropy`, within 2% up to an LLR of 7.
#[simd]
fn total_entropy<S: Simd>(simd: S, counts: &[i32], sizes: &[f32], gain: f32) -> (f32, f32) {
    let (mut entropies, mut slopes) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 0.0));
    for (counts, sizes) in counts.as_chunks::<TOGETHER>().0.iter().zip(sizes.as_chunks::<TOGETHER>().0) {
        // The lower limit keeps the powers from becoming subnormal, which is slow.
        let llr = (f32x8::from_slice(simd, sizes) * gain).max(0.001).min(40.0);
        let (square, fourth) = (llr * llr, (llr * llr) * (llr * llr));
        let (low, middle, high) = (square * 0.1731, fourth * 0.01269, fourth * fourth * 9.861e-6);
        let entropy = f32x8::splat(simd, 1.0) / (low + middle + high + 1.0);
        let counted = i32x8::from_slice(simd, counts).to_float::<f32x8<S>>() * entropy;
        entropies += counted;
        slopes += counted * entropy * (low * 2.0 + middle * 4.0 + high * 8.0);
    }
    (entropies.to_array().iter().sum(), slopes.to_array().iter().sum())
}

/// The values that stand for a frame of `len`: runs that are spread evenly over it.
pub fn sample_runs(len: usize) -> impl Iterator<Item = Range<usize>> {
    let runs = (len / SAMPLED_ONE_IN).clamp(FEWEST_SAMPLES, MOST_SAMPLES) / RUN;
    let stride = (len / runs).max(RUN);
    (0..runs).map(move |run| (run * stride).min(len)..(run * stride + RUN).min(len))
}

/// The information, in bits, of each bit of a QPSK symbol in Gaussian noise.
pub fn qpsk_information(esn0_db: f64) -> f64 {
    // The LLR is normal, with twice its mean for a variance. The trapezoid rule is all but exact on such a curve.
    let mean = 2.0 * from_db(esn0_db);
    let term = |x: f64| (-x * x / 2.0).exp() * entropy(mean + x * (2.0 * mean).sqrt());
    1.0 - (-24..=24).map(|i| term(f64::from(i) / 4.0)).sum::<f64>() / 4.0 / std::f64::consts::TAU.sqrt()
}

/// The Es/N0 at which each bit of a QPSK symbol carries `information`.
pub fn qpsk_esn0_db(information: f64) -> f64 {
    solve(information, (-40.0, 14.0), qpsk_information)
}

/// The positions of up to `count` values spread evenly over `len`, in step with no constellation's bits.
pub fn sample_positions(len: usize, count: usize) -> impl Iterator<Item = usize> + Clone {
    let stride = (1..=len.div_ceil(count).max(1)).rev().find(|stride| [2, 3, 5, 7].iter().all(|p| stride % p != 0));
    (0..len).step_by(stride.unwrap_or(1))
}

/// Chooses the gain of each frame of one code.
#[derive(Clone, Copy, Debug)]
pub struct Scaler {
    /// The mean entropy of a bit at the code's threshold.
    entropy: f32,
    /// The LLR of a hard decision with that entropy.
    hard_llr: f32,
    signs_only: bool,
    /// Every back end gives the same gain.
    backend: Backend,
}

impl Scaler {
    /// For a code that starts to work where each received bit carries `information`.
    pub fn new(information: f64) -> Self {
        let hard_llr = solve(information, (0.0, 12.0), |llr| 1.0 - entropy(llr)) as f32;
        Self { entropy: (1.0 - information) as f32, hard_llr, signs_only: false, backend: Backend::best() }
    }

    /// Scales soft values until each claims `information`. Hard decisions keep their LLR.
    pub fn aiming_at(self, information: f64) -> Self {
        Self { entropy: (1.0 - information) as f32, ..self }
    }

    /// For a decoder that ignores magnitudes, and would take less time over a frame than fitting it does.
    pub fn signs_only(self) -> Self {
        Self { signs_only: true, ..self }
    }

    /// The share of hard decisions that are wrong at the threshold.
    pub fn hard_error_rate(&self) -> f64 {
        1.0 / (1.0 + f64::from(self.hard_llr).exp())
    }

    /// `values` with the gain that suits them, negative if they are `inverted`.
    pub fn fit<'a>(&self, values: Values<'a>, inverted: bool) -> Soft<'a> {
        if self.signs_only {
            // Large, so that no value but 0 looks like silence.
            return Soft { values, gain: if inverted { -1e30 } else { 1e30 } };
        }
        let gain = match values {
            Values::Bits { .. } => self.hard_llr,
            Values::I8(values) => self.gain_of_bytes(values),
            Values::F32(values) => self.gain_of_floats(values),
        };
        Soft { values, gain: if inverted { -gain } else { gain } }
    }

    fn gain_of_bytes(&self, values: &[i8]) -> f32 {
        let runs = || sample_runs(values.len()).map(|run| &values[run]);
        // This quick pass comes first, so that the runs are fetched from memory side by side.
        let largest =
            runs().map(|run| run.iter().fold(0, |most, value| value.unsigned_abs().max(most))).fold(0, u8::max);
        let mut counts = [0; 256];
        for run in runs() {
            run.iter().for_each(|value| counts[usize::from(value.cast_unsigned())] += 1);
        }
        // The negative values join the positive ones of their size. -128 is in its place already.
        let (positive, negative) = counts.split_at_mut(128);
        let pairs = positive[1..].iter_mut().zip(negative.iter().rev()).take(largest.into());
        pairs.for_each(|(count, others)| *count += others);
        let bins = &counts[1..=usize::from(largest).next_multiple_of(TOGETHER)];
        let gain = self.gain_of_bins(counts[0], bins, &*BYTE_SIZES);
        if NEARLY_STEPS.contains(&(gain * STEPS_PER_LLR)) { 1.0 / STEPS_PER_LLR } else { gain }
    }

    fn gain_of_floats(&self, values: &[f32]) -> f32 {
        let (mut counts, mut unknown, mut infinite) = ([0; FLOAT_BINS], 0, 0);
        let (mut first, mut last) = (FLOAT_BINS, 0);
        for size in sample_runs(values.len()).flat_map(|run| &values[run]).map(|value| value.abs()) {
            if (SMALLEST_SIZE..f32::INFINITY).contains(&size) {
                let bin = ((size.to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS) as usize;
                counts[bin] += 1;
                (first, last) = (first.min(bin), last.max(bin));
            } else if size.is_infinite() {
                infinite += 1;
            } else {
                unknown += 1;
            }
        }
        if first > last {
            return 1.0;
        }
        let last = (last + INFINITE_OCTAVES * BINS_PER_OCTAVE).min(FLOAT_BINS - 1);
        counts[last] += infinite;
        let first = first - first % TOGETHER;
        self.gain_of_bins(unknown, &counts[first..(last + 1).next_multiple_of(TOGETHER)], &FLOAT_SIZES[first..])
    }

    /// The gain at which some values have the threshold's mean entropy: `unknown` zeros, and `counts[bin]` values of
    /// magnitude `sizes[bin]`, which rises with `bin`. The bins are a multiple of `TOGETHER`.
    fn gain_of_bins(&self, unknown: i32, counts: &[i32], sizes: &[f32]) -> f32 {
        let (unknown, known) = (unknown as f32, counts.iter().sum::<i32>() as f32);
        let (mut so_far, weak_values) = (0, (self.entropy * known) as i32);
        let is_weak = |count: &i32| {
            so_far += count;
            so_far > weak_values
        };
        let Some(weak) = counts.iter().position(is_weak).map(|bin| sizes[bin]) else { return 1.0 };
        let (target, mut gain) = (self.entropy * (known + unknown), USUAL_WEAK_LLR / weak);
        // Newton's method on the logarithms, which are nearly in proportion.
        for _ in 0..MOST_STEPS {
            let (entropy, slope) = with_simd!(self.backend, simd => total_entropy(simd, counts, sizes, gain));
            let (entropy, slope) = (entropy + unknown + 1e-6, slope + 1e-6);
            let step = ((entropy / target).ln() * entropy / slope).clamp(-LARGEST_STEP, LARGEST_STEP);
            gain = (gain * step.exp()).min(MOST_WEAK_LLR / weak);
            if step.abs() < LAST_STEP {
                break;
            }
        }
        gain
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn capacity_matches_the_published_limits() {
        assert!((qpsk_esn0_db(0.5) - 0.187).abs() < 0.002);
        assert!((qpsk_esn0_db(0.75) - 3.387).abs() < 0.005);
        // A binary symmetric channel has capacity 1/2 at p = 0.110.
        assert!((Scaler::new(0.5).hard_error_rate() - 0.110).abs() < 0.0005);
    }

    #[test]
    fn the_quick_entropy_follows_the_true_one() {
        let of_one = |backend: Backend, llr: f64| with_simd!(backend, simd => total_entropy(simd, &[0, 0, 0, 1, 0, 0, 0, 0], &[0.5; 8], 2.0 * llr as f32));
        for llr in (0..=70).map(|tenths| f64::from(tenths) / 10.0) {
            let ((quick, slope), rise) = (of_one(Backend::best(), llr), of_one(Backend::best(), llr * 0.99).0);
            assert!((f64::from(quick) / entropy(llr) - 1.0).abs() < 0.02, "{llr}");
            assert!((slope - (rise - quick) / 0.01).abs() < 0.01, "{llr}");
            assert!(Backend::available().all(|backend| of_one(backend, llr) == (quick, slope)), "{llr}");
        }
    }

    #[test]
    fn llrs_at_the_threshold_get_their_true_scale_back() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(6);
        for esn0_db in [-3.0, 0.8, 6.2] {
            let (scaler, mean) = (Scaler::new(qpsk_information(esn0_db)), 2.0 * 10f32.powf(esn0_db as f32 / 10.0));
            let mut normal = || (0..12).map(|_| rng.random::<f32>()).sum::<f32>() - 6.0;
            let llrs: Vec<f32> = (0..64800).map(|_| mean + normal() * (2.0 * mean).sqrt()).collect();
            for scale in [1e-20, 0.001, 1.0, 7.0, 1000.0] {
                let mut stored: Vec<f32> = llrs.iter().map(|llr| llr * scale).collect();
                (stored[0], stored[31], stored[62]) = (f32::NAN, f32::INFINITY, 1e30);
                let found = scaler.fit(Values::F32(&stored), false).gain * scale;
                assert!((found - 1.0).abs() < 0.1, "{esn0_db} dB, scale {scale}: {found}");
            }
            for scale in [2.0, 4.0, 9.0] {
                let stored: Vec<i8> = llrs.iter().map(|llr| (llr * scale).round() as i8).collect();
                let found = scaler.fit(Values::I8(&stored), true).gain * scale;
                assert!((found + 1.0).abs() < 0.1, "{esn0_db} dB, scale {scale}: {found}");
            }
        }
    }

    #[test]
    fn a_share_of_values_far_from_the_rest_does_not_hide_their_scale() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
        let mut llr = || 4.0 + 8f32.sqrt() * ((0..12).map(|_| rng.random::<f32>()).sum::<f32>() - 6.0);
        let llrs: Vec<f32> = (0..64800).map(|_| llr()).collect();
        // Those LLRs are QPSK's at 3.01 dB. Every third gives way to a value that says nothing, or to a certain one.
        for (other, information) in [(0.0, 0.0), (1e-12, 0.0), (f32::NAN, 0.0), (1e9, 1.0), (f32::INFINITY, 1.0)] {
            let mut stored = llrs.clone();
            stored.iter_mut().step_by(3).for_each(|value| *value = other);
            let scaler = Scaler::new((2.0 * qpsk_information(3.01) + information) / 3.0);
            let found = scaler.fit(Values::F32(&stored), false).gain;
            assert!((found - 1.0).abs() < 0.1, "{other}: {found}");
        }
    }

    #[test]
    fn any_values_get_a_positive_finite_gain() {
        let awkward = [0.0, 1e-45, 1e-35, 1.0, f32::MAX, f32::INFINITY, f32::NAN];
        for scaler in [0.01, 0.5, 0.999].map(Scaler::new) {
            for (first, second) in awkward.iter().flat_map(|&first| awkward.map(|second| (first, second))) {
                let gain = scaler.fit(Values::F32(&[first, -second].repeat(50)), false).gain;
                assert!(gain.is_finite() && gain > 0.0, "{first} and {second}: {gain}");
            }
            assert_eq!(scaler.fit(Values::I8(&[0; 100]), false).gain, 1.0);
        }
    }
}
