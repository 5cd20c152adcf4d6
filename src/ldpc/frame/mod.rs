//! The frame engine: one frame across the lanes, for codes made of circulants.
//!
//! All the checks of a layer see the posteriors as the layer before left them. The width of a word therefore
//! changes no result, and every back end decodes alike.

mod kernel;
mod plan;
#[cfg(test)]
mod tests;

use fearless_simd::i8x64;

use self::plan::Plan;
use super::check_node::{CHANNEL_LIMIT, Rule};
use super::{DecoderOptions, Engine, Finished, Receiver, Stop};
use crate::bits::backend::with_simd;
use crate::bits::vector::{Aligned, transpose};
use crate::bits::{Backend, Soft};
use crate::code::CirculantMatrix;

/// Calls a kernel with the back end's token and word. Two vectors make a word, so that one's work fills the
/// other's latencies; at 512 bits one does, since 360 checks then fill only six.
macro_rules! with_word {
    ($backend:expr, $kernel:ident $(::<$flag:literal>)? ($($argument:expr),*)) => {
        match $backend {
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(simd) => kernel::$kernel::<_, i8x64<_> $(, $flag)?>(simd, $($argument),*),
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(simd) => kernel::$kernel::<_, i8x64<_> $(, $flag)?>(simd, $($argument),*),
            #[cfg(target_arch = "x86_64")]
            Backend::Sse(simd) => kernel::$kernel::<_, fearless_simd::i8x32<_> $(, $flag)?>(simd, $($argument),*),
            #[cfg(target_arch = "aarch64")]
            Backend::Neon(simd) => kernel::$kernel::<_, i8x64<_> $(, $flag)?>(simd, $($argument),*),
            // The widest word, so that every machine can test AVX-512's layout and its way of applying signs.
            Backend::Scalar(simd) => kernel::$kernel::<_, i8x64<_> $(, $flag)?>(simd, $($argument),*),
        }
    };
}

/// The outer code is asked once at most this share of the checks fail on their inputs, and at most this many. The
/// information part is then right, or within BCH's reach, about every second time: 1 to 3 iterations early.
const OFFER_SHARE: u32 = 16;
const OFFER_CHECKS: u32 = 1400;

/// A multiple of 8, so that packed bits divide at bytes.
const STAGED_GROUPS: usize = 16;

/// Tells when a frame is hopeless: three in eight of its checks fail, and that count has stopped falling.
struct Progress {
    least_failed: u32,
    stalled: u32,
}

impl Progress {
    fn is_hopeless(&mut self, failed: u32, checks: u32, max_iterations: u32) -> bool {
        let is_better = failed < self.least_failed - self.least_failed / 200;
        (self.least_failed, self.stalled) = if is_better { (failed, 0) } else { (self.least_failed, self.stalled + 1) };
        self.stalled >= (max_iterations / 5).max(10) && failed > checks / 8 * 3
    }
}

pub struct FrameEngine {
    plan: Plan,
    rule: Rule,
    options: DecoderOptions,
    posteriors: Aligned,
    messages: Aligned,
    /// A frame in codeword order, on its way in or out.
    staging: Aligned,
    word: Vec<u8>,
}

impl FrameEngine {
    /// The engine for `form`, or `None` for one of the few circulant matrices that it cannot serve.
    pub fn new(form: &CirculantMatrix, rule: Rule, options: &DecoderOptions) -> Option<Self> {
        let plan = Plan::new(form, if options.backend.isa() == crate::bits::Isa::Sse { 32 } else { 64 })?;
        Some(Self {
            rule,
            options: *options,
            posteriors: Aligned::zeroed(plan.slots * plan.stride),
            messages: Aligned::zeroed(plan.reads.len() * plan.word),
            staging: Aligned::zeroed(form.columns() + 64),
            word: vec![0; form.columns().div_ceil(8) + 8],
            plan,
        })
    }

    fn load(&mut self, soft: Soft<'_>) {
        let (plan, backend) = (&self.plan, self.options.backend);
        let (z, plain) = (plan.form.z, plan.form.plain_groups());
        // A few groups at a time, so that the staging area stays in the nearest cache.
        for (poses, first) in plan.rest[..plain].chunks(STAGED_GROUPS).zip((0..).step_by(STAGED_GROUPS * z)) {
            soft.part(first..first + poses.len() * z).quantize(backend, CHANNEL_LIMIT, &mut self.staging);
            with_word!(backend, place_groups(z, poses, &self.staging, &mut self.posteriors));
        }
        if plan.form.accumulator {
            let (q, parity) = (plan.layers.len(), &mut self.posteriors[plain * plan.stride..]);
            let spare = plain * z % 8;
            soft.part(plain * z - spare..soft.len()).quantize(backend, CHANNEL_LIMIT, &mut self.staging);
            with_simd!(backend, simd => transpose(simd, (&self.staging[spare..], q), (parity, plan.stride), z, q));
            for pose in &plan.rest[plain..] {
                self.posteriors.copy_within(pose.slot..pose.slot + plan.word, pose.slot + z);
            }
        }
    }

    /// Leaves the posteriors in `staging`.
    fn unload(&mut self) {
        let (plan, backend) = (&self.plan, self.options.backend);
        let (z, plain) = (plan.form.z, plan.form.plain_groups());
        for (pose, bits) in plan.rest[..plain].iter().zip(self.staging.chunks_exact_mut(z)) {
            let slot = &self.posteriors[pose.slot..pose.slot + z];
            bits[pose.turn..].copy_from_slice(&slot[..z - pose.turn]);
            bits[..pose.turn].copy_from_slice(&slot[z - pose.turn..]);
        }
        if plan.form.accumulator {
            let (q, parity) = (plan.layers.len(), &self.posteriors[plain * plan.stride..]);
            with_simd!(backend, simd => transpose(simd, (parity, plan.stride), (&mut self.staging[plain * z..], q), q, z));
        }
    }

    fn sweep(&mut self, first: bool) -> u32 {
        let Self { plan, rule, posteriors, messages, .. } = self;
        if first {
            with_word!(self.options.backend, sweep::<true>(plan, *rule, posteriors, messages))
        } else {
            with_word!(self.options.backend, sweep::<false>(plan, *rule, posteriors, messages))
        }
    }

    fn satisfied(&self) -> bool {
        with_word!(self.options.backend, satisfied(&self.plan, &self.posteriors))
    }

    /// Whether the receiver takes the frame on its information part alone.
    fn offer(&mut self, tag: usize, iterations: u32, receiver: &mut dyn Receiver) -> bool {
        let (z, bits) = (self.plan.form.z, receiver.offered_bits());
        if bits == 0 || !z.is_multiple_of(8) || bits > z * self.plan.form.plain_groups() {
            return false;
        }
        with_word!(self.options.backend, pack_groups(&self.plan, &self.posteriors, bits.div_ceil(z), &mut self.word));
        receiver.offer(tag, &self.word[..bits.div_ceil(8)], iterations)
    }
}

impl Engine for FrameEngine {
    fn push(&mut self, tag: usize, soft: Soft<'_>, receiver: &mut dyn Receiver) {
        self.load(soft);
        let early = self.options.stop == Stop::Early;
        let checks = (self.plan.layers.len() * self.plan.form.z) as u32;
        let (mut iterations, mut failed) = (0, checks);
        let mut progress = Progress { least_failed: u32::MAX, stalled: 0 };
        let satisfied = loop {
            let last = iterations == self.options.max_iterations;
            if early && failed <= (checks / OFFER_SHARE).min(OFFER_CHECKS) && self.offer(tag, iterations, receiver) {
                return;
            }
            if (early || last) && self.satisfied() {
                break true;
            }
            if last || early && progress.is_hopeless(failed, checks, self.options.max_iterations) {
                break false;
            }
            failed = self.sweep(iterations == 0);
            iterations += 1;
        };
        self.unload();
        let n = self.plan.form.columns();
        Soft::steps(&self.staging[..n]).harden(self.options.backend, &mut self.word);
        receiver.finish(Finished { tag, word: &self.word[..n.div_ceil(8)], iterations, satisfied });
    }

    fn name(&self) -> &'static str {
        "frame"
    }
}
