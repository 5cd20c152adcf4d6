//! Giving LLRs of unknown scale a scale.
//!
//! The scale matters only near the code's threshold, and there the LLRs' information is known: it is the
//! threshold's. So a frame is scaled until its magnitudes claim that much. This needs no model of the channel, and
//! serves Gaussian LLRs, fading, any constellation's, hard decisions and erasures alike. A stronger signal comes
//! out smaller than its true LLRs, which it can afford.

use std::f64::consts::LN_2;
use std::ops::{Range, RangeInclusive};

use super::soft::STEPS_PER_LLR;
use super::{Soft, Values};
use crate::math::{from_db, solve};

/// One value in this many is looked at, within these limits. The most leave the scale uncertain by 2% at rate 1/2 and
/// 5% at rate 9/10. The fewest leave twice that, which costs a short code nothing that can be measured.
const SAMPLED_ONE_IN: usize = 8;
const FEWEST_SAMPLES: usize = 512;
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

/// Smaller floats count as 0, so that no gain overflows.
const SMALLEST_SIZE: f32 = 1e-35;

/// Infinities count as this many octaves above the largest finite value.
const INFINITE_OCTAVES: usize = 3;

/// The search is anchored on the weak magnitude: that below which lies as large a share of the known values as the
/// entropy aimed at. At the threshold its LLR is from 1.7 at rate 1/4 to 2.8 at 9/10, and a little more with fading.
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

/// `entropy` within 2% up to an LLR of 7, and minus its derivative by the LLR's logarithm. It is a fitted rational
/// function, which needs no table and so runs on vectors.
#[inline(always)]
fn quick_entropy(llr: f32) -> (f32, f32) {
    let square = if llr < 40.0 { llr * llr } else { 1600.0 };
    let fourth = square * square;
    let terms = [0.1731 * square, 0.01269 * fourth, 9.861e-6 * fourth * fourth];
    let entropy = 1.0 / (1.0 + terms[0] + terms[1] + terms[2]);
    (entropy, entropy * entropy * (2.0 * terms[0] + 4.0 * terms[1] + 8.0 * terms[2]))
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
}

impl Scaler {
    /// For a code that starts to work where each received bit carries `information`.
    pub fn new(information: f64) -> Self {
        let hard_llr = solve(information, (0.0, 12.0), |llr| 1.0 - entropy(llr)) as f32;
        Self { entropy: (1.0 - information) as f32, hard_llr, signs_only: false }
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
        // Gathered first, so that the runs come from memory side by side.
        let (mut sizes, mut len) = ([0u8; MOST_SAMPLES], 0);
        for run in sample_runs(values.len()).map(|run| &values[run]) {
            match (run.first_chunk::<RUN>(), sizes[len..].first_chunk_mut()) {
                (Some(whole), Some(sizes)) => *sizes = whole.map(i8::unsigned_abs),
                _ => sizes[len..].iter_mut().zip(run).for_each(|(size, value)| *size = value.unsigned_abs()),
            }
            len += run.len();
        }
        let largest = usize::from(sizes[..len].iter().fold(0, |largest, &size| size.max(largest)));
        // With two tables, a count waits half as often for the one before.
        let ([mut counts, mut other], (pairs, odd)) = ([[0u16; 256]; 2], sizes[..len].as_chunks::<2>());
        for &[a, b] in pairs {
            counts[usize::from(a)] += 1;
            other[usize::from(b)] += 1;
        }
        odd.iter().for_each(|&size| counts[usize::from(size)] += 1);
        counts[..=largest].iter_mut().zip(other).for_each(|(count, other)| *count += other);
        let bins = &counts[1..=largest.next_multiple_of(TOGETHER)];
        let gain = self.gain_of_bins(counts[0], bins, |bin| (bin as i32 + 1) as f32);
        if NEARLY_STEPS.contains(&(gain * STEPS_PER_LLR)) { 1.0 / STEPS_PER_LLR } else { gain }
    }

    fn gain_of_floats(&self, values: &[f32]) -> f32 {
        let (mut counts, mut unknown, mut infinite) = ([0u16; FLOAT_BINS], 0, 0);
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
        let size_of = |bin: usize| f32::from_bits((((first + bin) as u32) << DROPPED_BITS).min(f32::MAX.to_bits()));
        self.gain_of_bins(unknown, &counts[first..(last + 1).next_multiple_of(TOGETHER)], size_of)
    }

    /// The gain at which some values have the threshold's mean entropy: `unknown` zeros, and `counts[bin]` values of
    /// magnitude `size_of(bin)`, which rises with `bin`. The bins are a multiple of `TOGETHER`.
    fn gain_of_bins(&self, unknown: u16, counts: &[u16], size_of: impl Fn(usize) -> f32) -> f32 {
        let known = f32::from(counts.iter().sum::<u16>());
        let mut so_far = 0;
        let is_weak = |count: &u16| {
            so_far += count;
            f32::from(so_far) > self.entropy * known
        };
        let Some(weak) = counts.iter().position(is_weak).map(&size_of) else { return 1.0 };
        let (target, mut gain) = (self.entropy * (known + f32::from(unknown)), USUAL_WEAK_LLR / weak);
        // Newton's method on the logarithms, which are nearly in proportion.
        for _ in 0..MOST_STEPS {
            let (mut entropies, mut slopes) = ([0.0; TOGETHER], [0.0; TOGETHER]);
            for (first, counts) in (0..).step_by(TOGETHER).zip(counts.as_chunks::<TOGETHER>().0) {
                for lane in 0..TOGETHER {
                    let (entropy, slope) = quick_entropy(gain * size_of(first + lane));
                    entropies[lane] += f32::from(counts[lane]) * entropy;
                    slopes[lane] += f32::from(counts[lane]) * slope;
                }
            }
            let entropy = entropies.iter().sum::<f32>() + f32::from(unknown) + 1e-6;
            let slope = slopes.iter().sum::<f32>() + 1e-6;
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
        for llr in (0..=70).map(|tenths| f64::from(tenths) / 10.0) {
            let ((quick, slope), rise) = (quick_entropy(llr as f32), quick_entropy(llr as f32 * 0.99).0);
            assert!((f64::from(quick) / entropy(llr) - 1.0).abs() < 0.02, "{llr}");
            assert!((slope - (rise - quick) / 0.01).abs() < 0.01, "{llr}");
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
