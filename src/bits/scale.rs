//! Giving LLRs of unknown scale a scale.
//!
//! The scale matters only near the code's threshold, and there the LLRs' information is known: it is the
//! threshold's. So a frame is scaled until its magnitudes claim that much. This needs no model of the channel, and
//! serves Gaussian LLRs, any constellation's, hard decisions and erasures alike. A stronger signal comes out
//! smaller than its true LLRs, which it can afford.

use std::f64::consts::LN_2;
use std::sync::LazyLock;

use super::{Soft, Values};
use crate::math::{from_db, solve};

/// Values looked at in each frame. They leave the scale uncertain by 2% at rate 1/2 and 5% at rate 9/10.
const SAMPLES: usize = 2048;

/// Magnitudes are counted in this many bins.
const BINS: usize = 129;

/// The uncertainty of a bit is tabulated in steps of 1 / `TABLE_STEPS` of an LLR.
const TABLE_STEPS: f32 = 8.0;

/// The entropy, in bits, of a bit with this LLR.
fn entropy(llr: f64) -> f64 {
    let odds = (-llr.abs()).exp();
    (odds.ln_1p() + llr.abs() * odds / (1.0 + odds)) / LN_2
}

static ENTROPY: LazyLock<[f32; 129]> =
    LazyLock::new(|| std::array::from_fn(|step| entropy(step as f64 / f64::from(TABLE_STEPS)) as f32));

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
        let mut counts = [0; BINS];
        let gain = match values {
            Values::Bits { .. } => self.hard_llr,
            Values::I8(values) => {
                sample_positions(values.len(), SAMPLES)
                    .for_each(|i| counts[usize::from(values[i].unsigned_abs())] += 1);
                self.gain_of_bins(&counts)
            }
            Values::F32(values) => {
                // Bins of a fixed share of the typical magnitude. The geometric mean shrugs off wild values.
                let sizes = sample_positions(values.len(), SAMPLES).map(|i| values[i].abs());
                let (sum, count) = sizes
                    .clone()
                    .filter(|size| size.is_normal())
                    .fold((0u64, 0), |(sum, count), size| (sum + u64::from(size.to_bits()), count + 1));
                let per_unit = 20.0 / sum.checked_div(count).map_or(1.0, |bits| f32::from_bits(bits as u32).max(1e-35));
                sizes.for_each(|size| counts[((size * per_unit + 0.5) as usize).min(BINS - 1)] += 1);
                self.gain_of_bins(&counts) * per_unit
            }
        };
        Soft { values, gain: if inverted { -gain } else { gain } }
    }

    /// The LLR of one bin's width.
    fn gain_of_bins(&self, counts: &[u32; BINS]) -> f32 {
        let (table, total) = (&*ENTROPY, counts.iter().sum::<u32>() as f32);
        let used = &counts[..=counts.iter().rposition(|&count| count > 0).unwrap_or(0)];
        let sum: f32 = used.iter().zip(0u8..).map(|(&count, size)| count as f32 * f32::from(size)).sum();
        if sum == 0.0 {
            return 1.0;
        }
        let mean = sum / (total - counts[0] as f32);
        // Newton's method on the logarithms, which are nearly in proportion. With too many zeros no gain is enough,
        // and the known bits become all but certain.
        let mut gain = self.hard_llr / mean;
        for _ in 0..4 {
            let (mut entropy, mut slope) = (1e-6, 1e-6);
            for (&count, size) in used.iter().zip(0u8..).filter(|bin| *bin.0 > 0) {
                let at = (gain * f32::from(size) * TABLE_STEPS).min(127.0);
                let (below, above) = (table[at as usize], table[at as usize + 1]);
                entropy += count as f32 * (below + (above - below) * (at - at as usize as f32));
                slope += count as f32 * (below - above) * at;
            }
            let step = ((entropy / total / self.entropy).ln() * entropy / slope).clamp(-0.7, 0.7);
            gain = (gain * step.exp()).min(16.0 / mean);
            if step.abs() < 0.1 {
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
}
