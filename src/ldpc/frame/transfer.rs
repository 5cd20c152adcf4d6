//! A frame's way into its slots, and what is read from them: posteriors, hard decisions, and whether the checks hold.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::plan::{LINE, Plan, Pose};
use super::slots::{advance, word, wrap};
use super::words::Kernels;
use crate::bits::backend::with_simd;
use crate::bits::steps::{StepReader, with_steps};
use crate::bits::vector::{sign_bytes, store, transpose};
use crate::bits::{Backend, Soft, Values};
use crate::ldpc::check_node::{CHANNEL_LIMIT, LEAF_LIMIT};

/// An accumulator's parity is converted this many bits of each group at a time, so that it is still in the nearest
/// cache when it is transposed.
const STAGED_ROWS: usize = 64;

/// Converts a frame's values, and puts them where an iteration starts. `staging` has room for a frame and a line.
pub fn receive(backend: Backend, plan: &Plan, soft: Soft<'_>, staging: &mut [i8], posteriors: &mut [i8]) {
    let (z, plain) = (plan.form.z, plan.form.plain_groups());
    // Reading a group runs a word past its end, so those at the very end go through `staging`, as packed bits do.
    let direct = match soft.values {
        Values::Bits { .. } => 0,
        _ => plain.min(soft.len().saturating_sub(LINE) / z),
    };
    with_simd!(backend, simd => {
        with_steps!(soft, CHANNEL_LIMIT, reader => place(simd, reader, z, &plan.received[..direct], posteriors))
    });
    if direct < plain {
        soft.part(direct * z..plain * z).quantize(backend, CHANNEL_LIMIT, staging);
        let (staged, poses) = (Soft::steps(staging), &plan.received[direct..plain]);
        with_simd!(backend, simd => {
            with_steps!(staged, CHANNEL_LIMIT, reader => place(simd, reader, z, poses, posteriors))
        });
    }
    if plan.form.accumulator {
        let q = plan.layers.len();
        for first in (0..z).step_by(STAGED_ROWS) {
            let (rows, start) = (STAGED_ROWS.min(z - first), plain * z + first * q);
            soft.part(start..start + rows * q).quantize(backend, CHANNEL_LIMIT, staging);
            let parity = (&mut posteriors[plain * plan.stride + first..], plan.stride);
            with_simd!(backend, simd => transpose(simd, (staging, q), parity, rows, q));
        }
    }
    with_simd!(backend, simd => finish_slots(simd, plan, posteriors));
}

/// Puts groups that lie one after another into their `poses`.
#[simd]
fn place<S: Simd, R: StepReader<S>>(simd: S, reader: R, z: usize, poses: &[Pose], posteriors: &mut [i8]) {
    let len = S::i8s::LEN;
    for (pose, start) in poses.iter().zip((0..).step_by(z)) {
        let (slot, rest) = (&mut posteriors[pose.slot..pose.slot + z + len], z - pose.turn);
        // Each part runs on to the end of a vector. The second overwrites what the first took from the next group.
        reader.convert(simd, start + pose.turn, &mut slot[..rest.next_multiple_of(len)]);
        reader.convert(simd, start, &mut slot[rest..][..pose.turn.next_multiple_of(len)]);
    }
}

#[simd]
fn finish_slots<S: Kernels>(simd: S, plan: &Plan, posteriors: &mut [i8]) {
    let z = plan.form.z;
    for &slot in &plan.leaves {
        for bits in posteriors[slot..slot + z.next_multiple_of(S::Wide::LEN)].chunks_exact_mut(S::Wide::LEN) {
            store(word(simd, bits, 0).max(-LEAF_LIMIT).min(LEAF_LIMIT), bits);
        }
    }
    for pose in &plan.received {
        wrap(simd, posteriors, pose.slot, z);
    }
}

/// Writes the posteriors in codeword order to `out`, which has room for a frame and a line.
pub fn unload(backend: Backend, plan: &Plan, poses: &[Pose], posteriors: &[i8], out: &mut [i8]) {
    let (z, plain, q) = (plan.form.z, plan.form.plain_groups(), plan.layers.len());
    for (pose, bits) in poses[..plain].iter().zip(out.chunks_exact_mut(z)) {
        let slot = &posteriors[pose.slot..pose.slot + z];
        bits[pose.turn..].copy_from_slice(&slot[..z - pose.turn]);
        bits[..pose.turn].copy_from_slice(&slot[z - pose.turn..]);
    }
    if let [first, .., last] = &poses[plain..] {
        // The accumulator's groups lie unturned in consecutive slots, but for the last, which moves.
        let parity = &mut out[plain * z..];
        with_simd!(backend, simd => transpose(simd, (&posteriors[first.slot..], plan.stride), (parity, q), q - 1, z));
        for (bit, row) in parity.chunks_exact_mut(q).take(z).enumerate() {
            row[q - 1] = posteriors[last.slot + last.place(bit, z)];
        }
    }
}

/// Whether the posteriors' signs pass every check. Starts at layer `start`, and returns at the first word of checks
/// that fails.
#[simd]
pub fn satisfied<S: Kernels>(simd: S, plan: &Plan, start: usize, poses: &[Pose], posteriors: &[i8]) -> bool {
    let (z, len, layers) = (plan.form.z, S::Wide::LEN, &plan.form.layers);
    for index in (start..layers.len()).chain(0..start) {
        let layer = &layers[index];
        for first in (0..z).step_by(len) {
            let (mut sum, mut last) = (S::Wide::splat(simd, 0), 0);
            for diagonal in layer {
                let pose = poses[diagonal.group];
                last = pose.slot + pose.place(advance(diagonal.shift, first, z), z);
                sum ^= word(simd, posteriors, last);
            }
            let is_absent = index == 0 && first == 0 && plan.form.accumulator && posteriors[last] < 0;
            let live_lanes = u64::MAX >> (64 - len.min(z - first));
            if (sum.simd_lt(0).to_bitmask() ^ u64::from(is_absent)) & live_lanes != 0 {
                return false;
            }
        }
    }
    true
}

/// Packs the signs of the groups in `poses`, one after another, into `out`, which has nine spare bytes.
#[simd]
pub fn pack<S: Kernels>(simd: S, z: usize, poses: &[Pose], posteriors: &[i8], out: &mut [u8]) {
    let (len, words) = (S::Wide::LEN, z.div_ceil(S::Wide::LEN));
    for (group, pose) in poses.iter().enumerate() {
        let (slot, spare) = (&posteriors[pose.slot..pose.slot + z + len], group * z % 8);
        let (out, mut place) = (&mut out[group * z / 8..][..=words * len / 8], pose.place(0, z));
        // The bits that come before the group in its first byte.
        let mut carried = u64::from(out[0]) << 56 & !(u64::MAX >> spare);
        for bytes in out.chunks_exact_mut(len / 8) {
            let mut signs = sign_bytes(simd, word(simd, slot, place));
            if spare > 0 {
                let bits = u64::from_be_bytes(signs);
                (signs, carried) = ((carried | bits >> spare).to_be_bytes(), bits << (len - spare));
            }
            bytes.copy_from_slice(&signs[..len / 8]);
            place = advance(place, len, z);
        }
        out[words * len / 8] = (carried >> 56) as u8;
    }
}

/// Roughly how many posteriors in half of each of the groups in `poses` are at most `weak` in size. The count stops
/// soon after it reaches `limit`. It starts from the last group, since DVB's least protected bits come last.
#[simd]
pub fn count_weak<S: Kernels>(simd: S, z: usize, poses: &[Pose], posteriors: &[i8], weak: u8, limit: u32) -> u32 {
    let mut count = 0;
    for pose in poses.iter().rev() {
        let lines = posteriors[pose.slot..pose.slot + (z / 2).next_multiple_of(LINE).min(z)].as_chunks::<LINE>().0;
        // Weak bits a whole number of lines apart count once, whatever the back end's word.
        for lane in (0..LINE).step_by(S::Wide::LEN) {
            let mut least = S::Wide::splat(simd, i8::MAX).unsigned_abs();
            for line in lines {
                least = least.min(word(simd, line, lane).unsigned_abs());
            }
            count += least.simd_le(weak).to_bitmask().count_ones();
        }
        if count >= limit {
            break;
        }
    }
    count
}
