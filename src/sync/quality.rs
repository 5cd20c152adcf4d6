//! How good the channel was, measured by encoding each recovered frame again and comparing.

use crate::bits::scale::sample_positions;
use crate::bits::{Backend, Soft, packed};
use crate::codec::{Codec, Encoder, threshold};
use crate::math::{binary_entropy, error_rate_at, esn0_db_at};

/// Magnitudes looked at in each frame.
const SAMPLES: usize = 4096;

/// This many wrong signs give Es/N0 within 0.1 dB. With fewer, the magnitudes tell it better.
const TELLING_ERRORS: u64 = 400;

/// One frame's channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameQuality {
    bits: u64,
    wrong_bits: u64,
    /// The magnitudes' squared mean over their variance, unless they are all alike.
    esn0: Option<f64>,
    /// For an LDPC code, the frame's share of wrong signs over the share at the code's threshold, at most 1.
    used: Option<f64>,
}

pub struct Meter {
    backend: Backend,
    encoder: Box<dyn Encoder>,
    sent: Vec<u8>,
    bits: usize,
    /// The shares of wrong soft values and of wrong hard bits at an LDPC code's threshold.
    limits: Option<(f64, f64)>,
    signs: Vec<u8>,
}

impl Meter {
    pub fn new(codec: &Codec, backend: Backend) -> Self {
        let is_ldpc = codec.check_count() > 0;
        let soft_limit = error_rate_at(threshold::threshold_esn0_db(&**codec));
        Self {
            backend,
            encoder: codec.encoder(backend),
            sent: vec![0; codec.sent_bits().div_ceil(8)],
            bits: codec.sent_bits(),
            limits: is_ldpc.then(|| (soft_limit, threshold::scaler(&**codec).hard_error_rate())),
            signs: vec![0; codec.sent_bits().div_ceil(8)],
        }
    }

    /// The quality of a frame that came as `soft`, and turned out to carry `info`.
    pub fn measure(&mut self, soft: Soft<'_>, info: &[u8]) -> FrameQuality {
        soft.harden(self.backend, &mut self.signs);
        let (mut count, mut erased, mut sum, mut squares) = (0.0, 0.0, 0.0, 0.0);
        let samples = if matches!(soft.values, crate::bits::Values::Bits { .. }) { 1 } else { SAMPLES };
        for size in sample_positions(soft.len(), samples).map(|index| f64::from(soft.at(index).abs())) {
            if size == 0.0 {
                erased += 1.0;
            } else if size.is_finite() {
                (count, sum, squares) = (count + 1.0, sum + size, squares + size * size);
            }
        }
        let esn0 = Some(sum * sum / (count * squares - sum * sum)).filter(|esn0| (0.0..1e6).contains(esn0));
        let erased = erased / f64::max(count + erased, 1.0);
        self.encoder.encode(info, &mut self.sent);
        let wrong_bits = packed::distance(&self.signs, &self.sent, self.bits) as u64;
        let wrong = wrong_bits as f64 / self.bits as f64;
        let used = self.limits.map(|(soft, hard)| match esn0 {
            Some(_) => wrong / soft,
            // Half of the erased bits count as wrong. A code stands as many erasures as the entropy of its errors.
            None => (wrong - erased / 2.0).max(0.0) / hard + erased / binary_entropy(hard),
        });
        FrameQuality { bits: self.bits as u64, wrong_bits, esn0, used: used.map(|used| used.min(1.0)) }
    }
}

/// The channel over a run.
#[derive(Clone, Debug, Default)]
pub struct Quality {
    pub bits: u64,
    pub wrong_bits: u64,
    /// The number of the frame that came nearest to the code's threshold, and its `FrameQuality::used`.
    pub worst: Option<(u64, f64)>,
    soft_frames: u64,
    noise_sum: f64,
}

impl Quality {
    pub fn add(&mut self, index: u64, frame: FrameQuality) {
        self.bits += frame.bits;
        self.wrong_bits += frame.wrong_bits;
        if let Some(esn0) = frame.esn0 {
            self.soft_frames += 1;
            self.noise_sum += esn0.recip();
        }
        if let Some(used) = frame.used.filter(|&used| self.worst.is_none_or(|(_, worst)| used > worst)) {
            self.worst = Some((index, used));
        }
    }

    /// The share of signs that were wrong.
    pub fn error_rate(&self) -> Option<f64> {
        (self.bits > 0).then(|| self.wrong_bits as f64 / self.bits as f64)
    }

    /// The Es/N0 at which QPSK gives such values. Hard decisions have none.
    pub fn esn0_db(&self) -> Option<f64> {
        match (self.soft_frames, self.wrong_bits) {
            (0, _) => None,
            (frames, ..TELLING_ERRORS) => Some(10.0 * (frames as f64 / self.noise_sum).log10()),
            _ => self.error_rate().map(esn0_db_at),
        }
    }
}
