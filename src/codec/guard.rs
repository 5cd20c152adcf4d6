//! What is done to every frame, whatever its code.

use super::{Codec, Decoded, Decoder, Verdict};
use crate::bits::Soft;
use crate::bits::scale::sample_runs;
use crate::bits::soft::STEPS_PER_LLR;
use crate::fault::Result;
use crate::ldpc::DecoderOptions;

/// The word lengths that `llr_bits` may ask for.
pub const LLR_BITS: std::ops::RangeInclusive<u32> = 2..=16;

/// Up to this length, counting all of a frame's values is as quick as sampling them.
const LONGEST_COUNTED: usize = 4096;

/// The most frames that any decoder holds: one in each of the batch engine's 32 lanes, and the one being pushed.
const MOST_IN_FLIGHT: usize = 33;

/// A decoder for `codec` that honours `llr_bits`, and that does not mistake silence for a frame of zeros.
pub fn decoder(codec: &Codec, options: &DecoderOptions) -> Result<Box<dyn Decoder>> {
    let inner = codec.decoder(options)?;
    Ok(Box::new(Guard {
        inner,
        info_bits: codec.info_bits(),
        llr_bits: options.llr_bits,
        llrs: vec![0.0; if options.llr_bits.is_some() { codec.sent_bits() } else { 0 }],
        silent: Vec::with_capacity(MOST_IN_FLIGHT),
    }))
}

struct Guard {
    inner: Box<dyn Decoder>,
    info_bits: usize,
    llr_bits: Option<u32>,
    llrs: Vec<f32>,
    /// The tags of the frames in the decoder for which `is_silent` held. They count as failed if they decode to zeros.
    silent: Vec<usize>,
}

/// Whether fewer than `needed` of the LLRs are larger than half an int8 step. The others decode as 0 bits, and a word
/// of zeros passes every check.
fn is_silent(soft: Soft<'_>, needed: usize) -> bool {
    let (len, known) = (soft.len(), |range| soft.count_above(0.5 / STEPS_PER_LLR, range));
    if len > LONGEST_COUNTED {
        // Most frames are let through on a glance at the values that their scale was fitted from.
        let (seen, shown) = sample_runs(len).fold((0, 0), |(seen, shown), run| (seen + run.len(), shown + known(run)));
        if 2 * (seen - shown) * len < seen * (len - needed) {
            return false;
        }
    }
    known(0..len) < needed
}

fn judge(silent: &mut Vec<usize>, done: &mut dyn FnMut(Decoded<'_>)) -> impl FnMut(Decoded<'_>) {
    move |mut frame| {
        if let Some(index) = silent.iter().position(|&tag| tag == frame.tag) {
            silent.swap_remove(index);
            if frame.info.iter().all(|&byte| byte == 0) {
                frame.outcome.verdict = Verdict::Failed;
            }
        }
        done(frame);
    }
}

impl Decoder for Guard {
    fn push(&mut self, tag: usize, soft: Soft<'_>, done: &mut dyn FnMut(Decoded<'_>)) {
        let mut soft = soft;
        if let Some(bits) = self.llr_bits {
            // The steps span ±8, beyond which an LLR adds nothing. Below four bits that would waste the steps.
            let levels = (1u32 << (bits - 1)) as f32;
            let step = (8.0 / levels).min(1.25);
            soft.to_f32(step * (levels - 1.0), &mut self.llrs);
            self.llrs.iter_mut().for_each(|llr| *llr = (*llr / step + 0.5f32.copysign(*llr)) as i32 as f32 * step);
            soft = Soft::llrs(&self.llrs);
        }
        if is_silent(soft, self.info_bits) {
            self.silent.push(tag);
        }
        self.inner.push(tag, soft, &mut judge(&mut self.silent, done));
    }

    fn flush(&mut self, done: &mut dyn FnMut(Decoded<'_>)) {
        self.inner.flush(&mut judge(&mut self.silent, done));
    }

    fn lanes(&self) -> usize {
        self.inner.lanes()
    }

    fn engine(&self) -> &'static str {
        self.inner.engine()
    }
}
