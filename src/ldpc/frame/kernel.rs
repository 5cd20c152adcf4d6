//! The frame engine's vector loops, written once for any width of word.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::plan::{Layer, Plan, Pose};
use crate::bits::vector::{load, sign_bytes, store};
use crate::ldpc::check_node::{CheckNode, Rule, Word};

/// The lanes of step `step` that hold a check.
#[inline(always)]
fn live_lanes(plan: &Plan, step: usize) -> u64 {
    u64::MAX >> (64 - (plan.form.z - step * plan.word).min(plan.word))
}

/// The word at `offset`, for one comparison with a bound that the compiler keeps in a register.
#[inline(always)]
fn word_at<S: Simd, V: Word<S>>(simd: S, posteriors: &[i8], offset: u32) -> V {
    V::from_slice(simd, &posteriors[offset as usize..offset as usize + V::LEN])
}

/// Turns a message into its bit's input to the check, in place, and returns it.
#[inline(always)]
fn input<S: Simd, V: Word<S>, const FIRST: bool>(simd: S, posteriors: &[i8], offset: u32, message: &mut [i8]) -> V {
    let posterior: V = word_at(simd, posteriors, offset);
    let input = if FIRST { posterior } else { posterior.saturating_sub(load::<S, V>(simd, message)) };
    store(input, message);
    input
}

/// Updates a layer's checks, and returns how many of them failed on their inputs.
#[inline(always)]
fn update<S: Simd, V: Word<S>, const FIRST: bool>(
    simd: S,
    plan: &Plan,
    layer: &Layer,
    rule: Rule,
    posteriors: &mut [i8],
    messages: &mut [i8],
) -> u32 {
    let degree = layer.writes.len();
    let mut failed = 0;
    let (mut all_reads, mut all_messages) = (&plan.reads[layer.edges.clone()], messages);
    for step in 0..plan.steps {
        let (reads, messages);
        (reads, all_reads) = all_reads.split_at(degree);
        (messages, all_messages) = all_messages.split_at_mut(degree * V::LEN);

        let (odd, pairs) = reads.as_rchunks::<2>();
        let mut node = match odd {
            [offset] => CheckNode::with_one(simd, input::<S, V, FIRST>(simd, posteriors, *offset, messages)),
            _ => CheckNode::new(simd),
        };
        for (&[a, b], pair) in pairs.iter().zip(messages[odd.len() * V::LEN..].chunks_exact_mut(2 * V::LEN)) {
            let a = input::<S, V, FIRST>(simd, posteriors, a, pair);
            node.take_two(a, input::<S, V, FIRST>(simd, posteriors, b, &mut pair[V::LEN..]));
        }
        let replies = node.finish(rule);
        failed += (replies.failed.to_bitmask() & live_lanes(plan, step)).count_ones();

        let targets = &mut posteriors[step * V::LEN..];
        for (&slot, message) in layer.writes.iter().zip(messages.chunks_exact_mut(V::LEN)) {
            let (posterior, change) = replies.update(simd, load(simd, message));
            store(change, message);
            posterior.store_slice(&mut targets[slot as usize..slot as usize + V::LEN]);
        }
    }
    failed
}

/// Repeats a slot's first word after its `z` bits.
#[inline(always)]
fn wrap<S: Simd, V: Word<S>>(simd: S, posteriors: &mut [i8], slot: usize, z: usize) {
    store(load::<S, V>(simd, &posteriors[slot..]), &mut posteriors[slot + z..]);
}

/// One layered iteration. Returns how many checks failed on their inputs, a free measure of the errors left.
/// On the `FIRST`, the messages count as 0 whatever they hold.
#[simd]
pub fn sweep<S: Simd, V: Word<S>, const FIRST: bool>(
    simd: S,
    plan: &Plan,
    rule: Rule,
    posteriors: &mut [i8],
    messages: &mut [i8],
) -> u32 {
    let z = plan.form.z;
    let mut failed = 0;
    for (index, layer) in plan.layers.iter().enumerate() {
        let messages = &mut messages[layer.edges.start * V::LEN..layer.edges.end * V::LEN];
        // The accumulator's first check lacks its last bit. A certain 0 stands in, and the bit goes round it.
        let absent = (index == 0 && plan.form.accumulator).then(|| {
            let edge = layer.writes.len() - 1;
            messages[edge * V::LEN] = 0;
            (layer.writes[edge] as usize, std::mem::replace(&mut posteriors[plan.reads[edge] as usize], 127))
        });
        failed += update::<S, V, FIRST>(simd, plan, layer, rule, posteriors, messages);
        if let Some((offset, posterior)) = absent {
            posteriors[offset] = posterior;
        }
        for &slot in &layer.wraps {
            wrap::<S, V>(simd, posteriors, slot as usize, z);
        }
        for merge in &layer.merges {
            let first = merge.target.turn;
            let (mut before, mut after) = (merge.before.offset(first, z), merge.after.offset(first, z));
            for at in (0..plan.steps).map(|step| merge.target.slot + step * V::LEN) {
                let change =
                    load::<S, V>(simd, &posteriors[after..]).saturating_sub(load::<S, V>(simd, &posteriors[before..]));
                store(load::<S, V>(simd, &posteriors[at..]).saturating_add(change), &mut posteriors[at..]);
                (before, after) =
                    (advance(before, merge.before.slot, V::LEN, z), advance(after, merge.after.slot, V::LEN, z));
            }
            wrap::<S, V>(simd, posteriors, merge.target.slot, z);
        }
    }
    failed
}

/// The offset `len` bits on from `offset`, around the group in `slot`.
#[inline(always)]
fn advance(offset: usize, slot: usize, len: usize, z: usize) -> usize {
    if offset + len >= slot + z { offset + len - z } else { offset + len }
}

/// Puts groups that lie one after another, with a spare word behind them, into their `poses`.
#[simd]
pub fn place_groups<S: Simd, V: Word<S>>(simd: S, z: usize, poses: &[Pose], groups: &[i8], posteriors: &mut [i8]) {
    for (pose, start) in poses.iter().zip((0..).step_by(z)) {
        // Each run is copied in whole words. What it overruns is written again by what follows.
        for (from, to, len) in [(pose.turn, 0, z - pose.turn), (0, z - pose.turn, pose.turn)] {
            let len = len.next_multiple_of(V::LEN);
            let targets = posteriors[pose.slot + to..][..len].chunks_exact_mut(V::LEN);
            for (target, word) in targets.zip(groups[start + from..][..len].chunks_exact(V::LEN)) {
                V::from_slice(simd, word).store_slice(target);
            }
        }
    }
    for pose in poses {
        wrap::<S, V>(simd, posteriors, pose.slot, z);
    }
}

/// Whether the posteriors' signs pass every check. Returns at the first step that fails.
#[simd]
pub fn satisfied<S: Simd, V: Word<S>>(simd: S, plan: &Plan, posteriors: &[i8]) -> bool {
    for (index, layer) in plan.form.layers.iter().enumerate() {
        for step in 0..plan.steps {
            let (mut sum, mut last) = (V::splat(simd, 0), 0);
            for diagonal in layer {
                last = plan.rest[diagonal.group].offset(step * V::LEN + diagonal.shift, plan.form.z);
                sum ^= load::<S, V>(simd, &posteriors[last..]);
            }
            let absent = index == 0 && step == 0 && plan.form.accumulator && posteriors[last] < 0;
            if (sum.simd_lt(0).to_bitmask() ^ u64::from(absent)) & live_lanes(plan, step) != 0 {
                return false;
            }
        }
    }
    true
}

/// Packs the signs of the first `groups`, whose size is a multiple of 8, into `out`, which has eight spare bytes.
#[simd]
pub fn pack_groups<S: Simd, V: Word<S>>(simd: S, plan: &Plan, posteriors: &[i8], groups: usize, out: &mut [u8]) {
    let z = plan.form.z;
    for (group, pose) in plan.rest[..groups].iter().enumerate() {
        let mut offset = pose.offset(0, z);
        for at in (0..plan.steps).map(|step| (group * z + step * V::LEN) / 8) {
            out[at..at + 8].copy_from_slice(&sign_bytes(simd, word_at::<S, V>(simd, posteriors, offset as u32)));
            offset = advance(offset, pose.slot, V::LEN, z);
        }
    }
}
