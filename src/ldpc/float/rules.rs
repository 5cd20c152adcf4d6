//! The arithmetic of each float algorithm: what a belief is, and what a check makes of its inputs.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::Lanes;
use super::math::{exp_negative, ln_ratio};

/// The strongest message, as an LLR. It keeps posteriors finite, and e^-60 well within the normal numbers.
pub const MESSAGE_LIMIT: f32 = 60.0;

const SIGN: u32 = 1 << 31;

/// One edge of the check in hand.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Edge {
    /// From the bit to the check.
    pub input: Lanes,
    /// From the check to the bit.
    pub output: Lanes,
    /// The chance that the sign of `input` is wrong.
    doubt: Lanes,
}

/// The arithmetic of one algorithm. The provided items suit beliefs that are held as LLRs.
pub trait Rule: Copy + Send + 'static {
    /// The belief that says nothing. A smaller one favours a 1 bit.
    const NEUTRAL: f32 = 0.0;

    /// The largest channel LLR. It is below the strongest message, so that a single check can overrule any channel
    /// value.
    const CHANNEL_LIMIT: f32 = 50.0;

    #[inline(always)]
    fn from_llr(llr: f32) -> f32 {
        llr
    }

    fn to_llr(belief: f32) -> f32 {
        belief
    }

    /// What is left of `posterior` without `message`.
    #[inline(always)]
    fn remove<S: Simd>(posterior: f32x16<S>, message: f32x16<S>) -> f32x16<S> {
        posterior - message
    }

    /// The new posterior, and the message that `remove` will have to take from it.
    #[inline(always)]
    fn join<S: Simd>(others: f32x16<S>, message: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        (others + message, message)
    }

    /// Sets the output of each edge from the inputs of the others.
    fn check<S: Simd>(self, simd: S, edges: &mut [Edge]);
}

/// The chance that exactly one of two independent events happens. It is the product of the textbook's
/// tanh(LLR / 2) or q0 - q1, held as its distance from 1, which a float keeps exact however strong the inputs.
#[inline(always)]
fn exactly_one<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    a.mul_add(b.mul_add(-2.0, 1.0), b)
}

/// `magnitude`, with the sign that makes the other inputs' parity even. `parity` is the XOR of all inputs.
#[inline(always)]
fn signed<S: Simd>(magnitude: f32x16<S>, parity: u32x16<S>, input: f32x16<S>) -> Lanes {
    f32x16::from_bits(magnitude.to_bits() ^ ((parity ^ input.to_bits()) & SIGN)).to_array()
}

/// Sum-product on LLRs.
#[derive(Clone, Copy)]
pub struct SumProduct;

impl Rule for SumProduct {
    #[inline(always)]
    fn check<S: Simd>(self, simd: S, edges: &mut [Edge]) {
        // The doubt of a check with no other input: e^-MESSAGE_LIMIT.
        let least = f32x16::splat(simd, 8.756_511e-27);
        let (mut before, mut parity) = (least, u32x16::splat(simd, 0));
        for edge in edges.iter_mut() {
            let input = f32x16::load_array_ref(simd, &edge.input);
            let odds = exp_negative(input.abs().min(MESSAGE_LIMIT + 10.0));
            let doubt = odds / (odds + 1.0);
            (edge.output, edge.doubt) = (before.to_array(), doubt.to_array());
            before = exactly_one(before, doubt);
            parity ^= input.to_bits();
        }
        let mut after = f32x16::splat(simd, 0.0);
        for edge in edges.iter_mut().rev() {
            let doubt = exactly_one(f32x16::load_array_ref(simd, &edge.output), after);
            let magnitude = ln_ratio(doubt.mul_add(-1.0, 1.0), doubt);
            edge.output = signed(magnitude, parity, f32x16::load_array_ref(simd, &edge.input));
            after = exactly_one(after, f32x16::load_array_ref(simd, &edge.doubt));
        }
    }
}

/// Sum-product on probabilities, with no logarithm. A belief is the ratio P(0) / P(1), which needs no normalising.
#[derive(Clone, Copy)]
pub struct Probability;

impl Probability {
    /// A posterior and a message at their limits, 39 and 27.6 as LLRs, still have a product that f32 can hold.
    const POSTERIOR_LIMIT: f32 = 1e17;
    const LEAST_DOUBT: f32 = 1e-12;
}

impl Rule for Probability {
    const NEUTRAL: f32 = 1.0;
    const CHANNEL_LIMIT: f32 = 25.0;

    fn to_llr(belief: f32) -> f32 {
        belief.ln()
    }

    #[inline(always)]
    fn from_llr(llr: f32) -> f32 {
        libm::expf(llr)
    }

    #[inline(always)]
    fn remove<S: Simd>(posterior: f32x16<S>, message: f32x16<S>) -> f32x16<S> {
        posterior / message
    }

    #[inline(always)]
    fn join<S: Simd>(others: f32x16<S>, message: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        // Remember what a saturated posterior really took. Removing more than that later would turn it round.
        let posterior = (others * message).min(Self::POSTERIOR_LIMIT).max(1.0 / Self::POSTERIOR_LIMIT);
        (posterior, posterior / others)
    }

    #[inline(always)]
    fn check<S: Simd>(self, simd: S, edges: &mut [Edge]) {
        let mut before = f32x16::splat(simd, Self::LEAST_DOUBT);
        let mut parity = fearless_simd::mask32x16::splat(simd, false);
        for edge in edges.iter_mut() {
            let ratio = f32x16::load_array_ref(simd, &edge.input);
            let doubt = ratio.min(1.0) / (ratio + 1.0);
            (edge.output, edge.doubt) = (before.to_array(), doubt.to_array());
            before = exactly_one(before, doubt);
            parity ^= ratio.simd_lt(1.0);
        }
        let mut after = f32x16::splat(simd, 0.0);
        for edge in edges.iter_mut().rev() {
            let doubt = exactly_one(f32x16::load_array_ref(simd, &edge.output), after);
            let (trust, one) =
                (doubt.mul_add(-1.0, 1.0), parity ^ f32x16::load_array_ref(simd, &edge.input).simd_lt(1.0));
            edge.output = (one.select(doubt, trust) / one.select(trust, doubt)).to_array();
            after = exactly_one(after, f32x16::load_array_ref(simd, &edge.doubt));
        }
    }
}

/// The `N` smallest input magnitudes, ascending, and the XOR of all inputs.
#[inline(always)]
fn minima<S: Simd, const N: usize>(simd: S, edges: &[Edge]) -> ([f32x16<S>; N], u32x16<S>) {
    let (mut minima, mut parity) = ([f32x16::splat(simd, MESSAGE_LIMIT); N], u32x16::splat(simd, 0));
    for edge in edges {
        let input = f32x16::load_array_ref(simd, &edge.input);
        let mut magnitude = input.abs();
        for minimum in &mut minima {
            (*minimum, magnitude) = (minimum.min(magnitude), minimum.max(magnitude));
        }
        parity ^= input.to_bits();
    }
    (minima, parity)
}

/// Plain, normalised and offset min-sum: `factor` times the weakest other input, less `offset`.
#[derive(Clone, Copy)]
pub struct MinSum {
    pub factor: f32,
    pub offset: f32,
}

impl Rule for MinSum {
    #[inline(always)]
    fn check<S: Simd>(self, simd: S, edges: &mut [Edge]) {
        let ([min1, min2], parity) = minima(simd, edges);
        let to_weakest = (min2 * self.factor - self.offset).max(0.0);
        let to_others = (min1 * self.factor - self.offset).max(0.0);
        for edge in edges {
            let input = f32x16::load_array_ref(simd, &edge.input);
            edge.output = signed(input.abs().simd_eq(min1).select(to_weakest, to_others), parity, input);
        }
    }
}

/// Ardeshana's modified min-sum: the weakest other input, times a factor chosen by the second weakest.
#[derive(Clone, Copy)]
pub struct SecondMinimum;

impl SecondMinimum {
    /// Pairs of the least second minimum at which a factor holds, and that factor. The factors approximate (m1 box-plus
    /// m2) / m1.
    const FACTORS: [(f32, f32); 8] =
        [(0.5, 0.35), (0.7, 0.45), (1.0, 0.55), (1.3, 0.65), (1.6, 0.75), (2.0, 0.85), (2.5, 0.9), (3.0, 0.95)];

    #[inline(always)]
    fn factor<S: Simd>(simd: S, second: f32x16<S>) -> f32x16<S> {
        let mut factor = f32x16::splat(simd, 0.25);
        for (from, value) in Self::FACTORS {
            factor = second.simd_ge(from).select(f32x16::splat(simd, value), factor);
        }
        factor
    }
}

impl Rule for SecondMinimum {
    #[inline(always)]
    fn check<S: Simd>(self, simd: S, edges: &mut [Edge]) {
        // Both minima are taken over the other inputs, so the two weakest edges need the third.
        let ([min1, min2, min3], parity) = minima(simd, edges);
        let (by_second, by_third) = (Self::factor(simd, min2), Self::factor(simd, min3));
        let (to_weakest, to_second, to_others) = (min2 * by_third, min1 * by_third, min1 * by_second);
        for edge in edges {
            let input = f32x16::load_array_ref(simd, &edge.input);
            let magnitude = input.abs().simd_eq(min2).select(to_second, to_others);
            edge.output = signed(input.abs().simd_eq(min1).select(to_weakest, magnitude), parity, input);
        }
    }
}
