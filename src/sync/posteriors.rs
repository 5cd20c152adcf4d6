//! A decoder's posteriors, as true LLRs that agree with what was recovered.

use crate::bits::scale::sample_positions;
use crate::bits::soft::STEPS_PER_LLR;
use crate::bits::{Backend, Soft, Values, packed};
use crate::codec::{Codec, Encoder};

/// The values from which a frame's true scale is measured.
const SAMPLES: usize = 8192;

/// With fewer wrong signs than this, the values' mean and variance tell the scale better than those do.
const TELLING_ERRORS: usize = 30;

/// The most that posteriors are scaled up by. Without noise the true LLRs would be infinite.
const LARGEST_FACTOR: f64 = 16.0;

/// Newton's method ends with a step this small, or after this many.
const LAST_STEP: f64 = 0.02;
const MOST_STEPS: usize = 12;

/// Measures the true scale of frames that were decoded at an estimated one.
pub struct Calibrator {
    encoder: Box<dyn Encoder>,
    sent: Vec<u8>,
    /// The sampled LLRs, each positive if its sign is right.
    agreements: Vec<f64>,
}

impl Calibrator {
    pub fn new(codec: &Codec, backend: Backend) -> Self {
        Self { encoder: codec.encoder(backend), sent: vec![0; codec.sent_bits().div_ceil(8)], agreements: Vec::new() }
    }

    /// The factor that turns the LLRs of `soft` into true ones, given that they turned out to carry `info`.
    pub fn factor(&mut self, soft: Soft<'_>, info: &[u8]) -> f32 {
        self.encoder.encode(info, &mut self.sent);
        let agreement = |bit| f64::from(if packed::get(&self.sent, bit) { -soft.at(bit) } else { soft.at(bit) });
        self.agreements.clear();
        self.agreements.extend(sample_positions(soft.len(), SAMPLES).map(agreement).filter(|llr| llr.is_finite()));
        let (values, count) = (&self.agreements, self.agreements.len() as f64);
        let errors = values.iter().filter(|&&llr| llr < 0.0).count();
        let factor = if errors >= TELLING_ERRORS || errors > 0 && matches!(soft.values, Values::Bits { .. }) {
            likeliest_factor(values)
        } else {
            // In Gaussian noise, a true LLR's variance is twice its mean.
            let mean = values.iter().sum::<f64>() / count;
            2.0 * mean * count / values.iter().map(|llr| (llr - mean).powi(2)).sum::<f64>()
        };
        if factor > 0.0 { factor.min(LARGEST_FACTOR) as f32 } else { 1.0 }
    }
}

/// The factor on the LLRs that makes their `agreements` likeliest, which assumes nothing of the channel.
fn likeliest_factor(agreements: &[f64]) -> f64 {
    let mut factor = 1.0;
    for _ in 0..MOST_STEPS {
        let (mut slope, mut curvature) = (0.0, f64::MIN_POSITIVE);
        for llr in agreements {
            let doubt = 1.0 / (1.0 + (factor * llr).exp());
            slope += llr * doubt;
            curvature += llr * llr * doubt * (1.0 - doubt);
        }
        let step = (slope / curvature / factor).clamp(-0.5, 1.0);
        factor *= 1.0 + step;
        if step.abs() < LAST_STEP {
            break;
        }
    }
    factor
}

/// Gives each LLR the sign of its bit in `word`. One that had another, because the outer code put its bit right or
/// because it was 0, becomes as weak as an `i8` can be.
pub fn agree_with(word: &[u8], llrs: &mut [f32]) {
    for (bit, llr) in llrs.iter_mut().enumerate() {
        let sign = if packed::get(word, bit) { -1.0 } else { 1.0 };
        *llr = sign * (sign * *llr).max(1.0 / STEPS_PER_LLR);
    }
}
