//! The int8 arithmetic of a check node, shared by both engines. `reference.rs` has it in plain integers.

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use fearless_simd::{i8x16, i8x32, i8x64, u8x16, u8x32, u8x64, u16x8, u16x16, u16x32};

use super::Algorithm;
use crate::bits::soft::STEPS_PER_LLR;
use crate::bits::vector::{apply_sign, repeated};

/// The largest message. A higher limit gains nothing measurable.
pub const MESSAGE_LIMIT: u8 = 31;

/// The largest channel value: well below two messages, so that a bit in two checks can always be overruled.
pub const CHANNEL_LIMIT: i8 = 47;

/// The largest channel value of a bit that is in one check only, so that one message can overrule it.
pub const LEAF_LIMIT: i8 = MESSAGE_LIMIT as i8 - 1;

/// The correction term of box-plus: what a second input takes off the smaller one, indexed by how far it lies above
/// that. It is c ln(1 + e^(-x / c)), all in int8 steps.
pub type Correction = [u8; 16];

/// The correction of exact box-plus, where c is `STEPS_PER_LLR`.
pub const EXACT: Correction = [3, 2, 2, 2, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0];

/// The correction with c = 4.5, which also makes up for the inputs beyond the third. From a mean check weight of
/// `HEAVY_WEIGHT` up it saves 2% of the iterations, and 0.04 dB at rate 3/5; on lighter checks it costs as much.
pub const HEAVY: Correction = [3, 3, 2, 2, 2, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0];
const HEAVY_WEIGHT: f32 = 6.2;

/// With c = 5.5. It gains 0.05 dB on 10GBASE-T, whose checks have weight 32, and nothing on DVB's heaviest, at 30.
/// Lighter checks need it too where each bit is in many: `s2x-short-8/15` then loses a quarter as many frames.
pub const HEAVIEST: Correction = [4, 3, 3, 3, 2, 2, 2, 1, 1, 1, 1, 1, 1, 0, 0, 0];
const HEAVIEST_WEIGHT: f32 = 31.0;
const DENSE_CHECK_WEIGHT: f32 = 9.5;
const DENSE_BIT_WEIGHT: f32 = 4.6;

/// Where the heaviest checks have this many times the weight of the lightest, no one correction suits them all. 5G's
/// graph 1 has weights from 3 to 19, and loses a third fewer frames at its threshold with one for each.
const GRADED_RATIO: usize = 5;

fn graded(weight: usize) -> &'static Correction {
    match weight {
        ..7 => &EXACT,
        7..16 => &HEAVY,
        _ => &HEAVIEST,
    }
}

/// How a check's *replies*, its messages to its bits, follow from its weakest inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// Box-plus of the three weakest.
    BoxPlus(Correction),
    /// Box-plus of the three weakest, with a correction that suits each check's own weight.
    Graded,
    /// The weakest of the others, times `factor` / 256, less `offset`.
    MinSum { factor: u16, offset: u8 },
}

impl Rule {
    /// The int8 form of `algorithm`, if it has one, for checks of these `weights` on so many `bits`.
    pub fn new(algorithm: Algorithm, weights: &[usize], bits: usize) -> Option<Self> {
        let edges = weights.iter().sum::<usize>() as f32;
        let (check_weight, bit_weight) = (edges / weights.len() as f32, edges / bits as f32);
        let is_mixed = weights.iter().max().copied() >= weights.iter().min().map(|least| GRADED_RATIO * least.max(&3));
        let is_dense = check_weight >= DENSE_CHECK_WEIGHT && bit_weight >= DENSE_BIT_WEIGHT;
        match algorithm {
            Algorithm::Auto if is_dense || check_weight >= HEAVIEST_WEIGHT => Some(Self::BoxPlus(HEAVIEST)),
            Algorithm::Auto if is_mixed => Some(Self::Graded),
            Algorithm::Auto => Some(Self::BoxPlus(if check_weight < HEAVY_WEIGHT { EXACT } else { HEAVY })),
            Algorithm::MinSum => Some(Self::MinSum { factor: 256, offset: 0 }),
            Algorithm::Normalized(factor) => Some(Self::MinSum { factor: (factor * 256.0).round() as u16, offset: 0 }),
            Algorithm::Offset(llr) => Some(Self::MinSum { factor: 256, offset: (llr * STEPS_PER_LLR).round() as u8 }),
            _ => None,
        }
    }

    /// The correction for a check of this `weight`, unless the rule is min-sum.
    pub fn correction(&self, weight: usize) -> Option<&Correction> {
        match self {
            Self::BoxPlus(correction) => Some(correction),
            Self::Graded => Some(graded(weight)),
            Self::MinSum { .. } => None,
        }
    }
}

/// A SIMD vector of int8 LLRs, with a lane for each of the checks that are updated at once.
pub trait Word<S: Simd>: SimdInt<S, Element = i8, ByteVector = Self::Magnitudes, Unsigned = Self::Magnitudes> {
    type Magnitudes: SimdInt<S, Element = u8, ByteVector = Self::Magnitudes, Signed = Self, Mask = Self::Mask>;
    type Pairs: SimdInt<S, Element = u16, ByteVector = Self::Magnitudes>;
}

impl<S: Simd> Word<S> for i8x16<S> {
    type Magnitudes = u8x16<S>;
    type Pairs = u16x8<S>;
}

impl<S: Simd> Word<S> for i8x32<S> {
    type Magnitudes = u8x32<S>;
    type Pairs = u16x16<S>;
}

impl<S: Simd> Word<S> for i8x64<S> {
    type Magnitudes = u8x64<S>;
    type Pairs = u16x32<S>;
}

/// The three smallest magnitudes among a check's inputs, and the product of their signs.
pub struct CheckNode<S: Simd, V: Word<S>> {
    min1: V::Magnitudes,
    min2: V::Magnitudes,
    min3: V::Magnitudes,
    signs: V,
    simd: S,
}

impl<S: Simd, V: Word<S>> CheckNode<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let none = V::Magnitudes::splat(simd, u8::MAX);
        Self { min1: none, min2: none, min3: none, signs: V::splat(simd, 0), simd }
    }

    /// A node that has taken one input.
    #[inline(always)]
    pub fn with_one(simd: S, input: V) -> Self {
        Self { min1: input.unsigned_abs(), signs: input, ..Self::new(simd) }
    }

    #[inline(always)]
    pub fn with_two(simd: S, a: V, b: V) -> Self {
        let (signs, a, b) = (a ^ b, a.unsigned_abs(), b.unsigned_abs());
        Self { min1: a.min(b), min2: a.max(b), signs, ..Self::new(simd) }
    }

    #[inline(always)]
    pub fn take(&mut self, input: V) {
        self.signs ^= input;
        let size = input.unsigned_abs();
        let beaten = self.min1.max(size);
        self.min1 = self.min1.min(size);
        self.min3 = self.min3.min(self.min2.max(beaten));
        self.min2 = self.min2.min(beaten);
    }

    /// Takes two inputs. Sorting them first costs four comparisons for each, where `take` costs five.
    #[inline(always)]
    pub fn take_two(&mut self, a: V, b: V) {
        self.signs ^= a ^ b;
        let (a, b) = (a.unsigned_abs(), b.unsigned_abs());
        let (low, high) = (a.min(b), a.max(b));
        let (beaten, other) = (self.min1.max(low), self.min2.min(high));
        self.min1 = self.min1.min(low);
        self.min2 = beaten.min(other);
        self.min3 = self.min3.min(beaten.max(other));
    }

    /// The magnitude of `low` box-plus `high`, less the term in their sum, which measures as worth nothing.
    #[inline(always)]
    fn box_plus(correction: V::Magnitudes, low: V::Magnitudes, high: V::Magnitudes) -> V::Magnitudes {
        low.saturating_sub(correction.swizzle_dyn_within_blocks(high.saturating_sub(low).min(15)))
    }

    #[inline(always)]
    fn scale(magnitude: V::Magnitudes, factor: u16, offset: u8) -> V::Magnitudes {
        let pairs: V::Pairs = magnitude.min(127).bitcast();
        let (even, odd) = ((pairs & 0xff) * factor + 128, (pairs >> 8) * factor + 128);
        (even >> 8 | odd & 0xff00).bitcast::<V::Magnitudes>().saturating_sub(offset)
    }

    #[inline(always)]
    pub fn finish(self, rule: &Rule, weight: usize) -> Replies<S, V> {
        let correction = match rule {
            Rule::BoxPlus(correction) => correction,
            Rule::Graded => graded(weight),
            &Rule::MinSum { factor, offset } => {
                return self.replies(Self::scale(self.min2, factor, offset), Self::scale(self.min1, factor, offset));
            }
        };
        self.finish_by_box_plus(correction)
    }

    #[inline(always)]
    pub fn finish_by_box_plus(self, correction: &Correction) -> Replies<S, V> {
        let correction = repeated(self.simd, *correction);
        let to_weakest = Self::box_plus(correction, self.min2, self.min3);
        self.replies(to_weakest, Self::box_plus(correction, self.min1, to_weakest))
    }

    #[inline(always)]
    fn replies(&self, to_weakest: V::Magnitudes, to_others: V::Magnitudes) -> Replies<S, V> {
        let failed = self.signs.simd_lt(0);
        let (if_failed, if_passed) = if has_masks::<S, V>() { (-127, -128) } else { (-128, 127) };
        Replies {
            to_others: to_others.min(MESSAGE_LIMIT).cast_signed(),
            pivot: self.min1.cast_signed().saturating_add(to_weakest.min(MESSAGE_LIMIT).cast_signed()),
            sign_key: failed.select(V::splat(self.simd, if_failed), V::splat(self.simd, if_passed)),
            failed,
            simd: PhantomData,
        }
    }
}

/// Whether words are AVX-512's, which has mask registers and no instruction that applies a sign.
const fn has_masks<S: Simd, V: Word<S>>() -> bool {
    V::LEN == 64 && S::i8s::LEN == 64
}

pub struct Replies<S: Simd, V: Word<S>> {
    to_others: V,
    /// The weakest input's magnitude plus that of its reply, up to 127.
    pivot: V,
    /// What an input is combined with to give the sign of its reply.
    sign_key: V,
    /// Where the inputs' signs fail the check.
    pub failed: V::Mask,
    simd: PhantomData<S>,
}

impl<S: Simd, V: Word<S>> Replies<S, V> {
    /// The reply to the bit that sent `input`.
    ///
    /// `pivot` less the input's magnitude is exactly the reply to the weakest, and a lower bound on the true reply
    /// to any other, as is `to_others`. Taking the larger needs no index, and is closer for a near tie.
    ///
    /// Without masks the sign comes from one XOR, which is 0 for 127 in a check that passes and for -128 in one that
    /// fails: those get no reply. With masks they get one that points further out, and `update` saturates it away.
    #[inline(always)]
    pub fn to(&self, simd: S, input: V) -> V {
        // Plain subtraction runs on more of a CPU's ports than the saturating kind, and cannot overflow here.
        let magnitude = (self.pivot - input.unsigned_abs().cast_signed()).max(self.to_others);
        if has_masks::<S, V>() {
            let is_negative = input.cast_unsigned().simd_ge(self.sign_key.cast_unsigned()) ^ self.failed;
            is_negative.select(V::splat(simd, 0) - magnitude, magnitude)
        } else {
            apply_sign(simd, magnitude, input ^ self.sign_key)
        }
    }

    /// The bit's new posterior, and the message to keep for it in a layered schedule.
    ///
    /// The message kept is the change that the posterior really took. Were the whole reply kept, a saturated posterior
    /// would lose each rise and take each fall, and 3 frames in 10,000 at rate 3/4 would collapse half way.
    #[inline(always)]
    pub fn update(&self, simd: S, input: V) -> (V, V) {
        let posterior = input.saturating_add(self.to(simd, input));
        (posterior, posterior - input)
    }
}
