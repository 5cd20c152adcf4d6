//! The update of a layer's checks: the loops in which a decoder spends its time.
//!
//! There are two shapes. Light checks are unrolled, and keep their inputs in registers. Heavy checks would spill
//! them, so they loop over their diagonals twice and keep each input where its message lies.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::plan::{Layer, Plan, TailSlots};
use super::slots::{merge, wrap};
use super::words::Kernels;
use crate::bits::lookahead::Lookahead;
use crate::bits::vector::{load, store};
use crate::ldpc::check_node::{CheckNode, Correction, Replies, Rule, Word};

/// The kinds of `plan::Tail`, as a constant parameter.
pub const NO_TAIL: u8 = 0;
pub const LEAF: u8 = 1;
pub const CHAIN: u8 = 2;

/// What an iteration does beyond updating the checks.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    /// The messages count as 0, whatever they hold.
    pub is_first: bool,
    /// The posteriors of the bits in tails are wanted.
    pub settles: bool,
}

/// What some layers read and write.
pub struct Work<'a> {
    pub plan: &'a Plan,
    pub layers: std::ops::Range<usize>,
    pub pass: Pass,
    pub slots: &'a mut [i8],
    pub messages: &'a mut [i8],
    /// Prefetches the next frame, a step with each word of checks in the first iteration.
    pub lookahead: &'a mut Lookahead,
}

/// A plan's slots, read and written without bounds checks. Those would take a tenth of the time at rate 1/2 with AVX2,
/// where a word is a single vector.
///
/// Every `offset` given to it comes from the plan, and `at` is at most the plan's z for a slot and 0 otherwise.
struct Slots<'a>(&'a mut [i8]);

#[allow(unsafe_code)]
impl<'a> Slots<'a> {
    #[inline(always)]
    fn new(plan: &Plan, bytes: &'a mut [i8]) -> Self {
        Self(&mut bytes[..plan.size])
    }

    #[inline(always)]
    fn get<S: Simd, V: Word<S>>(&self, simd: S, offset: u32, at: usize) -> V {
        let start = offset as usize + at;
        // SAFETY: `Plan::stays_in_bounds` has found every such word to lie within `plan.size`, the slice's length.
        V::from_slice(simd, unsafe { self.0.get_unchecked(start..start + V::LEN) })
    }

    #[inline(always)]
    fn put<S: Simd, V: Word<S>>(&mut self, word: V, offset: u32, at: usize) {
        let start = offset as usize + at;
        // SAFETY: as in `get`.
        word.store_slice(unsafe { self.0.get_unchecked_mut(start..start + V::LEN) });
    }
}

/// The inputs from one word of a tail.
struct TailInputs<V> {
    channel: V,
    before: V,
    after: V,
}

/// One layer's tail in one iteration.
struct TailWork<const TAIL: u8> {
    slots: TailSlots,
    forward: u32,
    settles: bool,
}

impl<const TAIL: u8> TailWork<TAIL> {
    #[inline(always)]
    fn new(plan: &Plan, layer: &Layer, pass: Pass) -> Self {
        let from_after = if pass.is_first { plan.unknown } else { layer.tail.from_after };
        Self { slots: TailSlots { from_after, ..layer.tail }, forward: plan.forward, settles: pass.settles }
    }

    /// Starts on the checks from `at` on with the inputs from their tail.
    #[inline(always)]
    fn open<S: Simd, V: Word<S>>(&self, simd: S, slots: &Slots<'_>, at: usize) -> (CheckNode<S, V>, TailInputs<V>) {
        let zero = V::splat(simd, 0);
        if TAIL == NO_TAIL {
            return (CheckNode::new(simd), TailInputs { channel: zero, before: zero, after: zero });
        }
        let channel: V = slots.get(simd, self.slots.channel, at);
        if TAIL == LEAF {
            return (CheckNode::with_one(simd, channel), TailInputs { channel, before: zero, after: zero });
        }
        let before = slots.get(simd, self.slots.before, at);
        let after = channel + slots.get::<S, V>(simd, self.slots.from_after, at);
        (CheckNode::with_two(simd, before, after), TailInputs { channel, before, after })
    }

    /// Replies to the tail. A channel value and two replies stay below 127, so nothing here saturates.
    #[inline(always)]
    fn close<S: Simd, V: Word<S>>(
        &self,
        simd: S,
        slots: &mut Slots<'_>,
        at: usize,
        replies: &Replies<S, V>,
        inputs: TailInputs<V>,
    ) {
        if TAIL == CHAIN {
            slots.put(inputs.channel + replies.to(simd, inputs.after), self.forward, at);
            let reply = replies.to(simd, inputs.before);
            slots.put(reply, self.slots.to_before, at);
            if self.settles {
                slots.put(inputs.before + reply, self.slots.settled, at);
            }
        } else if TAIL == LEAF && self.settles {
            slots.put(inputs.channel + replies.to(simd, inputs.channel), self.slots.settled, at);
        }
    }
}

/// Repeats the first word of each slot that `layer` wrote after its end, and merges the groups that it met twice.
#[inline(always)]
fn end_layer<S: Kernels>(simd: S, slots: &mut Slots<'_>, layer: &Layer, writes: &[u32], pass: Pass, z: usize) {
    for &slot in writes {
        slots.put(slots.get::<S, S::Wide>(simd, slot, 0), slot, z);
    }
    if pass.settles {
        wrap(simd, slots.0, layer.tail.settled as usize, z);
    }
    if !layer.merges.is_empty() {
        merge(simd, slots.0, &layer.merges, z);
    }
}

/// Counts the checks that fail on their inputs.
#[derive(Default)]
struct Failures {
    count: u32,
    latest: u64,
}

impl Failures {
    #[inline(always)]
    fn add(&mut self, lanes: u64) {
        (self.count, self.latest) = (self.count + lanes.count_ones(), lanes);
    }

    /// Takes the latest step's lanes beyond check `z` out of the count.
    #[inline(always)]
    fn end_layer(&mut self, z: usize, word: usize) {
        self.count -= (self.latest >> ((z - 1) % word) >> 1).count_ones();
    }
}

/// Repeats `$body` for each `$index` below the constant `$count`, which is at most `MOST_UNROLLED`. The compiler's own
/// unrolling gives up on bodies of this size.
macro_rules! unrolled {
    ($index:ident < $count:expr => $body:expr) => {
        unrolled!($index < $count => $body; 0 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($index:ident < $count:expr => $body:expr; $($value:literal)*) => {$(
        if const { $value < $count } {
            let $index: usize = std::convert::identity($value);
            $body;
        }
    )*};
}

/// Updates layers with `K` diagonals beside their tails, and returns how many checks failed on their inputs.
#[simd]
pub fn light<S: Kernels, const TAIL: u8, const K: usize>(simd: S, work: Work<'_>, correction: &Correction) -> u32 {
    let Work { plan, layers, pass, slots, messages, lookahead } = work;
    let (z, len, mut slots, mut failures) = (plan.form.z, S::Narrow::LEN, Slots::new(plan, slots), Failures::default());
    for layer in &plan.layers[layers] {
        let Some(writes) = layer.writes.first_chunk::<K>() else { break };
        let tail = TailWork::<TAIL>::new(plan, layer, pass);
        let steps =
            layer.reads.as_chunks::<K>().0.iter().zip(messages[layer.messages.clone()].chunks_exact_mut(K * len));
        for (step, (reads, messages)) in steps.take(z.div_ceil(len)).enumerate() {
            let at = step * len;
            let mut inputs = [S::Narrow::splat(simd, 0); K];
            unrolled!(i < K => inputs[i] = slots.get(simd, reads[i], 0));
            if pass.is_first {
                lookahead.step();
            } else {
                unrolled!(i < K => inputs[i] = inputs[i].saturating_sub(load::<S, S::Narrow>(simd, &messages[i * len..])));
            }
            let (mut node, tail_inputs) = tail.open::<S, S::Narrow>(simd, &slots, at);
            if const { K % 2 == 1 } {
                node.take(inputs[K - 1]);
            }
            unrolled!(pair < K / 2 => node.take_two(inputs[2 * pair], inputs[2 * pair + 1]));
            let replies = node.finish_by_box_plus(correction);
            failures.add(replies.failed.to_bitmask());
            tail.close(simd, &mut slots, at, &replies, tail_inputs);
            unrolled!(i < K => {
                let (posterior, change) = replies.update(simd, inputs[i]);
                store(change, &mut messages[i * len..]);
                slots.put(posterior, writes[i], at);
            });
        }
        failures.end_layer(z, len);
        end_layer(simd, &mut slots, layer, writes, pass, z);
    }
    failures.count
}

/// Turns a word of messages into its bits' inputs to their checks, in place, and returns them.
#[inline(always)]
fn input<S: Simd, V: Word<S>, const FIRST: bool>(simd: S, slots: &Slots<'_>, offset: u32, message: &mut [i8]) -> V {
    let posterior: V = slots.get(simd, offset, 0);
    let input = if FIRST { posterior } else { posterior.saturating_sub(load::<S, V>(simd, message)) };
    store(input, message);
    input
}

#[inline(always)]
fn take_inputs<S: Simd, V: Word<S>, const FIRST: bool>(
    node: &mut CheckNode<S, V>,
    simd: S,
    slots: &Slots<'_>,
    reads: &[u32],
    messages: &mut [i8],
) {
    let (odd, pairs) = reads.as_rchunks::<2>();
    if let [offset] = odd {
        node.take(input::<S, V, FIRST>(simd, slots, *offset, messages));
    }
    for (&[a, b], pair) in pairs.iter().zip(messages[odd.len() * V::LEN..].chunks_exact_mut(2 * V::LEN)) {
        let a = input::<S, V, FIRST>(simd, slots, a, pair);
        node.take_two(a, input::<S, V, FIRST>(simd, slots, b, &mut pair[V::LEN..]));
    }
}

/// Updates layers whose checks have this `weight`, whatever it is, and returns how many checks failed on their inputs.
#[simd]
pub fn heavy<S: Kernels, V: Word<S>, const TAIL: u8>(simd: S, work: Work<'_>, rule: &Rule, weight: usize) -> u32 {
    let Work { plan, layers, pass, slots, messages, lookahead } = work;
    let (z, mut slots, mut failures) = (plan.form.z, Slots::new(plan, slots), Failures::default());
    for layer in &plan.layers[layers] {
        let (tail, writes) = (TailWork::<TAIL>::new(plan, layer, pass), &layer.writes[..]);
        let (mut later_reads, mut later_messages) = (&layer.reads[..], &mut messages[layer.messages.clone()]);
        for at in (0..z).step_by(V::LEN) {
            let (reads, messages);
            (reads, later_reads) = later_reads.split_at(writes.len());
            (messages, later_messages) = later_messages.split_at_mut(writes.len() * V::LEN);
            let (mut node, tail_inputs) = tail.open::<S, V>(simd, &slots, at);
            if pass.is_first {
                lookahead.step();
                take_inputs::<S, V, true>(&mut node, simd, &slots, reads, messages);
            } else {
                take_inputs::<S, V, false>(&mut node, simd, &slots, reads, messages);
            }
            let replies = node.finish(rule, weight);
            failures.add(replies.failed.to_bitmask());
            tail.close(simd, &mut slots, at, &replies, tail_inputs);
            for (&slot, message) in writes.iter().zip(messages.chunks_exact_mut(V::LEN)) {
                let (posterior, change) = replies.update(simd, load(simd, message));
                store(change, message);
                slots.put(posterior, slot, at);
            }
        }
        failures.end_layer(z, V::LEN);
        end_layer(simd, &mut slots, layer, writes, pass, z);
    }
    failures.count
}
